using static Capstan.Tests.Decoding.TestPacket;
using static Capstan.Tests.Decoding.TunnelTests;

namespace Capstan.Tests.Decoding;

public sealed class UdpTunnelTests
{
    private const string Frame = $"{Macs} 0800 {Udp4}", Arp = $"{Macs} 0806 0001 0800 06 04 0001 020000000001 c0000201 000000000000 c0000202";
    private const string WlanRest = $"0000 {Macs} 020000000003 0000 aaaa03 000000 0800 {Udp4}";

    [SkippableTheory]
    [InlineData(50000, 4790, $"0c00 0002 012345 00 {Udp6}", "vxlanGpe ipv6", "vxlanGpe.vni=vxlan.vni; vxlanGpe.nextProtocol=vxlan.next_proto")]
    [InlineData(50000, 4790, $"0c00 0004 012345 00 0fc2 0203 000309 07 {Frame}", "vxlanGpe nsh ethernet ipv4", "nsh.path=nsh.spi; nsh.index=nsh.si; nsh.ttl=nsh.ttl")]
    [InlineData(50000, 4754, $"2000 6558 00002a00 {Frame}", "gre ethernet ipv4", "gre.key=gre.key")]
    [InlineData(2152, 2152, $"30ff 001e 00000007 {Udp4}", "gtpU ipv4", "gtpU.teid=gtp.teid; gtpU.type=gtp.message")]
    [InlineData(2152, 50000, $"36ff 003e 00000007 0102 00 85 01 1009 40 01 0868 00 {Udp6}", "gtpU ipv6", "gtpU.sequence=gtp.seq_number; ipv6.source=ipv6.src")]
    [InlineData(50000, 37008, $"0100 0001 00 2902 002c 01 {Frame}", "tzsp ethernet ipv4", "tzsp.encapsulation=tzsp.encap; ethernet.source=eth.src")]
    [InlineData(50000, 37008, $"0100 0012 01 0801 {WlanRest}", "tzsp wlan llc snap ipv4", "wlan.bssid=wlan.bssid")]
    [InlineData(5247, 50000, $"0010 4200 0000 0000 {Frame}", "capwap ethernet ipv4", "capwap.radio=capwap.header.rid; ethernet.source=eth.src")]
    [InlineData(50000, 5247, $"0020 0310 0000 0000 06 020000000009 00 0108 {WlanRest}", "capwap wlan llc snap ipv4",
        "capwap.radioAddress=capwap.header.mac.eui48; wlan.toDs=wlan.fc.tods; wlan.bssid=wlan.bssid")]
    [InlineData(50000, 3544, Udp6, "teredo ipv6", "ipv6.source=ipv6.src")]
    [InlineData(3544, 50000, $"0001 01 02 aa bbcc 0102030405060708 00 0000 f05f 3ffffdfe {Udp6}", "teredo ipv6",
        "teredo.originPort=teredo.orig.port; teredo.originAddress=teredo.orig.addr; teredo.nonce=teredo.auth.nonce")]
    public void TunnelsAgreeWithTshark(int source, int destination, string hex, string layers, string fields)
    {
        Packet packet = InUdp(source, destination, hex).HasLayers($"ethernet ipv4 udp {layers} udp").AgreesWithTshark(fields).Packet;
        Assert.Equal((9, "hi"), (packet.Decode(innermost: true).DestinationPort, System.Text.Encoding.ASCII.GetString(packet.Decode(innermost: true).Payload)));
        Assert.Equal((destination, LengthOf(hex)), (packet.Decode().DestinationPort, packet.Decode().Payload.Length));
    }

    [Theory]
    [InlineData(8472, $"08000000 012345 00 {Frame}", "vxlan ethernet ipv4 udp")]
    [InlineData(5247, $"0010 0300 0000 0000 0801 {WlanRest}", "capwap wlan llc snap ipv4 udp")]
    [InlineData(2152, $"30ff 002c 00000007 {Frame}", "gtpU ethernet ipv4 udp")]
    public void OtherFormsAreEntered(int port, string hex, string layers) => InUdp(50000, port, hex).HasLayers($"ethernet ipv4 udp {layers}");

