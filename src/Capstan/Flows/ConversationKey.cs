using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using Capstan.Decoding;

namespace Capstan.Flows;

/// <summary>A conversation as five words, for a <see cref="KeyTable{TKey, TValue}"/>. The lower end comes first. The default value stands for "not IP".</summary>
/// <param name="FirstHigh">The upper half of an IPv6 address; 0 for IPv4.</param>
/// <param name="FirstLow">The rest of the address.</param>
/// <param name="SecondHigh">The same for the other end.</param>
/// <param name="SecondLow">The rest of that.</param>
/// <param name="Rest">From the lowest bits up: two ports, the protocol, the IP version, and whether there are ports.</param>
internal readonly record struct ConversationKey(ulong FirstHigh, ulong FirstLow, ulong SecondHigh, ulong SecondLow, ulong Rest)
{
    public ushort FirstPort => (ushort)Rest;

    public ushort SecondPort => (ushort)(Rest >> 16);

    public byte Protocol => (byte)(Rest >> 32);

    public byte Version => (byte)(Rest >> 40);

    public bool HasPorts => Rest >> 48 != 0;

    public AddressKey First => new(FirstHigh, FirstLow, Version);

    public AddressKey Second => new(SecondHigh, SecondLow, Version);

    public uint Hash
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => KeyHash.Of(FirstHigh, FirstLow, SecondHigh, SecondLow, Rest);
    }

    /// <inheritdoc cref="Of(ReadOnlySpan{byte}, in Landmarks, out bool)"/>
    public static ConversationKey Of(in DecodedPacket packet, out bool isReversed) => Of(packet.Data, packet.Found, out isReversed);

    /// <summary>The key of a decoded packet, which is reversed if it goes from the second end to the first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ConversationKey Of(ReadOnlySpan<byte> data, in Landmarks found, out bool isReversed)
    {
        isReversed = false;
        if (found.IP < 0)
            return default;

        ReadOnlySpan<byte> ip = data[found.IP..];
        ulong version = (ulong)(ip[0] >> 4), rest = ((ulong)found.Protocol << 32) | (version << 40) | (found.HasPorts ? 1ul << 48 : 0);
        if (version == 4)
            return OfIPv4(BinaryPrimitives.ReadUInt64BigEndian(ip[12..]), ((uint)found.SourcePort << 16) | found.DestinationPort, rest, out isReversed);

        (UInt128 source, UInt128 destination) = (BinaryPrimitives.ReadUInt128BigEndian(ip[8..]), BinaryPrimitives.ReadUInt128BigEndian(ip[24..]));
        isReversed = source == destination ? found.SourcePort > found.DestinationPort : source > destination;
        (UInt128 first, UInt128 second) = isReversed ? (destination, source) : (source, destination);
        ulong ports = isReversed ? found.DestinationPort | ((ulong)found.SourcePort << 16) : found.SourcePort | ((ulong)found.DestinationPort << 16);
        return new((ulong)(first >> 64), (ulong)first, (ulong)(second >> 64), (ulong)second, rest | ports);
    }

    /// <summary>A short cut past the decoders for an Ethernet frame with TCP or UDP straight on unfragmented IPv4. Tunnels are not entered.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryOfPlainFrame(ReadOnlySpan<byte> frame, out ConversationKey key, out bool isReversed)
    {
        const int IP = EthernetHeader.Length, PortsEnd = IPv4Header.FixedLength + 4;
        const uint TcpOrUdp = (1u << IPProtocols.Tcp) | (1u << IPProtocols.Udp);
        Unsafe.SkipInit(out key);
        isReversed = false;
        if (frame.Length < IP + PortsEnd)
            return false;

        // The fragment fields share a word with the protocol, and make it too large unless they are 0.
        uint protocol = BinaryPrimitives.ReadUInt32BigEndian(frame[(IP + 6)..]) & 0x3FFF_00FF;
        if (BinaryPrimitives.ReadUInt32BigEndian(frame[(IP - 2)..]) >> 8 != 0x0800_45 || protocol > IPProtocols.Udp || ((TcpOrUdp >> (int)protocol) & 1) == 0
            || BinaryPrimitives.ReadUInt16BigEndian(frame[(IP + 2)..]) < PortsEnd)
        {
            return false;
        }

        ulong rest = ((ulong)protocol << 32) | (4ul << 40) | (1ul << 48);
        key = OfIPv4(BinaryPrimitives.ReadUInt64BigEndian(frame[(IP + 12)..]), BinaryPrimitives.ReadUInt32BigEndian(frame[(IP + 20)..]), rest, out isReversed);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Equals(ConversationKey other) =>
        ((FirstHigh ^ other.FirstHigh) | (FirstLow ^ other.FirstLow) | (SecondHigh ^ other.SecondHigh) | (SecondLow ^ other.SecondLow) | (Rest ^ other.Rest)) == 0;

    public override int GetHashCode() => (int)Hash;

    /// <summary>An address with its port is one number, and the two ends can be put in order with no branch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ConversationKey OfIPv4(ulong addresses, uint ports, ulong rest, out bool isReversed)
    {
        (ulong from, ulong to) = ((addresses >> 32 << 16) | (ports >> 16), ((ulong)(uint)addresses << 16) | (ushort)ports);
        isReversed = from > to;
        ulong swap = (from ^ to) & (ulong)((long)(to - from) >> 63);
        (ulong low, ulong high) = (from ^ swap, to ^ swap);
        return new(0, low >> 16, 0, high >> 16, rest | (ushort)low | ((ulong)(ushort)high << 16));
    }
}
