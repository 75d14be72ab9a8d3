using Capstan.Editing.Splitting;
using Capstan.PcapNg;

namespace Capstan.Tests.Editing;

public sealed class SplittingTests : IDisposable
{
    private static readonly RawCapture Raw = RawCapture.Little;
    private static readonly CaptureInterface Wire = new(LinkType.Ethernet, "eth0");

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void PiecesKeepTheirLimitsAndJoinToTheInput()
    {
        for (int seed = 0; seed < 200; seed++)
        {
            byte[] file = [.. RandomCapture.Bytes(seed), .. seed % 4 < 2 ? RandomCapture.Bytes(seed + 4) : []];
            List<byte[]> pieces = [];
            var options = new RotationOptions { MaxPackets = 1 + (seed % 7), MaxLength = 200 + (seed * 7), OnPieceWritten = piece => pieces.Add(File.ReadAllBytes(piece.Path)) };
            using (var writer = RotatingCaptureWriter.Create(_folder.PathOf(seed % 4 == 2 ? "a.pcap" : "a.pcapng"), options))
                Feed(file, writer.Write);

            Assert.Equal(Captures.Lines(file), pieces.SelectMany(Captures.Lines));
            Assert.All(pieces, piece => Assert.InRange(Captures.Packets(piece).Count, 0, piece.Length > options.MaxLength ? 1 : options.MaxPackets.Value));
            if (seed % 4 < 2)
                Assert.Equal(Captures.Blocks(file).Count(block => block is JournalBlock), pieces.SelectMany(Captures.Blocks).Count(block => block is JournalBlock));
        }
    }

    [Theory, InlineData(true), InlineData(false)]
    public void EveryPieceHasTheSecretsNamesAndProcessesBeforeItsPackets(bool rotates)
    {
        byte[] names = Raw.Block(4, [.. Raw.Option(1, [10, 0, 0, 1, .. "host\0"u8]), 0, 0, 0, 0]);
        byte[] file = [.. Raw.Start(), .. Raw.Interface(), .. Raw.Secrets([1]), .. names, .. Raw.Process(7), .. Raw.Enhanced(1, [1]), .. Raw.Enhanced(2, [2], 1)];
        using (var writer = RotatingCaptureWriter.Create(_folder.Root, new() { MaxPackets = 1 }))
        using (var splitter = CaptureSplitter.Create(_folder.Root, SplitBy.Interface))
        {
            Feed(file, rotates ? writer.Write : splitter.Write);
            (rotates ? splitter.Abort : (Action)writer.Abort)();
        }

        Assert.Equal(2, Pieces().Length);
        Assert.All(Pieces(), piece => Assert.Equal(
            [BlockType.DecryptionSecrets, BlockType.NameResolution, BlockType.DarwinProcess, BlockType.EnhancedPacket],
            Captures.Blocks(piece).Where(block => block is not (SectionHeaderBlock or InterfaceDescriptionBlock)).Select(block => block.Type)));
    }

    [Fact]
    public void ARingRotatesByTheClockAndDeletesOnlyItsOwnFiles()
    {
        _folder.Write("a_000000.pcapng", []);
        var options = new RotationOptions
        {
            Interval = TimeSpan.FromMinutes(1),
            MaxFiles = 2,
            MaxLength = 400,
            ClosingLength = 24,
            OnPieceEnding = piece => piece.Write(new InterfaceStatisticsBlock(Wire, default)),
        };
        using var writer = RotatingCaptureWriter.Create(_folder.PathOf("a.pcapng"), options);
        foreach (int second in (int[])[59, 60, 61, 62, 63])
            writer.Write(new PacketView(Wire, Timestamp.FromUnixTime(second), new byte[72]));
        writer.AdvanceClock(Timestamp.FromUnixTime(119));
        Assert.DoesNotContain("a_000003_19700101T000100.pcapng", _folder.Names);
        writer.AdvanceClock(Timestamp.FromUnixTime(120));

        Assert.Equal(["a_000000.pcapng", "a_000002_19700101T000100.pcapng", "a_000003_19700101T000100.pcapng"], _folder.Names);
        Assert.All(Pieces()[1..], piece => Assert.True(piece.Length <= 400 && Captures.Blocks(piece)[^1] is InterfaceStatisticsBlock));
    }

    [Fact]
    public void APieceWrittenInPlaceCanBeReadAfterAFlush()
    {
        using var writer = RotatingCaptureWriter.Create(_folder.PathOf("a.pcap"), new() { Writer = new() { WriteInPlace = true } });
        writer.Write(new PacketView(Wire, default, new byte[14]));
        writer.Flush();
        Assert.Equal(24 + 16 + 14, new FileInfo(_folder.PathOf("a_000001.pcap")).Length);
    }

