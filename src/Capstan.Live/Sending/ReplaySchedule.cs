namespace Capstan.Live.Sending;

/// <summary>Says when each packet is due, in nanoseconds from the first. Whole nanoseconds of the capture are summed, so nothing drifts.</summary>
internal sealed class ReplaySchedule(ReplayOptions options)
{
    /// <summary>A longer step back is a clock that was set, or another capture. A shorter one is packets out of order.</summary>
    private const long LongestDisorder = 1_000_000_000;

    /// <summary>Over a century, and far from overflow.</summary>
    private const long Never = long.MaxValue / 2;

    private readonly long _longestGap = options.MaxPause is { } pause ? (long)Math.Min(Never, pause.TotalNanoseconds * options.Speed) : Never;
    private Int128? _latest;
    private long _position, _count;

    public bool IsPaced { get; } = double.IsFinite(options.Rate ?? options.Speed);

    /// <param name="time">The packet's own, if it has one.</param>
    public long Next(Timestamp? time)
    {
        _count++;
        if (options.Rate is { } rate)
            return (long)Math.Min(Never, (_count - 1) * 1e9 / rate);

        if (time is { UnixNanoseconds: var now })
        {
            Int128 gap = now - (_latest ?? now);
            if (gap >= 0 || gap < -LongestDisorder)
                _latest = now;
            Advance((long)Int128.Clamp(gap, 0, _longestGap));
        }

        return (long)Math.Min(Never, _position / options.Speed);
    }

    /// <summary>The next packet follows after the mean gap so far, whatever its time.</summary>
    public void Rewind()
    {
        if (_latest is not null && _count > 1)
            Advance(_position / (_count - 1));
        _latest = null;
    }

    private void Advance(long gap) => _position = Math.Min(Never, _position + gap);
}
