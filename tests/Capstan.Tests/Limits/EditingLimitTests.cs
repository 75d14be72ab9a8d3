using Capstan.PcapNg;
using Capstan.Tests.Live;

namespace Capstan.Tests.Limits;

public sealed class EditingLimitTests : LimitTest
{
    [Fact, Limit("Packets in the window for duplicates")]
    public void DuplicatePackets()
    {
        int most = Stated();
        Says(RemoveDuplicates(256, most + 1, number => Raw.U32(number % most)), 0, $"holds at most {most} packets");
    }

    [Fact, Limit("Bytes in the window for duplicates")]
    public void DuplicateBytes()
    {
        const int Length = 1 << 16;
        (int count, byte[] packet) = (Stated() / Length, new byte[Length]);
        Says(RemoveDuplicates(512, count + 1, number => [.. Raw.U32(number % count), .. packet.AsSpan(4)]), 0, $"or {Stated() >> 20} MiB");
    }

    [Fact, Limit("A key log")]
    public void KeyLogSize()
    {
        using (FileStream log = File.Create(Folder.PathOf("keys")))
            log.SetLength(Stated() + 1);
        Says(Capped("convert", Web, "--add-secrets", "tls:keys", "-o", "out.pcapng"), 2, $"over the limit of {Stated() >> 20} MiB");
        Says(Capped(256, "convert", Web, "--add-secrets", "tls:/dev/zero", "-o", "out.pcapng"), 2, $"over the limit of {Stated() >> 20} MiB");
    }

    [Fact, Limit("Files that `merge` has open")]
    public void OpenFiles()
    {
        int count = Stated() + 1;
        Assert.Equal(Stated(), new MergeOptions().MaxOpenFiles);
        string[] inputs = [.. Enumerable.Range(0, count).Select(number => Folder.Write($"{number}.pcap", [.. Raw.Pcap(), .. Raw.Record((uint)(count - number), 0, [1])]))];
        Assert.Equal(Enumerable.Range(1, count), SecondsOf(Quiet(Capped(128, ["merge", .. inputs, "-o", "-"])).Bytes));
    }

    [Fact, Limit("Packets that `sort` holds")]
    public void SortMemory()
    {
        const int Length = 1 << 16;
        (int count, byte[] packet) = ((Stated() / Length) + 1, new byte[Length]);
        Assert.Equal(Stated(), new SortOptions().Memory);
        string path = WriteParts("in.pcap", Enumerable.Range(0, count).Select(number => Raw.Record((uint)(count - number), 0, packet)).Prepend(Raw.Pcap(snap: Length)));
        Quiet(Capped((Stated() >> 20) + SmallHeap, "sort", path, "-o", "out.pcap.zst"));
        Assert.Equal(Enumerable.Range(1, count), SecondsOf(Capped("convert", "out.pcap.zst", "--snaplen", "1", "-o", "-").Expect(0).Bytes));
    }

    [Fact, Limit("Metadata that `split` keeps for its pieces")]
    public void SharedMetadata()
    {
        byte[] mebibyte = Raw.Secrets(new byte[(1 << 20) - 256]);
        ToolResult Split(int count) => Capped(192, "split", WriteParts("in", [Raw.Start(), .. Enumerable.Repeat(mebibyte, count), Raw.Enhanced(1, [1])]), "--by", "interface", "-o", "out.pcapng.zst");
        Assert.DoesNotContain("lack", Split(Stated() >> 20).Expect(0).Error, StringComparison.Ordinal);
        Says(Split((Stated() >> 20) + 1), 0, $"past the first {Stated() >> 20} MiB");
    }

    [Fact, Limit("Metadata that alone fills a piece")]
    public void FullPiece()
    {
        ToolResult Split(int length) => Capped("split", WriteParts("in", [Raw.Start(), Raw.Secrets(new byte[length]), Raw.Enhanced(1, [1]), Raw.Enhanced(2, [2])]), "--every-size", "1kB", "-o", "out.pcapng");
        Split(Stated() - 256).Expect(0);
        Says(Split(Stated() + 1), 2, "over the size limit");
    }

