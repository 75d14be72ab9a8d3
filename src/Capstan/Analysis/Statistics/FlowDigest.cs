using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace Capstan.Analysis.Statistics;

/// <summary>Keeps of the flows that have ended their commonest names, the worst connections, and totals.</summary>
internal sealed class FlowDigest
{
    public const int MaxNames = 100_000, MaxUnhealthy = 1000;

    private readonly PriorityQueue<Flow, (long Trouble, long Rank)> _worst = new();
    private Dictionary<string, (long Flows, long Bytes)> _names = [];

    public FlowHealth Health { get; private set; }

    public bool HasForgottenNames { get; private set; }

    public void Add(Flow flow)
    {
        FlowCounts total = flow.Total;
        if (flow.Found is { } found)
            AddNames(found.Names, total.Bytes);
        if (flow.Protocol != ProtocolType.Tcp || !flow.HasPorts)
            return;

        (FlowState state, FlowHealth sum) = (flow.State, Health);
        long trouble = total.Retransmissions + total.ZeroWindows + (state is FlowState.Open or FlowState.Closed ? 0 : 1);
        Health = new(
            sum.Connections + 1,
            sum.Unhealthy + Math.Min(1, trouble),
            sum.Reset + (state == FlowState.Reset ? 1 : 0),
            sum.Refused + (state == FlowState.Refused ? 1 : 0),
            sum.Unanswered + (state == FlowState.Unanswered ? 1 : 0),
            sum.Retransmissions + total.Retransmissions,
            sum.ZeroWindows + total.ZeroWindows);
        if (trouble > 0 && _worst.Count < MaxUnhealthy)
            _worst.Enqueue(flow, (trouble, -flow.Number));
        else if (trouble > 0)
            _worst.EnqueueDequeue(flow, (trouble, -flow.Number));
    }

    public IEnumerable<NameTraffic> Names() => Ranked().Select(static row => new NameTraffic(row.Key, row.Value.Flows, row.Value.Bytes));

    public IEnumerable<Flow> Unhealthy() => _worst.UnorderedItems.OrderByDescending(static item => item.Priority).Select(static item => item.Element);

    private IEnumerable<KeyValuePair<string, (long Flows, long Bytes)>> Ranked() =>
        _names.OrderByDescending(static row => row.Value).ThenBy(static row => row.Key, StringComparer.Ordinal);

    private void AddNames(IReadOnlyList<string> names, long bytes)
    {
        foreach (string name in names)
        {
            if (_names.Count == MaxNames && !_names.ContainsKey(name))
                (_names, HasForgottenNames) = (new(Ranked().Take(MaxNames / 2)), true);
            ref (long Flows, long Bytes) count = ref CollectionsMarshal.GetValueRefOrAddDefault(_names, name, out _);
            count = (count.Flows + 1, count.Bytes + bytes);
        }
    }
}
