namespace Capstan.Flows.Tracking;

/// <summary>Chooses the half of a full table that is ended.</summary>
internal static class Eviction
{
    /// <summary>The names of all flows in the table can take this much.</summary>
    public const long MostNameBytes = 48 << 20;

    private const int Samples = 1024;

    /// <summary>After this, only a TCP connection that was answered is still expected to go on.</summary>
    private const long QuietTime = 60L * Timestamp.NanosecondsPerSecond;

    public static bool MayGoOn(Flow flow, long now) =>
        flow.Tcp is not { IsFinished: true } && (flow is { Tcp: not null, State: FlowState.Open } || now == Flow.NoTime || now - QuietTime < flow.Last);

    /// <summary>The packets since a flow had one, weighted so that a flood of new flows takes long to push out a quiet connection.</summary>
    public static long StalenessOf(in FlowTable.Slot slot, long clock)
    {
        Flow flow = slot.Flow;
        bool isAnswered = flow.Halves[0].Packets > 0 && flow.Halves[1].Packets > 0;
        int weight = flow.Tcp is { IsFinished: true } ? 1024 : !isAnswered || flow.Total.Packets < 3 ? 256 : 1;
        return (clock - slot.LastUse) * weight;
    }

    public static long MedianStaleness(KeyTable<ConversationKey, FlowTable.Slot> table, long clock)
    {
        Span<long> sample = stackalloc long[Math.Min(Samples, table.Count)];
        for (int index = 0; index < sample.Length; index++)
            sample[index] = StalenessOf(table.ValueAt((int)((long)index * table.Count / sample.Length)), clock);
        sample.Sort();
        return sample[sample.Length / 2];
    }
}
