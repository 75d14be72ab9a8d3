using Capstan.Live.Store.Folder;

namespace Capstan.Live.Store.Querying;

/// <summary>A query's bounds as instants. The end is not in the window.</summary>
internal sealed record QueryWindow(Timestamp? From, Timestamp? To)
{
    public Period Period { get; } = new(From is { } from ? Period.Of(from) : long.MinValue, To is { } to ? Period.Minus(Period.Of(to), 1) : long.MaxValue);

    /// <summary>As in any capture, <c>+30s</c> counts from the first packet. But a store spans days, so a time of day is its latest such time.</summary>
    /// <exception cref="FormatException">The clocks skipped the time of day, or showed it twice.</exception>
    public static QueryWindow Resolve(PacketSelector selector, IReadOnlyList<StoredFile> files)
    {
        Timestamp first = selector.Origin ?? Timestamp.Now, day = first;
        if (selector.NeedsOrigin && Reach.Of(files.Select(static file => file.Entry)) is { IsEmpty: false } reach)
        {
            first = new(files.Aggregate(Period.None, static (times, file) => times.Join(file.Entry.Times)) is { IsEmpty: false } packets ? packets.From : reach.From);
            day = new(reach.To);
            TimeBound? leading = selector.From is { DayZone: not null } ? selector.From : selector.To;
            if (leading is { DayZone: not null } clock && clock.Resolve(day) > day && clock.Resolve(day - TimeSpan.FromDays(1)) >= new Timestamp(reach.From))
                day -= TimeSpan.FromDays(1);
        }

        (Timestamp? from, Timestamp? to) = (Resolve(selector.From, day), Resolve(selector.To, day));

        // As in "from 23:50 to 00:10".
        if (to < from && selector is { From.DayZone: not null, To.DayZone: not null } && Resolve(selector.To, day + TimeSpan.FromDays(1)) is { } next
            && next - from < TimeSpan.FromHours(12))
        {
            to = next;
        }

        return new(from, to);

        Timestamp? Resolve(TimeBound? bound, Timestamp onDay) => bound?.Resolve(bound.Value.DayZone is null ? first : onDay);
    }

    /// <summary>Whether more than an end of a gap lies in the window.</summary>
    public bool Meets(Period gap) => Period.Touches(gap) && (gap.To > Period.From || gap.From == gap.To);
}
