using static Capstan.Tests.Decoding.TestPacket;

namespace Capstan.Tests.Decoding;

/// <summary>The ways in which IP hides behind a link layer.</summary>
public sealed class EncapsulationTests
{
    private const string Frame = $"{Macs} 0800 {Udp4}", Snap = $"aaaa03 000000 0800 {Udp4}", ErfTime = "0000000000f15365", Juniper = "4d474301";
    private const string Zeros = "00000000 00000000 00000000 00000000 00000000 00000000 00000000";
    private const string Arp = "0806 0001 0800 06 04 0001 020000000001 c0000201 000000000000 c0000202";

    [SkippableTheory]
    [InlineData(LinkType.Ethernet, $"{Macs} 8926 c1238456 8100 0065 0800 {Udp4}", "ethernet vnTag vlan",
        "vnTag.destinationInterface=vntag.dst; vnTag.sourceInterface=vntag.src; vnTag.looped=vntag.looped")]
    [InlineData(LinkType.Ethernet, $"{Macs} 893f 2123 1456 0708 0800 {Udp4}", "ethernet eTag", "eTag.channel=etag.ecid_base; eTag.group=etag.group")]
    [InlineData(LinkType.Ethernet, $"{Macs} 8903 0160 {Frame}", "ethernet fabricPath ethernet", "fabricPath.forwardingTag=cfp.ftag; fabricPath.ttl=cfp.ttl")]
    [InlineData(LinkType.Ethernet, $"{Macs} 88a8 0005 88e7 a00003e8 {Frame}", "ethernet vlan pbb ethernet", "pbb.service=ieee8021ah.isid")]
    [InlineData(LinkType.Ethernet, $"{Macs} 8988 000000000007 0800 {Udp4}", "ethernet ttag", "ethernet.type=eth.type")]
    [InlineData(LinkType.Ethernet, $"{Macs} 8909 0101 0001 002a 0800 {Udp4}", "ethernet ciscoMetadata", "ciscoMetadata.securityGroup=cmd.sgt")]
    [InlineData(LinkType.Ethernet, $"{Macs} 894f 0fc6 0101 000309 07 00000001 00000002 00000003 00000004 {Udp4}", "ethernet nsh", "nsh.path=nsh.spi")]
    [InlineData(LinkType.EthernetMpacket, $"55555555555555 d5 {Frame} 0d287b1e", "mPacket ethernet", "mPacket.delimiter=fpp.preamble.smd")]
    [InlineData(LinkType.Erf, $"{ErfTime} 8205 004e 0003 002c 85000000 00000000 05000000 00000000 0000 {Frame}", "erf ethernet",
        "erf.port=erf.flags.cap; erf.lossCounter=erf.lctr; erf.wireLength=erf.wlen; erf.timestamp=erf.ts")]
    [InlineData(LinkType.Erf, $"{ErfTime} 0104 0032 0000 0022 ff03 0021 {Udp4}", "erf ppp", "erf.type=erf.types.type")]
    [InlineData(LinkType.Erf, $"{ErfTime} 0504 0036 0000 0022 00000001 0f00 0800 {Udp4}", "erf ciscoHdlc", "erf.type=erf.types.type")]
    [InlineData(LinkType.Erf, $"{ErfTime} 0404 0044 0000 0034 00100200 {Snap} 0000 0000 0026 00000000", "erf llc snap", "erf.vci=atm.vci; erf.vpi=atm.vpi")]
    [InlineData(LinkType.Erf, $"{ErfTime} 1604 002e 0000 001e {Udp4}", "erf", "erf.type=erf.types.type")]
    [InlineData(LinkType.User2, $"6c000000 01000000 01000000 656e3000 {Zeros} {Zeros} {Zeros} 00000000 00000000 {Frame}", "pktap ethernet", "pktap.interface=pktap.ifname")]
    [InlineData(LinkType.Ppp, $"0f00 0800 {Udp4}", "ciscoHdlc", "ciscoHdlc.type=chdlc.protocol")]
    [InlineData(LinkType.Ppp, $"ff03 003d c0000007 0021 {Udp4}", "ppp pppMultilink ppp", "pppMultilink.sequence=mp.seq")]
    [InlineData(LinkType.Ppp, $"31 0001 {Frame}", "ppp pppBridging ethernet", "ethernet.source=eth.src")]
    [InlineData(LinkType.JuniperPpp, $"{Juniper} ff03 0021 {Udp4}", "juniper ppp", "udp.length=udp.length")]
    [InlineData(LinkType.JuniperChdlc, $"{Juniper} 0f00 0800 {Udp4}", "juniper ciscoHdlc", "udp.length=udp.length")]
    [InlineData(LinkType.JuniperAtm1, $"{Juniper} 00000001 {Snap}", "juniper llc snap", "udp.length=udp.length")]
    public void IPIsFoundWhereTsharkFindsIt(LinkType linkType, string hex, string layers, string fields) =>
        new TestPacket(linkType, hex).HasLayers($"{layers} ipv4 udp").AgreesWithTshark($"{fields}; ipv4.source=ip.src; udp.sourcePort=udp.srcport");

