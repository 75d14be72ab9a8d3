using Capstan.Live.Acn;

namespace Capstan.Fuzz.Targets;

/// <summary>The first connection brings the listing, and the second the packets and replies.</summary>
internal sealed class AcnClientTarget : ClientTarget
{
    private static byte[] Refusal => AcnWire.Text(AcnWire.InvalidProgram);

    protected override string Scheme => "acn";

    public override IEnumerable<byte[]> Seeds()
    {
        byte[] listing = [0, .. AcnWire.InterfaceRecord(new("wan0") { LinkType = LinkType.Sita }), .. AcnWire.InterfaceRecord(Offered)];
        byte[] packets = [.. Samples.Frames.Take(2).SelectMany(static frame => (byte[])[.. HeaderOf(frame), .. frame])], counts = [.. Refusal, .. AcnWire.StatisticsReply(new(9, 2, 1))];
        return
        [
            [0, .. Parts.Join(listing, [0, .. Refusal, .. packets])],
            [HasFilter | CutsPackets, .. Parts.Join(listing, [0, 0, .. packets, .. Refusal])],
            [AsksForCounts, .. Parts.Join(listing, [0, .. Refusal, .. packets, .. counts, .. packets])],
            [AsksForCounts | ChangesFilter, .. Parts.Join(listing, [0, .. Refusal, .. counts, .. packets, .. Refusal, 0, .. packets])],
            [0, .. Parts.Join([0], AcnWire.Text(AcnWire.Refusal(InterfaceName, "does not exist")))],
        ];
    }

    public override IEnumerable<byte[]> Words() => [.. base.Words(), Refusal, AcnWire.Text(AcnWire.ProgramTooLarge), HeaderOf([])];

    protected override void Run(byte[] input)
    {
        base.Run(input);

        // Loopback delivers a script whole, so the cuts that a network makes are tried in memory.
        if (Parts.Split(input) is [_, [_, .. var flow], ..])
            Assert.Equal(Split(flow, int.MaxValue), Split(flow, 1 + (flow.Length % 13)));
    }

    private static List<string> Split(byte[] flow, int pieceLength)
    {
        (List<string> replies, List<string> packets) = ([], []);
        var stream = new AcnStream();
        var batch = new PacketBatch { Interfaces = [new(LinkType.Ethernet)], InterfaceCount = 1 };
        foreach (byte command in (byte[])[AcnWire.Statistics, AcnWire.Filter])
            stream.Expect(command, reply => replies.Add(Convert.ToHexString(reply)));
        try
        {
            foreach (byte[] piece in flow.Take(1000).Chunk(pieceLength))
            {
                piece.CopyTo(stream.MakeRoom(releasesBatch: false));
                stream.Received(piece.Length);
            }
        }
        catch (IOException error)
        {
            replies.Add(error.Message);
        }

        stream.Fill(batch, int.MaxValue);
        foreach (PacketView packet in batch)
            packets.Add(Captures.Line(packet.ToPacket()));
        return [.. replies, .. packets];
    }
}