    [Theory, Limit("Time from a first IP fragment to the rest")]
    [InlineData(0, 1)]
    [InlineData(1, 2)]
    public void FragmentAge(int excess, int pieces)
    {
        byte[] frame = VethFixture.Udp(1), first = [.. frame[..20], 0x20, 0, .. frame[22..]], rest = [.. frame[..20], 0, 4, .. frame[22..]];
        Capped(128, "split", WriteParts("in", [Raw.Pcap(), Raw.Record(0, 0, first), Raw.Record((uint)(Stated() + excess), 0, rest)]), "--by", "conversation", "-o", "out/").Expect(0);
        Assert.Equal(pieces, Directory.GetFiles(Folder.PathOf("out")).Length);
    }

    [Fact, Limit("A packet at which `repair` ends a gap in pcap")]
    public void PacketAfterAGap()
    {
        byte[] ordinary = [.. VethFixture.Numbered(20).SelectMany(static frame => Raw.Record(1_700_000_000, 1, frame))];
        int Recovered(int length) => Captures.Packets(Repair(Raw.Pcap(snap: 1 << 20), ordinary, Filler(64), Raw.Record(1_700_000_000, 1, Filler(length)), ordinary)).Count(packet => packet.Data.Length == length);
        Assert.Equal((1, 0), (Recovered(Stated()), Recovered(Stated() + 1)));
    }

    [Fact, Limit("A block at which `repair` ends a gap in pcapng")]
    public void BlockAfterAGap()
    {
        byte[] ordinary = [.. VethFixture.Numbered(20).SelectMany(static frame => Raw.Enhanced(1, frame))];
        int Recovered(int length) => Captures.Packets(Repair(Raw.Start(), ordinary, Filler(64), Raw.Enhanced(1, Filler(length - 32)), ordinary)).Count(packet => packet.Data.Length == length - 32);
        Assert.Equal((1, 0), (Recovered(Stated()), Recovered(Stated() + 4)));
    }

    [Fact, Limit("Interfaces that `repair` makes up for one packet")]
    public void LostInterfaces()
    {
        byte[] frame = VethFixture.Udp(1);
        int Recovered(int lost) => Captures.Packets(Repair(Raw.Start(), Raw.Enhanced(1, frame), Raw.Enhanced(2, frame, id: lost), Raw.Enhanced(3, frame))).Count;
        Assert.Equal((3, 2), (Recovered(Stated()), Recovered(Stated() + 1)));
    }

    [Fact, Limit("A section whose stated length `repair` keeps")]
    public void SectionLength()
    {
        const int InterfaceLength = 20, BlockLength = 1024;
        long Kept(int blocks) => ((SectionHeaderBlock)Captures.Blocks(Repair(
            [Raw.Section(length: InterfaceLength + (blocks * BlockLength)), Raw.Interface(), .. Enumerable.Repeat(Raw.Enhanced(1, Filler(BlockLength - 32)), blocks)]))[0]).SectionLength;
        int most = Stated() / BlockLength;
        Assert.Equal((InterfaceLength + Stated(), -1), (Kept(most), Kept(most + 1)));
    }

    private static byte[] Filler(int length) => [.. Enumerable.Repeat((byte)0xEE, length)];

    private static IEnumerable<int> SecondsOf(byte[] file) => Captures.Packets(file).Select(static packet => (int)packet.Timestamp.Seconds);

    private byte[] Repair(params byte[][] parts) => Capped(128, "repair", WriteParts("in", parts), "-o", "-").Expect(0).Bytes;

    /// <summary>The last packet repeats the first, and must stay.</summary>
    private ToolResult RemoveDuplicates(int heap, int count, Func<int, byte[]> packet)
    {
        ToolResult result = Capped(heap, "convert", WritePcap(count, packet), "--dedup-window", "1h", "--snaplen", "1", "-o", "out.pcap");
        Assert.Equal($"{count}\n", Run("count", "out.pcap").Output);
        return result;
    }
}
