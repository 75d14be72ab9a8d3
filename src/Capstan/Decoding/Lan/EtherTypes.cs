namespace Capstan.Decoding;

internal static class EtherTypes
{
    public const uint IPv4 = 0x0800, IPv6 = 0x86DD, Vlan = 0x8100;

    public const string Names =
        "0x0800=IPv4|0x0806=ARP|0x0842=Wake-on-LAN|0x22EB=ERSPAN III|0x22F0=AVTP|0x6001=MOP dump/load|MOP console|DECnet|LAT|0x6558=Ethernet|0x8035=RARP|0x809B=AppleTalk|0x80F3=AARP"
        + "|0x8100=VLAN|0x8137=IPX|0x86DD=IPv6|0x8808=flow control|slow protocols|0x880B=PPP|0x8847=MPLS|MPLS multicast|0x8863=PPPoE discovery|PPPoE session"
        + "|0x888E=EAPOL|0x8892=PROFINET|0x88A4=EtherCAT|0x88A8=service VLAN|0x88B8=GOOSE|0x88BE=ERSPAN|0x88CC=LLDP|0x88E5=MACsec|0x88F7=PTP|0x8902=CFM|0x8906=FCoE"
        + "|0x88E7=802.1ah|0x8903=FabricPath|0x8909=Cisco metadata|0x8926=VN-Tag|0x893F=E-Tag|0x894F=NSH|0x8988=TTag|0x9000=loopback|0x9100=QinQ|0xD28B=Arista";

    public static bool IsVlan(uint type) => type is Vlan or 0x88A8 or 0x9100;

    public static Decoder? Find(uint type) => type switch
    {
        IPv4 => Decoding.IPv4.Decode,
        IPv6 => Decoding.IPv6.Decode,
        Vlan or 0x88A8 or 0x9100 => Decoding.Vlan.Decode,
        0x0806 => Arp.Decode,
        0x8035 => Arp.DecodeReverse,
        0x6558 => Ethernet.Decode,
        0x880B => Ppp.Decode,
        0x8847 or 0x8848 => Mpls.Decode,
        0x8863 or 0x8864 => Pppoe.Decode,
        0x88E5 => MacSec.Decode,
        0x88E7 => FabricTags.DecodeBackbone,
        0x8903 => FabricTags.DecodeFabricPath,
        0x8909 => FabricTags.DecodeMetadata,
        0x8926 => FabricTags.DecodeVnTag,
        0x893F => FabricTags.DecodeETag,
        0x894F => Nsh.Decode,
        0x8988 => FabricTags.DecodeTimeTag,
        0xD28B => AristaTimestamp.Decode,
        _ => null,
    };

    /// <summary>Reads an Ethernet type as a field, and returns what follows it.</summary>
    public static Decoder? Read(ref Dissector packet, string name = "type") => Find(packet.Hex16(name, Names));
}
