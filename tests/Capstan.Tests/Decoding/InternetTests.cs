using System.Net.Sockets;
using Capstan.Decoding;
using static Capstan.Tests.Decoding.TestPacket;

namespace Capstan.Tests.Decoding;

public sealed class InternetTests
{
    private const string Addresses6 = "20010db8000000000000000000000001 20010db8000000000000000000000002";
    private const string Syn = "45ba003c 1234 4000 3f06 abcd c0000201 c0000202 c350 01bb 00000064 000000c8 a0d2 faf0 beef 0007 020405b4 0402 080a0000000900000008 01 030307";

    [SkippableFact]
    public void TcpBehindTwoTags() => new TestPacket(LinkType.Ethernet, $"{Macs} 88a8 b064 8100 00c8 0800 {Syn}")
        .HasLayers("ethernet vlan vlan ipv4 tcp")
        .Has("""
            ethernet.source=02:00:00:00:00:01; ethernet.type:label=service VLAN; vlan.id=100; vlan.priority=5; vlan.dropEligible=true; vlan[1].id=200
            ipv4.dscp=46; ipv4.ecn=2; tcp.options[0].size=1460; tcp.options[1].kind:label=SACK permitted; tcp.options[2].echo=8; tcp.options[3].shift=7
            """)
        .AgreesWithTshark("""
            ethernet.destination=eth.dst; vlan.id=ieee8021ad.id; vlan[1].id=vlan.id; ipv4.source=ip.src; ipv4.destination=ip.dst; ipv4.dscp=ip.dsfield.dscp
            ipv4.totalLength=ip.len; ipv4.identification=ip.id; ipv4.dontFragment=ip.flags.df; ipv4.ttl=ip.ttl; ipv4.checksum=ip.checksum
            tcp.sourcePort=tcp.srcport; tcp.destinationPort=tcp.dstport; tcp.sequence=tcp.seq_raw; tcp.acknowledgment=tcp.ack_raw; tcp.flags=tcp.flags
            tcp.syn=tcp.flags.syn; tcp.cwr=tcp.flags.cwr; tcp.psh=tcp.flags.push; tcp.window=tcp.window_size_value; tcp.checksum=tcp.checksum
            tcp.urgentPointer=tcp.urgent_pointer; tcp.options[0].size=tcp.options.mss_val; tcp.options[2].value=tcp.options.timestamp.tsval
            """);

    [SkippableFact]
    public void UdpBehindExtensionHeaders() => new TestPacket(
        LinkType.IPv6,
        $"6b912345 0042 00 21 {Addresses6} 2b00 0502 0000 0100 2c02 0400 00000000 20010db8000000000000000000000009 3300 0000 cafe0001 1102 0000 00000101 00000005 aabbccdd 0fa0 0009 000a 0000 6869")
        .HasLayers("ipv6 ipv6HopByHop ipv6Routing ipv6Fragment ah udp")
        .Has("ipv6HopByHop.options[0].type:label=router alert; ah.integrityCheck=aabbccdd; ipv6.dscp=46; ipv6.ecn=1")
        .AgreesWithTshark("""
            ipv6.flowLabel=ipv6.flow; ipv6.hopLimit=ipv6.hlim; ipv6.payloadLength=ipv6.plen; ipv6.source=ipv6.src; ipv6Routing.routingType=ipv6.routing.type
            ipv6Routing.segments[0].address=ipv6.routing.srh.addr; ipv6Fragment.identification=ipv6.fraghdr.ident; ah.spi=ah.spi; ah.sequence=ah.sequence
            udp.sourcePort=udp.srcport; udp.length=udp.length
            """);

    [SkippableFact]
    public void LlcAndSnap()
    {
        new TestPacket(LinkType.Ethernet, $"{Macs} 0026 aaaa03 000000 0800 {Udp4}").HasLayers("ethernet llc snap ipv4 udp")
            .AgreesWithTshark("ethernet.length=eth.len; llc.dsap=llc.dsap; snap.type=llc.type; udp.destinationPort=udp.dstport");
        new TestPacket(LinkType.Ethernet, $"{Macs} 0004 f0f1 0a07").HasLayers("ethernet llc").Has("llc.response=true; llc.pollFinal=true")
            .AgreesWithTshark("llc.sendSequence=llc.control.n_s; llc.receiveSequence=llc.control.n_r");
    }

