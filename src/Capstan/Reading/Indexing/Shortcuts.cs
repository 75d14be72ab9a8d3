using Capstan.Files.Index;

namespace Capstan.Reading.Indexing;

/// <summary>Takes a reader past what its index shows a selector not to want: stretches by their numbers and times, and granules by their keys.</summary>
internal sealed class Shortcuts(PacketSelector selector, CaptureReader reader)
{
    /// <summary>Wanted packets this near to a jump are too few for a filter to take only samples of them.</summary>
    private const int LongestPick = 1 << 20;

    private Hole[]? _holes;
    private Func<Stretch, bool>? _isUnwanted;
    private Func<Stretch, long, Hole?>? _findHole;

    /// <summary>What <see cref="NextJump"/> was found for.</summary>
    private (Stretch[]? Stretches, WindowWatch? Watch) _plannedFor;

    /// <summary>Reading ends at this packet, so a jump must not pass it and go on to later blocks or damage.</summary>
    public long LastNumber { get; init; } = long.MaxValue;

    /// <inheritdoc cref="KeySearch.FindHoles" path="/param[@name='readsOnAllCores']"/>
    public bool ReadsOnAllCores { get; init; }

    /// <summary>Whether the filter's keys let it jump over anything.</summary>
    public bool UsesKeys => _holes is { Length: > 0 };

    /// <summary>The offset up to which everything will be read.</summary>
    public long NextJump { get; private set; } = long.MaxValue;

    /// <summary>The packet that a relative time counts from must be read, whatever its number and keys.</summary>
    private bool HasOrigin => !selector.HasWindow || selector.Watch is not null;

    /// <summary>Called between batches.</summary>
    public void Take()
    {
        _holes ??= selector.Filter is { } filter ? reader.FindHoles(filter.Need, ReadsOnAllCores) : [];
        if (!UsesKeys && selector.Ranges is null && !selector.HasWindow)
            return;

        reader.SkipStretches(_isUnwanted ??= WatchAndJudge, _findHole ??= FindHole);
        if (reader.Offset >= NextJump || _plannedFor != (reader.Stretches, selector.Watch))
            (NextJump, _plannedFor) = (FindNextJump(), (reader.Stretches, selector.Watch));
        reader.ReadNoFurtherThan(NextJump);
        reader.CurrentBatch.IsPickedOut = UsesKeys && NextJump - reader.Offset <= LongestPick;
    }

    private bool WatchAndJudge(Stretch stretch)
    {
        if (stretch.HasTimes)
            selector.Watch?.Add(new(stretch.Earliest, stretch.Latest));
        return IsUnwanted(stretch);
    }

    private long FindNextJump()
    {
        foreach (Stretch stretch in reader.StretchesAhead)
        {
            long start = Math.Max(reader.Offset, stretch.Start);
            if (!reader.CanSkip(stretch))
                continue;
            if (IsUnwanted(stretch))
                return start;
            if (FindHole(stretch, start) is { } hole && hole.Start < stretch.End)
                return Math.Max(start, hole.Start);
        }

        return long.MaxValue;
    }

    /// <summary>The first hole that ends after an offset, if the stretch's keys may be gone by.</summary>
    private Hole? FindHole(Stretch stretch, long offset)
    {
        if (!HasOrigin || !MayPass(stretch))
            return null;

        Hole[] holes = _holes!;
        (int low, int high) = (0, holes.Length);
        while (low < high)
        {
            int middle = (low + high) / 2;
            (low, high) = holes[middle].End > offset ? (low, middle) : (middle + 1, high);
        }

        return low < holes.Length ? holes[low] : null;
    }

    /// <summary>At the limit, too, reading ends with the next packet.</summary>
    private bool MayPass(Stretch stretch) => stretch.LastNumber < LastNumber && !selector.IsFull;

    private bool IsUnwanted(Stretch stretch) => MayPass(stretch) && (IsOutsideWindow(stretch) || IsOutsideRanges(stretch));

    private bool IsOutsideWindow(Stretch stretch) =>
        selector.HasWindow && (!stretch.HasTimes || selector.Watch?.Window.Misses(new(stretch.Earliest, stretch.Latest)) == true);

    private bool IsOutsideRanges(Stretch stretch) =>
        selector.Ranges is { } ranges && HasOrigin && !ranges.Any(range => range.First <= stretch.LastNumber && range.Last > stretch.PacketsBefore);
}
