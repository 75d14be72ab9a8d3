using System.Buffers;
using Capstan.Bpf;
using Capstan.Decoding;
using Capstan.Decoding.Fragments;
using Capstan.Filtering.Batches;
using Capstan.Filtering.Bpf;
using Capstan.Filtering.Graphs;
using Capstan.Filtering.Lowering;
using Capstan.Filtering.Syntax;

namespace Capstan.Filtering.Deep;

/// <summary>An expression for one link type, whose tests above the link layer apply to the IP packet that the decoders find.</summary>
internal sealed class DeepFilter : ILinkFilter
{
    private readonly string _text;
    private readonly Term? _root;
    private readonly FilterTarget _target;
    private readonly TunnelPorts? _tunnels;
    private readonly CompiledFilter _located;

    /// <summary>For packets in which the decoders find nothing. The bytes of an IP header that is cut still say something.</summary>
    private readonly Lazy<CompiledFilter> _unlocated;
    private readonly (OrdinaryFrames Kind, Lazy<CompiledFilter> Filter)[] _ordinary;
    private readonly bool _readsUpper;

    /// <param name="text">The expression.</param>
    /// <param name="root">Its tree.</param>
    /// <param name="target">What it is for.</param>
    /// <param name="tunnels">The tunnels to go into; null to stay with the first IP packet.</param>
    public DeepFilter(string text, Term? root, FilterTarget target, TunnelPorts? tunnels)
    {
        (_text, _root, _target, _tunnels) = (text, root, target, tunnels);
        LocatedNetworkLayer? network = null;
        var sight = new Sight(frame => network = new(frame.PastTags(passesLabels: false))) { PrefixLength = LocatedPacket.PrefixLength, IsInnermost = tunnels is not null };
        _located = new CompiledFilter(text, root, target, sight);
        _readsUpper = network is not null && (network.IsUpperUsed || tunnels is not null);
        _unlocated = new(() => new CompiledFilter(text, root, target, new Sight(static frame => new ExtendedNetworkLayer(frame.PastTags(passesLabels: false)))));
        Misfit = PacketDecoding.CanDecode(target.LinkType) ? _located.Misfit : _unlocated.Value.Misfit;
        _ordinary = Misfit is not null ? []
            : [.. OrdinaryFrames.Of(target.LinkType, _readsUpper, tunnels).Select(kind => (kind, new Lazy<CompiledFilter>(() => CompileFor(kind))))];
    }

    public FilterException? Misfit { get; }

    public bool NeverMatches => _located.NeverMatches;

    public IChunkRunner CreateRunner(ByteOrder order) =>
        new OrdinaryRunner([.. _ordinary.Select(each => (each.Kind.LeastLength(_target.LinkType), Recognizer(each.Kind), each.Filter))]);

    public bool? Judge(in PacketView packet, FragmentTracker? fragments)
    {
        if (Misfit is not null)
            return false;

        Landmarks found = packet.DecodeTo(_tunnels).Found;
        if (found is { IP: < 0, Arp: < 0 } && _unlocated.Value is { Misfit: null } byBytes)
            return byBytes.Judge(packet, fragments);

        bool isFragment = _readsUpper && FragmentTracker.Concerns(found);
        if (isFragment && fragments is null)
            return null;

        FirstFragment? first = isFragment ? fragments?.Follow(packet, found) : null;
        int length = LocatedPacket.LengthOf(packet.Data, first);
        byte[] located = ArrayPool<byte>.Shared.Rent(length);
        LocatedPacket.Write(located, packet.Data, found, first);
        if (_located.MustSwap(packet.Interface.ByteOrder))
            HostOrderHeaders.Swap(_target.LinkType, located.AsSpan(LocatedPacket.PrefixLength, packet.Data.Length), packet.Interface.ByteOrder);
        bool matches = _located.Program.Run(located.AsSpan(0, length), packet.OriginalLength) != 0;
        ArrayPool<byte>.Shared.Return(located);
        return matches;
    }

    /// <summary>A program for a kernel or an agent, which judges ordinary frames and passes all others. Null if it would pass everything.</summary>
    /// <remarks>Like any filter, it rejects a frame that ends within the IP header's first bytes.</remarks>
    public BpfProgram? CompilePrefilter()
    {
        var values = new ValueTable();
        Condition passes = Condition.True;
        try
        {
            foreach (OrdinaryFrames kind in _ordinary.Select(static each => each.Kind).Where(static kind => kind.Tags < 2).Reverse())
            {
                var lowerer = new Lowerer(_text, _target, kind.Sight, values);
                Condition isOrdinary = kind.Recognize(lowerer.Outermost);
                passes = (isOrdinary & lowerer.LowerAll(_root)) | (!isOrdinary & passes);
            }

            TestGraph graph = Simplifier.Simplify(TestGraph.Build(passes), dropsIdleTests: true, out _);
            return graph.Start == TestGraph.Accept ? null : Assembler.Assemble(graph, optimize: true);
        }
        catch (Exception error) when (error is FilterException or MisfitException)
        {
            // Four copies of a huge filter are too many.
            return null;
        }
    }

    private TestGraph Recognizer(OrdinaryFrames kind) =>
        Simplifier.Simplify(TestGraph.Build(kind.Recognize(Frame.Outermost(new ValueTable(), _target.LinkType))), dropsIdleTests: false, out _);

    private CompiledFilter CompileFor(OrdinaryFrames kind) => new(_text, _root, _target, kind.Sight);
}
