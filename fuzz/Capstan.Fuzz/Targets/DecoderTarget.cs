using System.Buffers.Binary;
using Capstan.Decoding;
using Capstan.PcapNg;
using Capstan.Tests.Decoding;

namespace Capstan.Fuzz.Targets;

/// <summary>The input is a link type in two bytes, a byte for the byte order and the bytes lost to the snap length, and a packet.</summary>
internal sealed class DecoderTarget : FuzzTarget
{
    private const int EthernetLength = 14;

    public override IEnumerable<byte[]> Seeds() =>
    [
        .. Samples.Frames.Select(static frame => DecoderInput(LinkType.Ethernet, ByteOrder.LittleEndian, frame)),
        .. from row in LinkTypes.All
           where PacketDecoding.CanDecode(row.Value)
           from packet in (byte[][])[new byte[80], Samples.Frames[0], Samples.Frames[0][EthernetLength..]]
           select DecoderInput(row.Value, ByteOrder.LittleEndian, packet),
    ];

    public override IEnumerable<byte[]> Words() =>
        ((int[])[0x0800, 0x86DD, 0x0806, 0x8100, 0x88A8, 0x8847, 0x8863, 0x8864, 0x88E5, 0x88BE, 0x22EB, 0x6558, 0xD28B, 0xAAAA, 0xFF03, 4789, 6081]).Select(RawCapture.Big.U16);

    protected override void Run(byte[] input)
    {
        if (input is not [_, _, var flags, .. var data])
            return;

        var source = new CaptureInterface((LinkType)BinaryPrimitives.ReadUInt16LittleEndian(input), 0, OptionList.Empty, (ByteOrder)(flags & 1));
        uint originalLength = (flags >> 1) switch { 127 => uint.MaxValue, 126 => 0, var lost => (uint)(data.Length + (lost * lost)) };
        var packet = new Packet(source, default, data, originalLength);
        DecoderRules.Check(source, data, originalLength);
        Assert.Equal(Describe(new DecodedPacket(data, originalLength, source.LinkType, source.ByteOrder, tunnels: null)), Describe(packet.Decode()));
        PrintingRules.Check(1, printer => printer.Print(packet));
    }

    private static string Describe(DecodedPacket packet) =>
        $"{packet.Status} {packet.GetSource()} {packet.GetDestination()} {packet.Protocol} {packet.IsFragment} {packet.VlanId} {packet.PayloadOffset} {packet.Payload.Length} "
        + $"{packet.TryGetEthernet(out _)} {(packet.TryGetTcp(out TcpHeader tcp) ? tcp.Flags : null)} {packet.TryGetUdp(out _)}";
}
