using System.Buffers.Binary;

namespace Capstan.Fuzz.Targets;

/// <summary>The input is that of <see cref="DecoderTarget"/>. The packet is verified, rewritten and anonymised.</summary>
internal sealed class ChangingTarget : FuzzTarget
{
    private static readonly AddressMapping[] Halves = [.. ((string[])["0.0.0.0/1=128.0.0.0/1", "::/1=8000::/1"]).Select(AddressMapping.Parse)];
    private static readonly Anonymizer Cutting = new(new byte[32]), Keeping = new(new byte[32]) { KeepsPayload = true };

    public override IEnumerable<byte[]> Seeds()
    {
        using var decoders = new DecoderTarget();
        byte[] datagram = Samples.Frames[0][14..];
        byte[] ends = [.. new byte[15], 1, .. new byte[15], 2], discovery = [134, .. new byte[15], 1, 1, 2, 3, 4, 5, 6, 7, 3, 4, 64, .. new byte[29], 4, 9, .. new byte[6], .. datagram];
        byte[][] packets =
        [
            [0x48, 0, 0, (byte)(40 + datagram.Length), 0, 0, 0, 0, 64, 1, 0, 0, 10, 0, 0, 1, 10, 0, 0, 2, 131, 11, 4, 10, 0, 0, 3, 10, 0, 0, 4, 0, 3, 3, .. new byte[6], .. datagram],
            [0x60, 0, 0, 0, 0, (byte)(24 + discovery.Length), 43, 64, .. ends, 58, 2, 2, 1, .. new byte[20], .. discovery],
            [0x60, 0, 0, 0, 0, 52, 60, 64, .. ends, 58, 2, 1, 2, 0, 0, 0xC9, 16, .. new byte[16], 143, 0, 0, 0, 0, 0, 0, 1, 4, .. new byte[19]],
        ];
        return [.. decoders.Seeds(), .. packets.Select(static packet => DecoderInput(LinkType.Raw, ByteOrder.LittleEndian, packet))];
    }

    protected override void Run(byte[] input)
    {
        if (input is not [_, _, var flags, .. var data])
            return;

        var packet = new Packet(new((LinkType)BinaryPrimitives.ReadUInt16LittleEndian(input)), default, data, (uint)(data.Length + (flags >> 1)));
        bool wasGood = packet.Decode().VerifyIPChecksum() == ChecksumStatus.Good && packet.Decode().VerifyTransportChecksum() != ChecksumStatus.Offloaded;
        Packet rewritten = Edit(packet, new() { Rewriter = new() { Addresses = Halves, Ports = [new(80, 81)], FixChecksums = (flags & 1) != 0 } });
        Assert.Equal(data.Length, rewritten.Data.Length);
        if (wasGood && packet.Interface.LinkType == LinkType.Raw)
            Assert.NotEqual(ChecksumStatus.Bad, rewritten.Decode().VerifyIPChecksum());

        Packet cut = Edit(packet, new() { Anonymizer = Cutting });
        Assert.Equal((packet.OriginalLength, data.Length), (cut.OriginalLength, Edit(packet, new() { Anonymizer = Keeping }).Data.Length));
        if (packet.Interface.LinkType == LinkType.Raw && packet.Decode().GetSource() is { } source)
            Assert.Equal(Cutting.Map(source.Address), cut.Decode().GetSource()?.Address);
    }

    private static Packet Edit(Packet packet, PacketEditor editor)
    {
        using CaptureReader reader = Captures.Open(Captures.Write(writer => writer.Write(packet)));
        return editor.Read(reader).Where(static batch => batch.Count > 0).Select(static batch => batch[0].ToPacket()).First();
    }
}
