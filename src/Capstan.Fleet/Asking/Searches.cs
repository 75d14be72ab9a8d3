using Capstan.Fleet.Wire;

namespace Capstan.Fleet.Asking;

/// <summary>Turns a selection into one that means the same on every host.</summary>
internal static class Searches
{
    public static Search From(PacketSelector selector, FleetQueryOptions options)
    {
        if (selector.Ranges is not null || (selector.Origin is null && (IsFromFirstPacket(selector.From) || IsFromFirstPacket(selector.To))))
            throw new NotSupportedException("the hosts have no first packet in common; select by time, as in -10m, and not by number or +30s");
        if (options is { Follow: true, CountOnly: true })
            throw new NotSupportedException("a count has an end, so it cannot follow");
        if (options is { Anonymizer: not null, CountOnly: true })
            throw new NotSupportedException("a count has no packets, so there is nothing to anonymise");

        // A time of day that is still to come means yesterday's, unless the query waits for it.
        Timestamp now = Timestamp.Now, day = selector.Origin ?? now;
        if (selector.Origin is null && !options.Follow && (selector.From ?? selector.To) is { DayZone: not null } clock && clock.Resolve(now) > now)
            day -= TimeSpan.FromDays(1);

        PacketFilter? filter = selector.Filter;
        var search = new Search(
            options.Follow ? SearchMode.Follow : options.CountOnly ? SearchMode.Count : SearchMode.Packets,
            filter?.Expression ?? "",
            filter?.Tunnels is not null ? FilterDepth.Inner : filter is { UsesDecoders: true } ? FilterDepth.Deep : FilterDepth.Plain,
            TunnelList.Of(filter?.Tunnels ?? TunnelPorts.Default))
        {
            Payload = selector.Payload is not { } payload ? null : new(
                [.. payload.Terms.ToArray().Select(static term => (term.IsExpression, term.Source))],
                selector.PayloadTunnels is { } tunnels ? TunnelList.Of(tunnels) : null),
            Anonymity = options.Anonymizer is { } anonymizer ? Anonymity.Of(anonymizer) : null,
            From = selector.From?.Resolve(day),
            To = selector.To?.Resolve(day),
            Limit = Math.Max(0, selector.Limit ?? long.MaxValue),
        };

        if (search.From >= search.To)
            throw new NotSupportedException($"the window from {search.From:O} to {search.To:O} does not end after its start");

        // What every host would refuse is refused here, once.
        search.ParseFilter();
        return search;
    }

    private static bool IsFromFirstPacket(TimeBound? bound) => bound is { IsFixed: false, DayZone: null };
}
