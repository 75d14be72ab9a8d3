using Capstan.Flows.Tracking;

namespace Capstan;

/// <summary>Follows the flows in any number of captures or batches as one capture, in bounded memory. For one file, <see cref="FlowReading"/> is shorter.</summary>
/// <remarks>Of two copies of a byte, the one captured first counts. Bytes that are missing are a gap, and are never made up.</remarks>
public sealed class FlowTracker
{
    private readonly FlowTable _table;
    private FlowFacts? _facts;

    /// <summary>Starts with no flows.</summary>
    public FlowTracker(FlowOptions? options = null)
    {
        Options = options ?? new();
        _table = new(Options) { OnEnded = Ended };
    }

    /// <summary>What it was started with.</summary>
    public FlowOptions Options { get; }

    /// <summary>Gets each side's bytes and gaps, in order. It must not call this tracker.</summary>
    public Action<StreamPiece>? OnPiece { get => _table.Sink.OnPiece; set => _table.Sink.OnPiece = value; }

    /// <summary>Gets each flow once, after its last piece. A closed flow ends only when its room is needed, since late packets still belong to it.</summary>
    public Action<Flow>? OnEnded { get; set; }

    /// <summary>How many flows have begun.</summary>
    public long FlowCount => _table.FlowCount;

    /// <summary>How many packets are in no flow, because they are not IP.</summary>
    public long OtherPackets => _table.OtherPackets;

    /// <summary>What the bounds on memory have cost.</summary>
    public FlowDiscards Discards => _table.Discards;

    /// <summary>Gets the flows that <see cref="FlowOptions.Payload"/> leaves out.</summary>
    internal Action<Flow>? OnUnmatched { get; set; }

    /// <summary>Adds the packets that are selected in the rest of a capture. A large file is read on several cores.</summary>
    /// <exception cref="CaptureFormatException">The capture is damaged. All before the damage is added.</exception>
    public void Add(CaptureReader reader, PacketSelector? selector = null)
    {
        ArgumentNullException.ThrowIfNull(reader);
        foreach (PacketBatch _ in AddInSteps(reader, new PacketPipeline(selector)))
        {
        }
    }

    /// <summary>Adds a batch.</summary>
    public void Add(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        (_facts ??= new()).Fill(batch, Options.Tunnels);
        _table.Add(batch, _facts);
    }

    /// <summary>Ends every flow, in the order of their numbers. Call it after the last packet, since bytes can be waiting for a hole to fill.</summary>
    public void Finish() => _table.EndAll();

    /// <summary>Gives each batch once it has been added.</summary>
    internal IEnumerable<PacketBatch> AddInSteps(CaptureReader reader, PacketPipeline pipeline)
    {
        foreach ((PacketBatch batch, FlowFacts facts) in pipeline.Map<FlowFacts>(reader, static () => new(), (batch, facts) => facts.Fill(batch, Options.Tunnels)))
        {
            _table.Add(batch, facts);
            yield return batch;
        }
    }

    private void Ended(Flow flow) => (Options.Payload is null || flow.HasMatched ? OnEnded : OnUnmatched)?.Invoke(flow);
}