    [Theory]
    [InlineData(4789, $"08000000 012345 00 {Arp}", " vxlan ethernet arp")]
    [InlineData(4789, $"08000000 012345 00 {Macs} 0800 45000010 00010000 4011 0000 c0000201 c0000202", "")]
    [InlineData(4789, $"08000000 012345 00 {Macs} 0800 4500ffee 00010000 4011 1234 c0000201 c0000202", "")]
    [InlineData(4789, "08000000 012345 00 0102", "")]
    [InlineData(2152, $"301a 001e 00000007 {Udp4}", " gtpU")]
    [InlineData(2152, "34ff 0008 00000007 0000 00 85 00 000000", "")]
    [InlineData(5247, $"0010 0280 0001 0000 {Frame}", " capwap")]
    [InlineData(5247, $"0100 0000 17fefd00 {Frame}", "")]
    [InlineData(3544, $"{Udp6} 00", "")]
    public void WithoutSoundIPInsideTheOuterPacketIsInnermost(int port, string hex, string layers)
    {
        DecodedPacket decoded = InUdp(50000, port, hex).HasLayers($"ethernet ipv4 udp{layers}").Packet.Decode(innermost: true);
        Assert.Equal($"10.0.0.1:50000 10.0.0.2:{port}", $"{decoded.GetSource()} {decoded.GetDestination()}");
    }

    [Fact]
    public void ABrokenHeaderInIPDoesNotReplaceTheOuterOne() =>
        Assert.Equal("10.0.0.1:0", InIPv4(4, "45000010 00010000 4011 0000 c0000201 c0000202").Packet.Decode(innermost: true).GetSource()?.ToString());

    [Fact]
    public void OtherDataOnATunnelPortStaysPlainUdp()
    {
        var random = new Random(14);
        Packet model = InUdp(0, 0, new string('0', 400)).Packet;
        byte[] dns = Convert.FromHexString("81800001000100000000076578616d706c6503636f6d0000010001c00c000100010000003c0004c0000201");
        for (int round = 0; round < 40_000; round++)
        {
            int length = round % 3 == 0 ? dns.Length + 2 : random.Next(200);
            byte[] data = model.Data[..(42 + length)].ToArray();
            random.NextBytes(data.AsSpan(42));
            if (round % 3 == 0)
                dns.CopyTo(data, 44);
            ByteOrder.BigEndian.WriteUInt16(data, 16, (ushort)(28 + length));
            ByteOrder.BigEndian.WriteUInt16(data, 38, (ushort)(8 + length));
            ByteOrder.BigEndian.WriteUInt16(data, 34 + (2 * random.Next(2)), TunnelPorts.Default.Ports[random.Next(TunnelPorts.Default.Ports.Count)]);
            DecodedPacket decoded = new PacketView(model.Interface, default, data, (uint)data.Length).Decode(innermost: true);
            Assert.Equal((round, DecodeStatus.Complete, 14, length), (round, decoded.Status, decoded.Found.IP, decoded.Payload.Length));
        }
    }

    [Fact]
    public void DeeplyNestedTunnelsAreEntered()
    {
        string hex = Udp4;
        for (int depth = 0; depth < 50; depth++)
            hex = $"4500 {36 + LengthOf(hex):x4} 00010000 4011 0000 0a000001 0a000002 0868 0868 {16 + LengthOf(hex):x4} 0000 30ff {LengthOf(hex):x4} 00000007 {hex}";
        byte[] data = Convert.FromHexString(hex.Replace(" ", "", StringComparison.Ordinal));
        Assert.Equal(9, new PacketView(new CaptureInterface(LinkType.Raw), default, data, (uint)data.Length).Decode(innermost: true).DestinationPort);
    }

    [Theory]
    [InlineData("vxlan=8473")]
    [InlineData("8473=VXLAN")]
    public void AnotherPortCanBeNamed(string text)
    {
        Packet packet = InUdp(50000, 8473, $"08000000 012345 00 {Frame}").Packet;
        TunnelPorts tunnels = TunnelPorts.Default.With(text);
        Assert.Equal((8473, 9), (packet.Decode(innermost: true).DestinationPort, packet.Decode(tunnels).DestinationPort));
        Assert.NotNull(packet.Dissect(tunnels)["vxlan"]);
        Assert.Equal(8473, packet.Decode(tunnels.With(TunnelKind.GtpU, 8473)).DestinationPort);
    }

    [Theory]
    [InlineData("vxlan")]
    [InlineData("vxlan=0")]
    [InlineData("vxlan=65536")]
    [InlineData("l2tp=1701")]
    [InlineData("=")]
    public void ABadPortListsTheKinds(string text) =>
        Assert.Contains("geneve, gre, gtp-u", Assert.Throws<FormatException>(() => TunnelPorts.Default.With(text)).Message, StringComparison.Ordinal);

    private static TestPacket InUdp(int source, int destination, string hex) => new(
        LinkType.Ethernet,
        $"{Macs} 0800 4500 {28 + LengthOf(hex):x4} 00010000 4011 0000 0a000001 0a000002 {source:x4} {destination:x4} {8 + LengthOf(hex):x4} 0000 {hex}");
}
