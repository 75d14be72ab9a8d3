using static Capstan.Tests.Decoding.TestPacket;

namespace Capstan.Tests.Decoding;

public sealed class TunnelTests
{
    private const string Frame = $"{Macs} 0800 {Udp4}";

    [SkippableFact]
    public void Gre()
    {
        InIPv4(47, $"b000 0800 abcd 0000 01020304 00000007 {Udp4}").HasLayers("ipv4 gre ipv4 udp")
            .AgreesWithTshark("gre.type=gre.proto; gre.checksum=gre.checksum; gre.key=gre.key; gre.sequence=gre.sequence_number");
        InIPv4(47, $"3081 880b 001f 0102 00000007 00000006 21 {Udp4}").HasLayers("ipv4 gre ppp ipv4 udp")
            .AgreesWithTshark("gre.callId=gre.key.call_id; gre.payloadLength=gre.key.payload_length; gre.acknowledgment=gre.ack_number; ppp.protocol=ppp.protocol");
        InIPv4(47, $"0000 8909 0800 0101 0001 002a {Udp4}").HasLayers("ipv4 gre ciscoMetadata ipv4 udp").AgreesWithTshark("ciscoMetadata.securityGroup=cmd.sgt");
        InIPv4(47, "2081 880b 0000 0102 00000006").HasLayers("ipv4 gre");
        InIPv4(47, $"4000 6558 0000 0000 0800 0004 0a000003 00000000 {Frame}").HasLayers("ipv4 gre ethernet ipv4 udp");
    }

    [SkippableFact]
    public void Erspan()
    {
        const string Common = "erspan.vlan=erspan.vlan; erspan.priority=erspan.cos; erspan.session=erspan.spanid; erspan.truncated=erspan.truncated";
        InIPv4(47, $"0000 88be {Frame}").HasLayers("ipv4 gre ethernet ipv4 udp");
        InIPv4(47, $"1000 88be 00000001 1064 b42a 00012345 {Frame}").HasLayers("ipv4 gre erspan ethernet ipv4 udp")
            .AgreesWithTshark($"{Common}; erspan.index=erspan.index; erspan.encapsulation=erspan.encap");
        InIPv4(47, $"1000 22eb 00000001 2064 a82a 00000009 0008 005d 0c00000100000002 {Frame}").HasLayers("ipv4 gre erspan ethernet ipv4 udp")
            .AgreesWithTshark($"{Common}; erspan.timestamp=erspan.timestamp; erspan.securityGroup=erspan.sgt; erspan.hardwareId=erspan.hw; erspan.granularity=erspan.gra");
    }

    [SkippableFact]
    public void VxlanIsTheOuterPayloadUnlessEntered()
    {
        const string Vxlan = $"08000000 012345 00 {Frame}";
        Packet packet = InUdp(4789, Vxlan).HasLayers("ipv4 udp vxlan ethernet ipv4 udp").AgreesWithTshark("vxlan.vni=vxlan.vni").Packet;
        Assert.Equal(("10.0.0.2:4789", LengthOf(Vxlan)), (packet.Decode().GetDestination()?.ToString(), packet.Decode().Payload.Length));
        Assert.Equal("192.0.2.2:9", packet.Decode(innermost: true).GetDestination()?.ToString());
    }

    [SkippableFact]
    public void Geneve() => InUdp(6081, $"0340 6558 012345 00 0102 80 01 aabbccdd 0103 05 00 {Frame}").HasLayers("ipv4 udp geneve ethernet ipv4 udp")
        .Has("geneve.options[0].data=aabbccdd; geneve.options[0].critical=true; geneve.options[1].type=5")
        .AgreesWithTshark("geneve.vni=geneve.vni; geneve.critical=geneve.flags.critical; geneve.control=geneve.flags.oam; geneve.options[0].class=geneve.option.class");

    [SkippableFact]
    public void OtherIPProtocols()
    {
        InIPv4(97, $"3000 {Frame}").HasLayers("ipv4 etherIp ethernet ipv4 udp").Has("etherIp.version=3");
        InIPv4(137, $"00064140 {Udp4}").HasLayers("ipv4 mpls ipv4 udp");
        InUdp(6635, $"00064140 {Udp6}").HasLayers("ipv4 udp mpls ipv6 udp");
        InIPv4(50, "01020304 00000009 aabbccdd").AgreesWithTshark("esp.spi=esp.spi; esp.sequence=esp.sequence");
        TestPacket sctp = InIPv4(132, "0b59 0b5a 01020304 0a0b0c0d 0b000004")
            .AgreesWithTshark("sctp.sourcePort=sctp.srcport; sctp.verificationTag=sctp.verification_tag; sctp.checksum=sctp.checksum");
        Assert.Equal("10.0.0.2:2906", sctp.Packet.Decode().GetDestination()?.ToString());
    }

    internal static int LengthOf(string hex) => hex.Count(char.IsAsciiHexDigit) / 2;

    internal static TestPacket InIPv4(int protocol, string hex) => new(LinkType.IPv4, $"4500 {20 + LengthOf(hex):x4} 00010000 40 {protocol:x2} 0000 0a000001 0a000002 {hex}");

    private static TestPacket InUdp(int port, string hex) => InIPv4(17, $"c350 {port:x4} {8 + LengthOf(hex):x4} 0000 {hex}");
}
