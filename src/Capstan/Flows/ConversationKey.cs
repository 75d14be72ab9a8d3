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
        {
            // An address with its port is one number, and the two can be put in order with no branch.
            ulong addresses = BinaryPrimitives.ReadUInt64BigEndian(ip[12..]);
            (ulong from, ulong to) = ((addresses >> 32 << 16) | found.SourcePort, ((ulong)(uint)addresses << 16) | found.DestinationPort);
            isReversed = from > to;
            ulong swap = (from ^ to) & (0 - (isReversed ? 1ul : 0));
            (ulong low, ulong high) = (from ^ swap, to ^ swap);
            return new(0, low >> 16, 0, high >> 16, rest | (ushort)low | ((ulong)(ushort)high << 16));
        }

        (UInt128 source, UInt128 destination) = (BinaryPrimitives.ReadUInt128BigEndian(ip[8..]), BinaryPrimitives.ReadUInt128BigEndian(ip[24..]));
        isReversed = source == destination ? found.SourcePort > found.DestinationPort : source > destination;
        (UInt128 first, UInt128 second) = isReversed ? (destination, source) : (source, destination);
        ulong ports = isReversed ? found.DestinationPort | ((ulong)found.SourcePort << 16) : found.SourcePort | ((ulong)found.DestinationPort << 16);
        return new((ulong)(first >> 64), (ulong)first, (ulong)(second >> 64), (ulong)second, rest | ports);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Equals(ConversationKey other) =>
        ((FirstHigh ^ other.FirstHigh) | (FirstLow ^ other.FirstLow) | (SecondHigh ^ other.SecondHigh) | (SecondLow ^ other.SecondLow) | (Rest ^ other.Rest)) == 0;

    public override int GetHashCode() => (int)Hash;
}
