using System.Runtime.CompilerServices;

namespace Capstan.Decoding;

internal static class IPProtocols
{
    public const byte Tcp = 6, Udp = 17;

    public const string Names =
        "hop-by-hop|ICMP|IGMP|4=IPv4|6=TCP|9=IGRP|17=UDP|33=DCCP|41=IPv6|43=routing|fragment|46=RSVP|GRE|50=ESP|AH|58=ICMPv6|no next header|destination options"
        + "|88=EIGRP|OSPF|97=EtherIP|103=PIM|108=IPComp|112=VRRP|115=L2TP|132=SCTP|135=mobility|UDP-Lite|MPLS";

    /// <summary>Goes on from an IP or extension header. TCP and UDP are called directly, since most packets end with one of them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Decoder? Next(ref Dissector packet, uint protocol)
    {
        if (!packet.IsOk)
            return null;
        (packet.Found.Protocol, packet.Found.Upper) = ((byte)protocol, packet.Position);
        return protocol == Tcp ? Decoding.Tcp.Decode(ref packet) : protocol == Udp ? Decoding.Udp.Decode(ref packet) : Find(ref packet, protocol);
    }

    /// <summary>Starts the landmarks of an IP packet, which replace those of a tunnel around it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Enter(ref Dissector packet, int start, int length, byte protocol)
    {
        ref Landmarks found = ref packet.Found;
        found.EnclosingFragment = found.IsFragment ? found.IP : found.EnclosingFragment;
        found.Upper = -1;

        // Segmentation offload leaves the length 0.
        (found.IP, found.IPEnd, found.Protocol) = (start, length == 0 ? packet.OriginalLength : start + length, protocol);
        (found.Transport, found.HasPorts, found.SourcePort, found.DestinationPort, found.IsFragment) = (-1, false, 0, 0, false);
        packet.Limit(found.IPEnd - packet.Position);
    }

    /// <summary>Notes the two ports at the cursor without moving it, so that they count even if the rest of their header is cut.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void PeekPorts(ref Dissector packet)
    {
        if (packet.Remaining < 4)
            return;

        uint ports = ByteOrder.BigEndian.ReadUInt32(packet.Rest);
        (packet.Found.HasPorts, packet.Found.SourcePort, packet.Found.DestinationPort) = (true, (ushort)(ports >> 16), (ushort)ports);
        packet.Note("sourcePort", ports >> 16);
        packet.Note("destinationPort", (ushort)ports);
    }

    private static Decoder? Find(ref Dissector packet, uint protocol) => protocol switch
    {
        0 when packet.Data[packet.Found.IP] >> 4 == 6 => IPv6Extensions.DecodeHopByHop,
        1 => Icmp.Decode,
        4 => packet.Tunnel(IPv4.Decode),
        41 => packet.Tunnel(IPv6.Decode),
        43 => IPv6Extensions.DecodeRouting,
        44 => IPv6Extensions.DecodeFragment,
        47 => Gre.Decode,
        50 => Esp.Decode,
        51 => IPv6Extensions.DecodeAuthentication,
        58 => Icmp.DecodeVersion6,
        60 => IPv6Extensions.DecodeDestinationOptions,
        97 => EtherIP.Decode,
        132 => Sctp.Decode,
        137 => packet.Tunnel(Mpls.Decode),
        143 => packet.Tunnel(Ethernet.Decode),
        145 => packet.Tunnel(Nsh.Decode),
        _ => null,
    };
}
