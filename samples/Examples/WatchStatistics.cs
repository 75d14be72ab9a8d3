using Capstan;
using Capstan.Live;

namespace Examples;

/// <summary>Prints the traffic of an interface so far, once a second and at the end, and then what the capture lost.</summary>
internal static class WatchStatistics
{
    public static async Task RunAsync(string source, int count, CancellationToken token)
    {
        // A packet's length is known without its bytes, so few need to be copied.
        await using var capture = await LiveCapture.OpenAsync(source, new() { SnapLength = 64 }, token);
        Console.Error.WriteLine($"capturing on {source}");

        var recorder = new CaptureRecorder(capture) { Limit = count };
        using CancellationTokenRegistration stopping = token.Register(capture.Stop);
        Task counting = Task.Run(() => recorder.Record(static (PacketBatch _) => { }), CancellationToken.None);
        do
        {
            await Task.WhenAny(counting, Task.Delay(TimeSpan.FromSeconds(1), CancellationToken.None));
            Console.Error.WriteLine($"{recorder.PacketCount} packets so far");
        }
        while (!counting.IsCompleted);

        await counting;
        Console.WriteLine($"{recorder.PacketCount} packets, {recorder.OriginalBytes} bytes");
        foreach (SourceStatistics each in capture.GetStatistics())
            Console.WriteLine($"{each.Source}: {each.Dropped} dropped, {each.DroppedByInterface} dropped by the interface");
    }
}
