using System.Buffers;
using Capstan.Bpf;
using Capstan.Decoding.Fragments;
using Capstan.Filtering.Batches;
using Capstan.Filtering.Bpf;
using Capstan.Filtering.Graphs;
using Capstan.Filtering.Lowering;
using Capstan.Filtering.Syntax;

namespace Capstan.Filtering;

/// <summary>An expression as tests of a packet's bytes, for one link type.</summary>
internal sealed class CompiledFilter : ILinkFilter
{
    private readonly LinkType _linkType;
    private readonly TestGraph? _plain;

    public CompiledFilter(string text, Term? root, FilterTarget target, Sight? sight)
    {
        _linkType = target.LinkType;
        try
        {
            var lowerer = new Lowerer(text, target, sight);
            TestGraph plain = TestGraph.Build(lowerer.LowerAll(root));

            // libpcap does not optimise a filter whose offsets need a decision, so there a test without effect still rejects a short packet.
            bool decidesOffsets = sight is null && plain.CountUses().Keys.Any(static value => value.Kind >= ValueKind.Select);

            // The forms of a deep filter would find different tests idle.
            bool dropsIdleTests = !decidesOffsets && (sight is null || sight == Sight.Bytes);
            TestGraph graph = Simplifier.Simplify(plain, dropsIdleTests, out bool hasDroppedLoad);
            (Program, Graph) = (Assembler.Assemble(graph, optimize: true), graph);

            // Every form must give the same verdict on a short packet, so a dropped test stays dropped.
            _plain = hasDroppedLoad ? null : plain;
            ReadsHostOrder = lowerer.IndexesLink && HostOrderHeaders.ExistIn(_linkType);
        }
        catch (Exception error) when (error is FilterException or MisfitException)
        {
            Misfit = error as FilterException ?? new FilterException(text, new TextSpan(0, text.Length), error.Message);
            Graph = TestGraph.Build(Condition.False);
            Program = Assembler.Assemble(Graph, optimize: true);
        }
    }

    public FilterException? Misfit { get; set; }

    public TestGraph Graph { get; }

    public BpfProgram Program { get; }

    public bool NeverMatches => Graph.Start != TestGraph.Accept && !Array.Exists(Graph.Nodes, static node => node.IfTrue == TestGraph.Accept || node.IfFalse == TestGraph.Accept);

    public bool ReadsHostOrder { get; }

    public IChunkRunner CreateRunner(ByteOrder order) => new Runner(MustSwap(order) ? null : LaneGraph.Create(Graph));

    public BpfProgram AssembleUnoptimized() => Assembler.Assemble(_plain ?? Graph, optimize: false);

    /// <summary>Whether packets must be turned little-endian first, which is how tcpdump on today's machines sees them.</summary>
    public bool MustSwap(ByteOrder order) => ReadsHostOrder && order == ByteOrder.BigEndian;

    public bool? Judge(in PacketView packet, FragmentTracker? fragments) => Interpret(packet.Data, packet.OriginalLength, packet.Interface.ByteOrder);

    private bool Interpret(ReadOnlySpan<byte> data, uint originalLength, ByteOrder order)
    {
        if (!MustSwap(order))
            return Program.Run(data, originalLength) != 0;

        byte[] copy = ArrayPool<byte>.Shared.Rent(data.Length);
        data.CopyTo(copy);
        HostOrderHeaders.Swap(_linkType, copy.AsSpan(0, data.Length), order);
        bool matches = Program.Run(copy.AsSpan(0, data.Length), originalLength) != 0;
        ArrayPool<byte>.Shared.Return(copy);
        return matches;
    }

    private sealed class Runner(LaneGraph? graph) : IChunkRunner
    {
        public (ulong Matches, ulong Undecided) Run(Chunk chunk, ulong lanes) => graph is not null && chunk.HasSlack ? (graph.Run(chunk, lanes).Accepted, 0) : (0, lanes);
    }
}
