using System.Net;

namespace Capstan.Tests.Api;

/// <summary>What is borrowed throws once it is stale, and what is copied can be used again.</summary>
public sealed class BorrowingTests
{
    private static readonly RawCapture Raw = RawCapture.Little;

    /// <summary>Several batches long.</summary>
    private static readonly byte[] Capture = [.. Raw.Pcap(), .. Enumerable.Range(0, 3000).SelectMany(index => Raw.Record((uint)index, 0, new byte[20]))];

    public static TheoryData<string> Uses => ["data", "options", "copy", "decode", "filter", "write", "rotate"];

    [Fact]
    public async Task APathsPacketsCanBeEnumeratedAgain()
    {
        using var folder = new TempFolder();
        string path = folder.Write("in", Capture);
        IEnumerable<Packet> packets = CaptureReader.ReadPackets(path);
        Assert.Equal((1, 3000, 3000), (packets.First().Number, packets.Count(), packets.Zip(packets).Count(pair => pair.First.Number == pair.Second.Number)));
        IAsyncEnumerable<Packet> later = CaptureReader.ReadPacketsAsync(path);
        Assert.Equal((true, 3000), (await later.AnyAsync(), await later.CountAsync()));
    }

    [Theory]
    [MemberData(nameof(Uses))]
    public void AViewThrowsAfterTheNextRead(string use)
    {
        using var folder = new TempFolder();
        using var writer = CaptureWriter.Create(Stream.Null);
        using var pieces = RotatingCaptureWriter.Create(folder.PathOf("piece.pcap"), new());
        Action<PacketView> action = use switch
        {
            "data" => packet => _ = packet.Data,
            "options" => packet => _ = packet.Options,
            "copy" => packet => packet.ToPacket(),
            "decode" => packet => packet.Decode(),
            "filter" => packet => PacketFilter.Parse("tcp").Matches(packet),
            "write" => writer.Write,
            _ => pieces.Write,
        };
        using CaptureReader reader = Captures.Open(Capture);
        action(NextPackets(reader)[0]);
        Assert.Throws<InvalidOperationException>(() =>
        {
            PacketView packet = NextPackets(reader)[0];
            reader.ReadBatch();
            action(packet);
        });
    }

    [Fact]
    public void TheLastBatchOutlivesItsReaderAsInTheFirstRelease()
    {
        PacketBatch batch;
        using (CaptureReader reader = Captures.Open(Capture))
            batch = NextPackets(reader);
        Assert.Equal(Captures.Packets(Capture)[0].Data.ToArray(), batch[0].Data.ToArray());
    }

    [Fact]
    public void ABatchThrowsOnceItsReaderHasEnded()
    {
        using CaptureReader reader = Captures.Open(Capture);
        PacketBatch batch = NextPackets(reader);
        Assert.NotEmpty(reader.ReadAll().ToList());

        using var writer = CaptureWriter.Create(Stream.Null);
        Action[] uses = [() => _ = batch.Count, () => _ = batch.Blocks, () => _ = batch[0], () => batch.GetEnumerator(), () => writer.Write(batch)];
        Assert.All(uses, use => Assert.Throws<InvalidOperationException>(use));
    }

    [Fact]
    public void AnEnumeratorThrowsAfterAnotherRead()
    {
        using CaptureReader reader = Captures.Open(Capture);
        Assert.Throws<InvalidOperationException>(() =>
        {
            foreach (PacketView packet in NextPackets(reader))
                reader.ReadBatch();
        });
        Assert.Throws<InvalidOperationException>(() =>
        {
            CaptureReader.Enumerator packets = reader.GetEnumerator();
            Assert.True(packets.MoveNext());
            reader.ReadBatch();
            _ = packets.Current;
        });
    }

    [Fact]
    public void AnEditedBatchLastsNoLongerThanItsSource()
    {
        using CaptureReader reader = Captures.Open(Capture);
        using var writer = CaptureWriter.Create(Stream.Null);
        PacketBatch edited = new PacketEditor { SnapLength = 10 }.Apply(NextPackets(reader));
        writer.Write(edited);
        reader.ReadBatch();
        Assert.Throws<InvalidOperationException>(() => writer.Write(edited));
    }

    [Fact]
    public void DissectedFieldsHaveTypedGetters()
    {
        byte[] frame = Convert.FromHexString("020000000001020000000002" + "8100002a0800" + "450000280001400040060000c0000201c0000202" + "0fa001bbffffffff000000005002000000000000");
        Dissection layers = new Packet(new CaptureInterface(LinkType.Ethernet), default, frame).Dissect();
        DissectedField Field(string layer, string name) => layers[layer]!.Find(name)!;
        Assert.Equal((42, 443.0, true), (Field("vlan", "id").GetInt32(), Field("tcp", "destinationPort").GetDouble(), Field("ipv4", "dontFragment").GetBoolean()));
        Assert.Equal(IPAddress.Parse("192.0.2.1"), Field("ipv4", "source").GetIPAddress());
        Assert.Equal(frame[..6], Field("ethernet", "destination").GetBytes().ToArray());
        Assert.Equal(uint.MaxValue, Field("tcp", "sequence").GetInt64());
        Assert.Throws<OverflowException>(() => Field("tcp", "sequence").GetInt32());
        Assert.Contains("'id'", Assert.Throws<InvalidCastException>(Field("vlan", "id").GetString).Message, StringComparison.Ordinal);
        Assert.Null(layers["tcp"]!.Find("nothing"));
    }

    private static PacketBatch NextPackets(CaptureReader reader) => reader.ReadBatch() is { Count: > 0 } batch ? batch : reader.ReadBatch()!;
}
