using System.Buffers.Binary;
using System.Net.Sockets;

namespace Capstan.Decoding.Fragments;

/// <summary>What the fragments of one IP packet share (RFC 791 and RFC 8200). IPv6 leaves the protocol out.</summary>
internal readonly record struct Datagram(UInt128 From, UInt128 To, uint Identification, byte Version, ProtocolType Protocol)
{
    /// <summary>Reads a fragment's header. The offset is its place in the whole payload.</summary>
    /// <param name="ip">A packet that was decoded as a fragment, from its IP header on.</param>
    /// <param name="offset">0 for the first fragment.</param>
    public static Datagram Of(ReadOnlySpan<byte> ip, out int offset)
    {
        if (ip[0] >> 4 == 4)
        {
            var v4 = new IPv4Header(ip);
            offset = v4.FragmentOffset;
            return new(BinaryPrimitives.ReadUInt32BigEndian(v4.Source), BinaryPrimitives.ReadUInt32BigEndian(v4.Destination), v4.Identification, 4, v4.Protocol);
        }

        var v6 = new IPv6Header(ip);
        var datagram = new Datagram(BinaryPrimitives.ReadUInt128BigEndian(v6.Source), BinaryPrimitives.ReadUInt128BigEndian(v6.Destination), 0, 6, default);
        ProtocolType next = v6.NextHeader;
        offset = 0;
        for (int start = IPv6Header.Length; start + 8 <= ip.Length;)
        {
            if (next == ProtocolType.IPv6FragmentHeader)
            {
                offset = BinaryPrimitives.ReadUInt16BigEndian(ip[(start + 2)..]) & 0xFFF8;
                return datagram with { Identification = BinaryPrimitives.ReadUInt32BigEndian(ip[(start + 4)..]) };
            }

            int length = next == ProtocolType.IPSecAuthenticationHeader ? 4 * (ip[start + 1] + 2) : 8 * (ip[start + 1] + 1);
            (next, start) = ((ProtocolType)ip[start], start + length);
        }

        return datagram;
    }

    /// <summary>The built-in hash folds an address's words together first, so addresses could be chosen to collide.</summary>
    public override int GetHashCode() => HashCode.Combine(Hash(From), Hash(To), Identification);

    private static int Hash(UInt128 address) => HashCode.Combine((uint)address, (uint)(address >> 32), (uint)(address >> 64), (uint)(address >> 96));
}