    [Theory, InlineData("2024-03-31T00:30+01:00", "2024-04-01T00:00+02:00"), InlineData("2024-10-27T00:30+02:00", "2024-10-28T00:00+01:00")]
    public void ADayEndsAtMidnightWhenTheClockChanges(string time, string end) => Assert.Equal(
        Parse(end), ClockInterval.Around(Parse(time), Quantities.ParseDuration("1d"), TimeZoneInfo.FindSystemTimeZoneById("Europe/Berlin")).End);

    [Fact]
    public void NumbersSortAtAnyLength()
    {
        string[] numbers = [.. ((long[])[9, 10, 999_999, 1_000_000, 9_999_999, 10_000_000]).Select(PieceFiles.Sortable)];
        Assert.Equal(numbers, numbers.Order(StringComparer.Ordinal));
    }

    [Theory, InlineData(50), InlineData(3000), InlineData(1 << 20)]
    public void ConversationsKeepTheirOrderWhateverTheBuffer(int bufferLength)
    {
        var random = new Random(bufferLength);
        int[] ports = [.. Enumerable.Range(0, 2000).Select(_ => random.Next(40))];
        byte[] file = Capture(ports.Select(port => random.Next(2) == 0 ? V4(1, 2, 0, 0, [0, (byte)port, 0, 99]) : V4(2, 1, 0, 0, [0, 99, 0, (byte)port])));
        using (var splitter = new CaptureSplitter(_folder.Root, SplitBy.Conversation, new(), bufferLength))
            Feed(file, splitter.Write);
        Assert.Equal(ports.Zip(Captures.Lines(file)).GroupBy(pair => pair.First, pair => pair.Second).Select(group => group.ToArray()), Pieces().Select(Captures.Lines));
    }

    [Fact]
    public void FragmentsFollowTheirFirst()
    {
        byte[] file = Capture([V4(1, 2, 7, 0x2000, [0, 5, 0, 6]), V6(7, 1, [0, 5, 0, 6]), V4(1, 2, 8, 1, [1, 1, 1, 1]), V4(1, 2, 7, 1, [2, 2, 2, 2]), V6(7, 8, [3, 3, 3, 3]), [0]]);
        using (var splitter = CaptureSplitter.Create(_folder.PathOf("a.pcap"), SplitBy.Conversation))
            Feed(file, splitter.Write);
        Assert.Equal(["a_000001_udp_10.0.0.1_5_10.0.0.2_6.pcap", "a_000002_udp_--1_5_--2_6.pcap", "a_000003_udp_10.0.0.1_10.0.0.2.pcap", "a_000004_non-ip_RAW.pcap"], _folder.Names);
        Assert.Equal([2, 2, 1, 1], Pieces().Select(piece => Captures.Packets(piece).Count));
    }

    [Fact]
    public void InterfaceNamesBecomeSafeAndStayApart()
    {
        byte[] file = Captures.Write(writer =>
        {
            foreach (string name in (string[])["eth0", "ETH0", "../a\\b:\n"])
                writer.Write(new PacketView(new CaptureInterface(LinkType.Ethernet, name), default, [1]));
        });
        using (var splitter = CaptureSplitter.Create(_folder.PathOf("a"), SplitBy.Interface))
            Feed(file, splitter.Write);
        Assert.Equal(["a_000001_eth0.pcapng", "a_000002_ETH0.pcapng", "a_000003_..-a-b--.pcapng"], _folder.Names);
    }

    private static Timestamp Parse(string time) => Timestamp.FromDateTimeOffset(DateTimeOffset.Parse(time, System.Globalization.CultureInfo.InvariantCulture));

    private static byte[] Capture(IEnumerable<byte[]> packets) => [.. Raw.Pcap(link: 101), .. packets.SelectMany((packet, index) => Raw.Record(0, (uint)index, packet))];

    private static byte[] V4(byte from, byte to, byte id, int place, byte[] ports) =>
        [0x45, 0, 0, 28, 0, id, .. RawCapture.Big.U16(place), 64, 17, 0, 0, 10, 0, 0, from, 10, 0, 0, to, .. ports, 0, 8, 0, 0];

    private static byte[] V6(byte id, byte place, byte[] ports) =>
        [0x60, 0, 0, 0, 0, 16, 44, 64, .. new byte[15], 1, .. new byte[15], 2, 17, 0, 0, place, 0, 0, 0, id, .. ports, 0, 8, 0, 0];

    private static void Feed(byte[] file, Action<PacketBatch> write)
    {
        using CaptureReader reader = Captures.Open(file);
        while (reader.ReadBatch() is { } batch)
            write(batch);
    }

    private byte[][] Pieces() => [.. _folder.Names.Select(name => File.ReadAllBytes(_folder.PathOf(name)))];
}
