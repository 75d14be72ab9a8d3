using Capstan.Live;

namespace Capstan.Tests.Store;

/// <summary>All that a query gave.</summary>
internal sealed record Answer(List<Packet> Packets, StoreCoverage Coverage, List<string> Warnings)
{
    /// <summary>The numbers of packets that <see cref="Traffic"/> made.</summary>
    public int[] Numbers => [.. Packets.Select(Traffic.NumberOf)];

    public static Answer Of(string store, string? filter = null, Timestamp? from = null, Timestamp? to = null) => Of(store, new PacketSelector
    {
        Filter = filter is null ? null : PacketFilter.Parse(filter),
        From = from is null ? null : TimeBound.At(from.Value),
        To = to is null ? null : TimeBound.At(to.Value),
    });

    public static Answer Of(string store, PacketSelector selector, StoreQueryOptions? options = null)
    {
        List<string> warnings = [];
        using var query = StoreQuery.Open(store, selector, (options ?? new()) with { OnWarning = warning => warnings.Add(warning.Message) });
        return Rest(query) with { Warnings = warnings };
    }

    public static Answer Rest(StoreQuery query)
    {
        List<Packet> packets = [];
        while (query.ReadBatch() is { } batch)
        {
            foreach (PacketView packet in batch)
                packets.Add(packet.ToPacket());
        }

        return new(packets, query.GetCoverage(), []);
    }

    /// <summary>The rule for everything: a packet is there once, or its time is in a gap or outside the reach.</summary>
    public void AssertAccountsFor(IEnumerable<(int Number, Timestamp Time)> sent)
    {
        HashSet<int> found = [.. Numbers];
        Assert.Equal(Packets.Count, found.Count);
        foreach ((int number, Timestamp time) in sent.Where(each => !found.Contains(each.Number)))
        {
            bool isStated = !(time >= Coverage.FirstTime && time <= Coverage.LastTime) || Coverage.Gaps.Any(gap => time >= gap.From && time <= gap.To);
            Assert.True(isStated, $"Packet {number} of {time} is missing in silence: {string.Join("; ", Coverage.Describe(TimeZoneInfo.Utc))}");
        }
    }
}