    [Theory]
    [InlineData(LinkType.Ppp, $"3d c007 21 {Udp4}", "ppp pppMultilink ppp ipv4 udp")]
    [InlineData(LinkType.PppWithDir, $"01 0f00 0800 {Udp4}", "ciscoHdlc ipv4 udp")]
    [InlineData(LinkType.Erf, $"{ErfTime} 1704 0042 0000 0032 {Udp6}", "erf ipv6 udp")]
    [InlineData(LinkType.EthernetMpacket, $"55555555555555 e6 {Frame} 00000000", "mPacket ethernet ipv4 udp")]
    [InlineData(LinkType.EthernetMpacket, $"555555555555 61 e6 {Frame} 00000000", "mPacket")]
    [InlineData(LinkType.JuniperMonitor, $"{Juniper} 00000001 00000002 {Udp4}", "juniper ipv4 udp")]
    [InlineData(LinkType.JuniperMlfr, $"{Juniper} 0001 03cc {Udp4}", "juniper frameRelay ipv4 udp")]
    [InlineData(LinkType.User2, Frame, "")]
    [InlineData(LinkType.Ieee80211, $"8801 0000 {Macs} 020000000003 0000 8000 {Macs} 0024 aaaa03 000000 {Arp} 0000 {Macs} 0026 {Snap}",
        "wlan wlanSubframe llc snap ipv4 udp")]
    public void OtherForms(LinkType linkType, string hex, string layers) => new TestPacket(linkType, hex).HasLayers(layers);

    [Fact]
    public void APseudowireIsFoundWhateverItsAddressesLookLike()
    {
        var random = new Random(14);
        var source = new CaptureInterface(LinkType.Mpls);
        foreach (string controlWord in (string[])["", "00000000"])
        {
            foreach (string body in (string[])[$"0800 {Udp4}", $"86dd {Udp6}", $"8100 0005 0800 {Udp4}", Arp])
            {
                byte[] data = new TestPacket(LinkType.Mpls, $"00064140 {controlWord} {Macs} {body}").Packet.Data.ToArray();
                int frame = 4 + (controlWord.Length / 2);
                for (int first = 0; first < 256; first++)
                {
                    random.NextBytes(data.AsSpan(frame, 4));
                    data[frame] = (byte)first;
                    DecodedPacket decoded = new PacketView(source, default, data, (uint)data.Length).Decode();
                    Assert.Equal((first, frame, body == Arp ? 0 : 9), (first, decoded.Found.Ethernet, decoded.DestinationPort));
                }
            }
        }
    }

    [Theory]
    [InlineData("f6ca", 4)]
    [InlineData("0000", 4)]
    [InlineData("f6cb", 0)]
    public void AGuessedIPv4HeaderNeedsItsChecksum(string checksum, int version) => Assert.Equal(
        version, new TestPacket(LinkType.Mpls, $"00064140 4500001e 00010000 4011 {checksum} c0000201 c0000202 0fa0 0009 000a 0000 6869").Packet.Decode().IPVersion);
}
