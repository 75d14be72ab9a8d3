using Capstan.Live;
using Capstan.Tests.Live;

namespace Capstan.Tests.Store;

/// <summary>Numbered packets, and stores that are made of them.</summary>
internal static class Traffic
{
    public static readonly Timestamp Start = Timestamp.FromUnixTime(1_700_000_000);

    public static Timestamp At(double seconds) => Start + TimeSpan.FromSeconds(seconds);

    public static int NumberOf(Packet packet) => (packet.Data.Span[34] << 8) | packet.Data.Span[35];

    public static byte[] FileOf(IEnumerable<(Timestamp Time, byte[] Frame)> packets)
    {
        var source = new CaptureInterface(LinkType.Ethernet, "eth0");
        return Captures.Write(writer =>
        {
            foreach ((Timestamp time, byte[] frame) in packets)
                writer.Write(new Packet(source, time, frame));
        });
    }

    /// <summary>Packet n is from 10.0.n/256.n%256, at n seconds.</summary>
    public static byte[] Numbered(int first, int count, int length = 500) =>
        FileOf(Enumerable.Range(first, count).Select(number => (At(number), VethFixture.Udp(number, length: length))));

    /// <summary>Takes files into a store, and returns its log.</summary>
    public static List<string> TakeIn(string store, StoreOptions options, params byte[][] files)
    {
        using var inputs = new TempFolder();
        List<string> log = [];
        using var opened = CaptureStore.Open(store, options with { OnEvent = log.Add, OnWarning = warning => log.Add(warning.Message) });
        using var capture = LiveCapture.Open([.. files.Select((file, index) => inputs.Write($"{index}.pcapng", file))], new() { MergeWait = TimeSpan.FromMinutes(1) });
        new CaptureRecorder(capture).Record(opened);
        return log;
    }

    public static string[] CapturesIn(string store) =>
        [.. Directory.GetFiles(store, "*.pcapng*").Where(static path => !path.EndsWith(".capidx", StringComparison.Ordinal)).Order(StringComparer.Ordinal)];

    public static long SizeOf(string store) => Directory.GetFiles(store, "*", SearchOption.AllDirectories).Sum(static path => new FileInfo(path).Length);
}
