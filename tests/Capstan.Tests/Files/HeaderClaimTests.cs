using Capstan.PcapNg;
using Capstan.Tests.Filtering;

namespace Capstan.Tests.Files;

/// <summary>What a header says of byte order, check sequences and compression is true of every packet after it.</summary>
public sealed class HeaderClaimTests
{
    private static readonly RawCapture Raw = RawCapture.Little;
    private static readonly byte[] Web = Frame.Web();
    private static readonly byte[] WithFcs = [.. Raw.Pcap(link: 0x2400_0001), .. Raw.Record(1, 0, [.. Web, 1, 2, 3, 4])];
    private static readonly byte[] Without = [.. Raw.Pcap(), .. Raw.Record(2, 0, Web)];

    [Fact]
    public void PacketsThatDisagreeLeaveTheFcsLengthUnstated()
    {
        byte[] end = Raw.Option(0, []), plain = Raw.Enhanced(1, Web, options: [.. Raw.Option(1, "note"), .. Raw.Option(2, Raw.U32(1)), .. end]);
        byte[] start = [.. Raw.Section(), .. Raw.Interface(options: [.. Raw.Option(13, [32]), .. end]), .. plain, .. plain];
        byte[][] mixed = [[.. WithFcs, .. Without], [.. Without, .. WithFcs], [.. start, .. Raw.Enhanced(2, Web, options: [.. Raw.Option(2, Raw.U32(2 << 5)), .. end])]];
        Assert.All(mixed, file =>
        {
            List<CaptureWarning> warnings = [];
            byte[] output = Captures.Copy(file, Captures.AsPcap with { OnWarning = warnings.Add });
            Assert.Equal(Raw.U32(1), output[20..24]);
            Assert.Equal(Captures.Lines(file), Captures.Lines(output));
            Assert.Contains(warnings, warning => warning.Message.Contains("frame check sequence", StringComparison.Ordinal));
        });
        Assert.All<byte[]>([start, [.. WithFcs, .. WithFcs]], file => Assert.Equal(Raw.U32(0x2400_0001), Captures.Copy(file, Captures.AsPcap)[20..24]));
    }

    [SkippableFact]
    public void MergingDropsTheClaimAndAppendingIsRefused()
    {
        using var folder = new TempFolder();
        (string with, string without) = (folder.Write("with.pcap", WithFcs), folder.Write("without.pcap", Without));
        Assert.All(["out.pcap", "out.pcap.gz"], name =>
        {
            Assert.Contains("frame check sequence", Tool.Capstan.Run("merge", with, without, "-o", folder.PathOf(name)).Expect(0).Error);
            Assert.Equal(["0", "0"], Tool.Tshark.Run("-r", folder.PathOf(name), "-T", "fields", "-e", "tcp.len").Lines);
            Assert.Null(Captures.Packets(File.ReadAllBytes(folder.PathOf(name)))[0].Interface.FcsLength);
        });
        Assert.Contains("frame check sequence", Assert.Throws<NotSupportedException>(() => Append(with, Without)).Message);
        Assert.Equal(WithFcs, File.ReadAllBytes(with));
    }

    [SkippableTheory]
    [InlineData(CaptureFormat.Pcap, 0u)]
    [InlineData(CaptureFormat.PcapNg, 0u)]
    [InlineData(CaptureFormat.Pcap, 109u)]
    public void TheFamilyFollowsTheFilesByteOrder(CaptureFormat format, uint link) => Assert.All([RawCapture.Little, RawCapture.Big], target =>
    {
        byte[] file = [.. Loopback(RawCapture.Little), .. Loopback(RawCapture.Big)];
        byte[] output = Captures.Copy(file, new() { Format = format, ByteOrder = target.Order });
        Assert.Equal([Packet(target), Packet(target)], Captures.Packets(output).Select(packet => packet.Data.ToArray()));
        Assert.Equal(2, (Tool.Tcpdump with { Input = output }).Run("-n", "-r", "-", "tcp").Lines.Length);

        byte[] Packet(RawCapture raw) => [.. raw.U32(2), .. link == 0 ? [] : (byte[])[1, 2, 3, 4, .. raw.U32(0x400)], .. Web[14..]];

        byte[] Loopback(RawCapture raw) => [.. raw.Pcap(link: link), .. raw.Record(1, 0, Packet(raw))];
    });

    [Theory]
    [InlineData(CaptureCompression.Lz4)]
    [InlineData(CaptureCompression.Zstd)]
    public async Task LeadingSkippableFramesDoNotDecideTheCompression(CaptureCompression compression)
    {
        byte[] packed = Captures.Copy(Without, Captures.AsPcap with { Compression = compression });
        byte[] file = [.. Raw.U32(0x184D_2A50), .. Raw.U32(0), .. Raw.U32(0x184D_2A5F), .. Raw.U32(700_000), .. new byte[700_000], .. packed];
        string[] lines = Captures.Lines(Without);
        Assert.Equal(lines, (await Captures.AttemptAsync(new FakePipe(file.Chunk(3)))).Lines);
        Assert.Equal(lines, Captures.Lines(Integrity.DamagedCaptures.Repair(file)));
        Assert.Equal(CaptureErrorKind.Truncated, Captures.Attempt(file[..1000]).Error?.Kind);

        using var folder = new TempFolder();
        string path = folder.Write("in", file);
        Append(path, Without);
        using var reader = CaptureReader.Open(path);
        Assert.Equal((compression, 2), (reader.Compression, reader.ReadAll().Count()));
    }

    [Fact]
    public void ASectionOfAnUnknownVersionIsSkippedBackwardsToo() => Assert.All([0, 1, 2], skipped =>
    {
        byte[] file = [.. Enumerable.Range(0, 3).SelectMany(index => Section(new RawCapture(index == 1), index == skipped ? 2 : 1))];
        using CaptureReader reader = Captures.Open(file);
        Assert.Equal(Captures.Blocks(file).Select(Describe).Reverse(), reader.ReadBlocksBackward().Select(Describe));
        Assert.Equal(CaptureWarningKind.Skipped, Assert.Single(reader.Warnings).Kind);

        static (long, Type) Describe(PcapNgBlock block) => (block.Offset, block.GetType());
    });

    [Fact]
    public void AVersionThatIsOutOfReachBackwardsIsReported()
    {
        byte[] filler = Raw.Block(0x99, new byte[Capstan.Files.PcapNg.BackwardBlockReader.HeaderReach]);
        using CaptureReader reader = Captures.Open([.. Section(Raw, 1), .. Section(Raw, 2), .. filler]);
        Assert.Equal(7, reader.ReadBlocksBackward().Count());
        Assert.Contains("read it forwards", Assert.Single(reader.Warnings).Message);
    }

    private static void Append(string path, byte[] file)
    {
        using CaptureReader reader = Captures.Open(file);
        using var writer = CaptureWriter.Append(path);
        reader.CopyTo(writer);
    }

    private static byte[] Section(RawCapture raw, int major) => [.. raw.Section(major), .. raw.Interface(), .. raw.Enhanced(1, Web)];
}
