namespace Capstan.Decoding;

internal static partial class LinkDecoders
{
    private static Decoder? Hosts(LinkType linkType) => linkType switch
    {
        LinkType.Null => Loopback.DecodeEitherOrder,
        LinkType.Loop => Loopback.DecodeBigEndian,
        LinkType.Enc => Enc.Decode,
        LinkType.LinuxSll or LinkType.Netlink => LinuxCooked.Decode,
        LinkType.LinuxSll2 => LinuxCooked.DecodeVersion2,
        LinkType.Nflog => Nflog.Decode,
        LinkType.Pktap => Pktap.Decode,
        LinkType.User2 => Pktap.DecodeIfPresent,
        LinkType.Ipnet => Ipnet.Decode,
        LinkType.Pflog => Pflog.Decode,
        LinkType.DsaTagBrcm => BroadcomTag.DecodeFrame,
        LinkType.DsaTagBrcmPrepend => BroadcomTag.DecodePrepended,
        LinkType.DsaTagDsa => MarvellTag.DecodeFrame,
        LinkType.DsaTagEdsa => MarvellTag.DecodeFrameWithEtherType,
        LinkType.NetAnalyzer => NetAnalyzer.Decode,
        LinkType.NetAnalyzerTransparent => NetAnalyzer.DecodeTransparent,
        LinkType.SymantecFirewall => Symantec.Decode,
        LinkType.Erf or LinkType.ErfEth or LinkType.ErfPos => Erf.Decode,
        LinkType.EthernetMpacket => MPacket.Decode,
        LinkType.Tzsp => Tzsp.Decode,
        _ => Juniper.Find(linkType),
    };
}
