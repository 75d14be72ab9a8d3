namespace Capstan.Analysis.Flows;

/// <summary>Where a flow comes in an order: the lowest key first, then the lowest number.</summary>
internal readonly record struct FlowPlace(long Key, long Number) : IComparable<FlowPlace>
{
    public static FlowPlace Last => new(long.MaxValue, long.MaxValue);

    public static FlowPlace Of(Flow flow, FlowOrder order) => new(KeyOf(flow, order), flow.Number);

    public bool IsBefore(FlowPlace other) => CompareTo(other) < 0;

    public int CompareTo(FlowPlace other) => Key != other.Key ? Key.CompareTo(other.Key) : Number.CompareTo(other.Number);

    private static long KeyOf(Flow flow, FlowOrder order) => order switch
    {
        FlowOrder.Time => flow.First,
        FlowOrder.Bytes => -flow.Total.Bytes,
        FlowOrder.Packets => -flow.Total.Packets,
        FlowOrder.Duration => flow.Last == Flow.NoTime ? 1 : flow.First - flow.Last,
        FlowOrder.RoundTrip => -flow.RoundTripNanoseconds,
        FlowOrder.Retransmissions => -flow.Total.Retransmissions,
        FlowOrder.ZeroWindows => -flow.Total.ZeroWindows,
        FlowOrder.MissingBytes => -flow.Total.MissingBytes,
        _ => 0,
    };
}
