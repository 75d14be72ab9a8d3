namespace Capstan.Live;

/// <summary>A <see cref="CaptureStore"/> at one moment. Counts are those since it was opened.</summary>
public sealed record StoreStatus
{
    internal StoreStatus()
    {
    }

    /// <summary>The packets that were stored, and that queries can find.</summary>
    public long Packets { get; internal init; }

    /// <summary>The packets that <see cref="StoreOptions.Cutoff"/> left out.</summary>
    public long CutOffPackets { get; internal init; }

    /// <summary>The packets that were discarded while the store could not be written. They are inside a stated gap.</summary>
    public long UnwrittenPackets { get; internal init; }

    /// <summary>The gaps that were stated.</summary>
    public long Gaps { get; internal init; }

    /// <summary>What the whole store takes of the disk.</summary>
    public long StoredBytes { get; internal init; }

    /// <summary>The captures in the whole store.</summary>
    public int Files { get; internal init; }

    /// <summary>The files that were deleted to keep the limits.</summary>
    public long DeletedFiles { get; internal init; }

    /// <summary>Where the oldest file starts; null if there is none.</summary>
    public Timestamp? FirstTime { get; internal init; }

    /// <summary>Up to when the newest file was recorded; null if there is none.</summary>
    public Timestamp? LastTime { get; internal init; }

    /// <summary>False while the disk refuses what is recorded.</summary>
    public bool IsWriting { get; internal init; } = true;
}
