namespace Capstan.Flows.Streams;

/// <summary>The sequence numbers of one direction. Offsets are 64 bits wide, and count from the first number that was seen.</summary>
internal struct TcpSide
{
    /// <summary>No real window is so large, so a segment that seems further behind has come round after a long gap.</summary>
    private const int FurthestBehind = 1 << 28;

    /// <summary>How far before the first bytes that were captured a late SYN can lie.</summary>
    private const int FurthestSyn = 16 << 20;

    /// <summary>The offset of the next byte to deliver.</summary>
    public long Next;

    /// <summary>The end of the highest segment, where a FIN counts as a byte, and when it came.</summary>
    public long Highest, HighestTime;

    /// <summary>The highest offset of a segment without data, the highest that the other side has acknowledged, and that of the FIN.</summary>
    public long Claimed, Acknowledged, Fin;
    public HeldSegments? Held;

    /// <summary>The number of offset 0, and that of the SYN.</summary>
    public uint Origin, Initial;
    public bool HasOrigin, HasInitial, HasSyn, HasFin, HasSent;

    /// <summary>Whether it is settled where the stream starts.</summary>
    public bool IsAnchored;

    public readonly bool HasReachedFin => HasFin && IsAnchored && Next >= Fin;

    public readonly long OffsetOf(uint sequence)
    {
        int ahead = (int)(sequence - Origin - (uint)Next);
        return Next + (ahead < -FurthestBehind ? (uint)ahead : ahead);
    }

    public void NoteAcknowledged(uint sequence)
    {
        NoteNumber(sequence);
        Acknowledged = Math.Max(Acknowledged, Next + (int)(sequence - Origin - (uint)Next));
    }

    public void NoteNumber(uint sequence)
    {
        if (!HasOrigin)
            (Origin, HasOrigin, Acknowledged, Claimed) = (sequence, true, long.MinValue, long.MinValue);
    }

    /// <summary>Notes the number of its SYN, which the stream follows.</summary>
    public void Open(uint initial)
    {
        NoteNumber(initial + 1);
        (Initial, HasInitial, IsAnchored) = (initial, true, true);
        Next += (int)(initial + 1 - Origin - (uint)Next);
    }

    /// <summary>Whether a SYN with this number fits just before all that is known of the stream.</summary>
    public readonly bool CanStartAt(uint initial) => !IsAnchored && (!HasOrigin || Origin - initial <= FurthestSyn);

    /// <summary>Where the stream is known to reach. Without a FIN, the last number may be that of a FIN that was not captured.</summary>
    public readonly long KnownEnd()
    {
        if (HasFin)
            return Fin;
        long end = Math.Max(Claimed, Acknowledged);
        return end > Next + 1 ? end : Next;
    }
}
