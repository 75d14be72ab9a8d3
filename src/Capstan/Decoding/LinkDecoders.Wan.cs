namespace Capstan.Decoding;

internal static partial class LinkDecoders
{
    private static Decoder? Wan(LinkType linkType) => linkType switch
    {
        LinkType.AtmClip => Atm.DecodeClassicalIP,
        LinkType.AtmRfc1483 => Llc.Decode,
        LinkType.CHdlc or LinkType.Hdlc => CiscoHdlc.Decode,
        LinkType.CHdlcWithDir => CiscoHdlc.DecodeWithDirection,
        LinkType.Frelay => FrameRelay.Decode,
        LinkType.FrelayWithDir => FrameRelay.DecodeWithDirection,
        LinkType.LapbWithDir => Lapb.DecodeWithDirection,
        LinkType.Lapd => Lapd.Decode,
        LinkType.LinuxLapd => Lapd.DecodeLinux,
        LinkType.Mfr => FrameRelay.DecodeMultilink,
        LinkType.Mpls => Mpls.Decode,
        LinkType.Mtp2 => Mtp2.Decode,
        LinkType.Mtp2WithPhdr => Mtp2.DecodeWithPseudoHeader,
        LinkType.Mux27010 => Mux27010.Decode,
        LinkType.Ppp => Ppp.DecodeHdlc,
        LinkType.PppBsdos => Ppp.DecodeBsdos,
        LinkType.PppEther => Pppoe.Decode,
        LinkType.PppHdlc => Ppp.DecodeHdlc,
        LinkType.PppPppd => Ppp.DecodePppd,
        LinkType.PppWithDir => Ppp.DecodeWithDirection,
        LinkType.Sctp => Sctp.Decode,
        LinkType.Sita => Sita.Decode,
        LinkType.Slip => Slip.Decode,
        LinkType.SlipBsdos => Slip.DecodeBsdos,
        LinkType.Stanag5066DPdu => Stanag5066.Decode,
        LinkType.Sunatm => Atm.DecodeSun,
        _ => null,
    };
}
