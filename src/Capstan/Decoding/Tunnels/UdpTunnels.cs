using System.Runtime.CompilerServices;

namespace Capstan.Decoding;

/// <summary>How well the start of a UDP payload suits a tunnel's header.</summary>
internal enum TunnelMatch
{
    No,

    /// <summary>Other data could look the same, so only an IP packet behind it settles the matter.</summary>
    Possible,

    /// <summary>All its fixed bits are right, so it is a tunnel whatever it carries.</summary>
    Certain,
}

/// <summary>Decides whether UDP on a tunnel's port is that tunnel. Any program can be given such a port, so the content must agree.</summary>
internal static class UdpTunnels
{
    /// <param name="packet">The walk, at the UDP payload.</param>
    /// <param name="tunnels">The ports.</param>
    /// <param name="length">The payload's length by the UDP header.</param>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static Decoder? Find(ref Dissector packet, TunnelPorts tunnels, int length)
    {
        Decoder? found = tunnels.KindOf(packet.Found.DestinationPort) is { } kind ? Try(packet, kind, length) : null;
        if (found is null && tunnels.KindOf(packet.Found.SourcePort) is (TunnelKind.GtpU or TunnelKind.Capwap or TunnelKind.Teredo) and { } answering)
            found = Try(packet, answering, length);
        return found is null ? null : packet.Tunnel(found);
    }

    private static Decoder? Try(in Dissector packet, TunnelKind kind, int length)
    {
        (TunnelMatch match, Decoder decoder) = Match(kind, packet.Rest, length);
        if (match == TunnelMatch.No)
            return null;

        Dissector trial = packet.Trial();
        trial.Run(decoder);
        int inner = trial.Found.IP;
        if (inner == packet.Found.IP)
        {
            bool isCut = trial.Status == DecodeStatus.Truncated && length > packet.Remaining;
            return match == TunnelMatch.Certain && (trial.IsOk || isCut) ? decoder : null;
        }

        ReadOnlySpan<byte> ip = packet.Rest[(inner - packet.Position)..];
        return (match == TunnelMatch.Certain && ip[0] >> 4 == 6) || IPGuess.IsLikely(ip, length - (inner - packet.Position)) ? decoder : null;
    }

    private static (TunnelMatch Match, Decoder Decoder) Match(TunnelKind kind, ReadOnlySpan<byte> payload, int length) => kind switch
    {
        TunnelKind.Vxlan => (Vxlan.Match(payload), Vxlan.Decode),
        TunnelKind.VxlanGpe => (Vxlan.MatchGpe(payload), Vxlan.DecodeGpe),
        TunnelKind.Geneve => (Geneve.Match(payload), Geneve.Decode),
        TunnelKind.Gre => (Gre.Match(payload), Gre.DecodeInUdp),
        TunnelKind.GtpU => (GtpU.Match(payload, length), GtpU.Decode),
        TunnelKind.Tzsp => (Tzsp.Match(payload), Tzsp.Decode),
        TunnelKind.Capwap => (Capwap.Match(payload), Capwap.Decode),
        TunnelKind.Teredo => (Teredo.Match(payload, length), Teredo.Decode),
        _ => (TunnelMatch.Possible, Mpls.Decode),
    };
}
