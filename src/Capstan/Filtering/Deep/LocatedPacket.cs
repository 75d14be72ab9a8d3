using System.Buffers.Binary;
using Capstan.Decoding;
using Capstan.Decoding.Fragments;

namespace Capstan.Filtering.Deep;

/// <summary>
/// A packet with what the decoders found written before it, so that a compiled filter can read where its headers are. A later fragment is
/// followed by its first one, into which those offsets then point.
/// </summary>
internal static class LocatedPacket
{
    /// <summary>Single bytes: the IP version or 0, the protocol, <see cref="HasUpper"/> and <see cref="HasPorts"/>, and which kind of ARP or 0.</summary>
    public const int VersionAt = 0, ProtocolAt = 1, FlagsAt = 2, ArpKindAt = 3;

    /// <summary>Big-endian words: the offsets of the IP header, of the protocol's header, and of ARP.</summary>
    public const int IPAt = 4, UpperAt = 8, ArpAt = 12;

    public const int PrefixLength = 16;
    public const byte HasUpper = 1, HasPorts = 2, Arp = 1, ReverseArp = 2;

    public static int LengthOf(ReadOnlySpan<byte> packet, FirstFragment? first) => PrefixLength + packet.Length + (first?.Data.Length ?? 0);

    public static void Write(Span<byte> located, ReadOnlySpan<byte> packet, in Landmarks own, FirstFragment? first)
    {
        int firstAt = PrefixLength + packet.Length;
        packet.CopyTo(located[PrefixLength..]);
        first?.Data.CopyTo(located[firstAt..]);

        (Landmarks upper, int upperBase) = first is null ? (own, PrefixLength) : (first.Found, firstAt);
        (Landmarks network, int networkBase) = first is { IsTunnel: true } ? (upper, upperBase) : (own, PrefixLength);
        int header = upper.Transport >= 0 ? upper.Transport : upper.Upper;
        located[VersionAt] = (byte)(network.IP < 0 ? 0 : located[networkBase + network.IP] >> 4);
        located[ProtocolAt] = upper.Protocol;
        located[FlagsAt] = (byte)((header >= 0 ? HasUpper : 0) | (upper.HasPorts ? HasPorts : 0));
        located[ArpKindAt] = network.Arp < 0 ? (byte)0 : network.IsReverseArp ? ReverseArp : Arp;
        BinaryPrimitives.WriteInt32BigEndian(located[IPAt..], networkBase + network.IP);
        BinaryPrimitives.WriteInt32BigEndian(located[UpperAt..], upperBase + header);
        BinaryPrimitives.WriteInt32BigEndian(located[ArpAt..], networkBase + network.Arp);
    }
}