    [Fact]
    public void OneCallGivesAddressesPortsAndPayloadWithoutPadding()
    {
        DecodedPacket decoded = new TestPacket(LinkType.Ethernet, $"{Macs} 8100 0005 0800 {Udp4} 00000000").Packet.Decode();
        Assert.Equal(("192.0.2.1:4000", "192.0.2.2:9", ProtocolType.Udp, 5), (decoded.GetSource()?.ToString(), decoded.GetDestination()?.ToString(), decoded.Protocol, decoded.VlanId));
        Assert.Equal("hi"u8, decoded.Payload);
        Assert.True(decoded.TryGetUdp(out UdpHeader udp) && udp.Length == 10 && decoded.TryGetEthernet(out EthernetHeader ethernet) && ethernet.EtherType == 0x8100);
        Assert.False(decoded.TryGetTcp(out _) || decoded.TryGetIPv6(out _));
    }

    [Theory]
    [InlineData($"0800 {Syn}", "ipv4 tcp")]
    [InlineData($"0800 {Udp4} 0000", "ipv4 udp")]
    [InlineData($"86dd {Udp6}", "ipv6 udp")]
    [InlineData($"8100 0005 0800 {Udp4} 0000", "vlan ipv4 udp")]
    [InlineData($"8100 0005 86dd 60000000 0015 06 40 {Addresses6} c350 01bb 00000064 000000c8 5010 faf0 beef 0000 21", "vlan ipv6 tcp")]
    public void TheShortCutForEverydayPacketsAgreesWithTheWalk(string hex, string layers)
    {
        // The constructor compares the two on every prefix and many damaged copies.
        Packet packet = new TestPacket(LinkType.Ethernet, $"{Macs} {hex}").HasLayers($"ethernet {layers}").Packet;
        Assert.True(EverydayPacket.TryDecode(((PacketView)packet).Data, null, out _));
    }

    [Theory]
    [InlineData(101)]
    [InlineData(12)]
    [InlineData(14)]
    public void RawIPHasThreeNumbers(int linkType)
    {
        new TestPacket((LinkType)linkType, Udp4).HasLayers("ipv4 udp");
        new TestPacket((LinkType)linkType, Udp6).HasLayers("ipv6 udp");
    }

    [Theory]
    [InlineData("45000000 00010000 4011 0000 c0000201 c0000202 0fa0 0009 0000 0000 6869")]
    [InlineData($"60000000 0000 11 40 {Addresses6} 0fa0 0009 0000 0000 6869")]
    public void ALengthOfZeroMeansAllThatWasCaptured(string hex) => Assert.Equal("hi"u8, new TestPacket(LinkType.Raw, hex).Packet.Decode().Payload);

    [Theory]
    [InlineData("45000016 00010001 4011 0000 c0000201 c0000202 6869")]
    [InlineData($"60000000 000a 2c 40 {Addresses6} 1100 0008 00000001 6869")]
    public void ALaterFragmentHasNoPorts(string hex)
    {
        DecodedPacket decoded = new TestPacket(LinkType.Raw, hex).Packet.Decode();
        Assert.Equal((true, false, ProtocolType.Udp, 2), (decoded.IsFragment, decoded.HasPorts, decoded.Protocol, decoded.Payload.Length));
    }

    [Fact]
    public void ACutHeaderKeepsItsPortsAndSaysWhereItStopped()
    {
        var packet = new TestPacket(LinkType.Raw, "4500003c 1234 4000 3f06 abcd c0000201 c0000202 c350 01bb 0000").Has("tcp.destinationPort=443");
        DecodedPacket decoded = packet.Packet.Decode();
        Assert.Equal((DecodeStatus.Truncated, 443, 20, false), (decoded.Status, (int)decoded.DestinationPort, decoded.PayloadOffset, decoded.TryGetTcp(out _)));
        Assert.Equal("cut short in tcp", packet.Dissection.Problem);
    }

    [Fact]
    public void AWrongHeaderIsMalformed() =>
        Assert.Equal("malformed ipv4: the header length is below 20", new TestPacket(LinkType.IPv4, "44" + Udp4[2..]).Has("ipv4.source=192.0.2.1").Dissection.Problem);

    [Fact]
    public void TunnelsAreEnteredOnRequest()
    {
        Packet packet = new TestPacket(LinkType.Raw, $"45000046 00010000 4029 0000 0a000001 0a000002 {Udp6}").HasLayers("ipv4 ipv6 udp").Packet;
        Assert.Equal(("10.0.0.1:0", 50), (packet.Decode().GetSource()?.ToString(), packet.Decode().Payload.Length));
        Assert.Equal("[2001:db8::1]:4000", packet.Decode(innermost: true).GetSource()?.ToString());
    }

    [Fact]
    public void EndlessNestingIsRefused()
    {
        byte[] tags = [.. new byte[12], .. Enumerable.Repeat<byte[]>([0x81, 0, 0, 1], 1000).SelectMany(static tag => tag)];
        Assert.Equal(DecodeStatus.Malformed, new PacketView(new CaptureInterface(LinkType.Ethernet), default, tags).Decode().Status);
    }
}
