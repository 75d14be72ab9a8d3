namespace Capstan;

/// <summary>An IP packet that was put together from its fragments, or that never was in any.</summary>
public readonly struct IPDatagram
{
    /// <summary>Its bytes from the IP header on, up to the first that is missing. They are borrowed until the next datagram.</summary>
    public ReadOnlyMemory<byte> Data => new(Bytes, Start, Captured);

    /// <summary>Whether all of its bytes are there. If not, a fragment was lost or cut; without the first, there is only a header.</summary>
    public bool IsWhole { get; internal init; }

    /// <summary>How many captured packets it was made from.</summary>
    public int FragmentCount { get; internal init; }

    /// <summary>The latest time of those packets; null if they have none.</summary>
    public Timestamp? Time => Last == Flow.NoTime ? null : new Timestamp(Last);

    internal byte[] Bytes { get; init; }

    internal int Start { get; init; }

    internal int Captured { get; init; }

    /// <summary>Its length as far as that is known.</summary>
    internal int Length { get; init; }

    /// <summary>The sum of its packets' lengths on the wire.</summary>
    internal uint WireLength { get; init; }

    internal long First { get; init; }

    internal long Last { get; init; }

    /// <summary>Whether it was given before, and stands here for one more copy of a fragment.</summary>
    internal bool IsRepeat { get; init; }

    /// <inheritdoc cref="PacketDecoding.Decode(PacketView, bool)" path="/summary"/>
    public DecodedPacket Decode() => DecodeTo(null);

    internal DecodedPacket DecodeTo(TunnelPorts? tunnels) => new(Data.Span, (uint)Length, LinkType.Raw, ByteOrder.BigEndian, tunnels);
}
