using Capstan.Live;

namespace Examples;

/// <summary>Saves the first packets on an interface. Ctrl+C ends it sooner, with a whole file.</summary>
internal static class DumpToFile
{
    public static async Task RunAsync(string source, string output, int count, CancellationToken token)
    {
        await using var capture = await LiveCapture.OpenAsync(source, new(), token);
        Console.Error.WriteLine($"capturing on {source}");

        var recorder = new CaptureRecorder(capture) { Limit = count };
        await recorder.RecordAsync(output, stoppingToken: token);
        Console.WriteLine($"{recorder.PacketCount} packets, {recorder.OriginalBytes} bytes");
    }
}
