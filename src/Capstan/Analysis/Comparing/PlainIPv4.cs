using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using Capstan.Decoding;
using Capstan.Flows;
using static Capstan.Analysis.Comparing.PacketHash;

namespace Capstan.Analysis.Comparing;

/// <summary>
/// A short cut past <see cref="PacketIdentity"/>'s general way, with the same result, for whole TCP and UDP packets on IPv4 without options.
/// It has no branch on which of the two protocols a packet has.
/// </summary>
internal static class PlainIPv4
{
    private const int TagLength = 4, Transport = IPv4Header.FixedLength, HeadersLength = Transport + TcpHeader.FixedLength;

    /// <summary>Fills in the hash of the headers, the hosts and the TTL.</summary>
    /// <param name="buffer">It may be read past the end of a short packet, which plays no part in the result.</param>
    /// <param name="record">An Ethernet frame.</param>
    /// <param name="depth">The most bytes after the IP header that may be hashed.</param>
    /// <param name="sighting">What to fill in.</param>
    /// <returns>Where in the buffer the IP header is, and the bytes that the hash still lacks; zeros if the packet is of another kind.</returns>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (int IP, int Start, int End) Describe(byte[] buffer, in PacketRecord record, int depth, ref Sighting sighting)
    {
        int frame = record.DataStart;
        if (buffer.Length - frame < EthernetHeader.Length + TagLength + HeadersLength)
            return default;

        bool isTagged = BinaryPrimitives.ReadUInt16BigEndian(new ReadOnlySpan<byte>(buffer, frame + 12, 2)) == EtherTypes.Vlan;
        int start = frame + EthernetHeader.Length + (TagLength * (isTagged ? 1 : 0));

        // From the Ethernet type on, so that each offset is 2 more than in the IP packet.
        var bytes = new ReadOnlySpan<byte>(buffer, start - 2, 2 + HeadersLength);
        ulong first = Word(bytes, 2), ports = Word(bytes, 2 + Transport);
        int protocol = bytes[2 + 9], length = BinaryPrimitives.ReverseEndianness((ushort)(first >> 16)), room = length - Transport;
        int ifTcp = -(protocol == IPProtocols.Tcp ? 1 : 0), tcpHeader = 4 * (bytes[2 + Transport + 12] >> 4);
        int udpLength = BinaryPrimitives.ReverseEndianness((ushort)(ports >> 32));

        // Each difference is negative if the packet is not a plain one.
        int faults = (ifTcp & ((tcpHeader - TcpHeader.FixedLength) | (room - tcpHeader)))
            | (~ifTcp & (-(protocol ^ IPProtocols.Udp) | (room - UdpHeader.FixedLength) | (udpLength - room)))
            | (frame + record.CapturedLength - start - length) | (depth - room);
        const uint TypeAndVersion = (EtherTypes.IPv4 << 8) | 0x45;
        const ulong FragmentBits = 0xFF3F_0000_0000_0000;
        if (faults < 0 || BinaryPrimitives.ReadUInt32BigEndian(bytes) >> 8 != TypeAndVersion || (first & FragmentBits) != 0)
            return default;

        // Before their checksums, TCP has two words and UDP has six bytes.
        ulong addresses = Word(bytes, 2 + 12), source = (uint)addresses, destination = addresses >> 32, mask = (ulong)(long)ifTcp;
        ulong hash = Mix(Mix(source, destination), (first & ~0xFFFFUL) | (uint)protocol);
        sighting.Hash = Mix(hash ^ (ports & mask), (Word(bytes, 2 + Transport + 8) & mask) | (((ports << 32) | (uint)(ports >> 16)) & ~mask));

        uint bothPorts = BinaryPrimitives.ReverseEndianness((uint)ports);
        bool isReversed = ((source << 16) | (bothPorts >> 16)) > ((destination << 16) | (ushort)bothPorts);
        (sighting.Hosts, sighting.Ttl) = (HostsOf(source, destination, isReversed), bytes[2 + 8]);
        return (start, start + Transport + 8 + (10 & ifTcp), start + length);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ConversationKey KeyOf(byte[] buffer, int ip, out bool isReversed)
    {
        var bytes = new ReadOnlySpan<byte>(buffer, ip, HeadersLength);
        var udp = new UdpHeader(bytes[Transport..]);
        var found = new Landmarks { IP = 0, Protocol = bytes[9], HasPorts = true, SourcePort = udp.SourcePort, DestinationPort = udp.DestinationPort };
        return ConversationKey.Of(bytes, found, out isReversed);
    }
}
