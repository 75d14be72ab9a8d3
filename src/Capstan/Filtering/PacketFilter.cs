using System.Buffers.Binary;
using System.Collections.Concurrent;
using System.Numerics;
using System.Runtime.CompilerServices;
using Capstan.Bpf;
using Capstan.Decoding.Fragments;
using Capstan.Files;
using Capstan.Files.Index;
using Capstan.Filtering;
using Capstan.Filtering.Batches;
using Capstan.Filtering.Deep;
using Capstan.Filtering.Graphs;
using Capstan.Filtering.Lowering;
using Capstan.Filtering.Syntax;
using Capstan.PcapNg;

namespace Capstan;

/// <summary>A filter in tcpdump's language. It is compiled once for each link type that it meets, and threads can share it.</summary>
/// <example><code>
/// var filter = PacketFilter.Parse("udp port 53");
/// foreach (PacketView packet in reader)
///     if (filter.Matches(packet))
///         writer.Write(packet);
/// </code></example>
public sealed class PacketFilter
{
    private readonly Term? _root;
    private readonly bool _usesNetmask, _watchesHiddenMatches;

    /// <summary>Null unless it looks at the innermost packet.</summary>
    private readonly TunnelPorts? _tunnels;
    private readonly WarningLog _warnings;
    private readonly Action<CaptureWarningKind, string, string?>? _passOn;
    private readonly ConcurrentDictionary<FilterTarget, CompiledFilter> _compiled = [];
    private readonly ConcurrentDictionary<FilterTarget, DeepFilter> _deep = [];
    private readonly ConditionalWeakTable<PacketBatch, BatchState> _batches = [];

    // What was used last, to spare most calls a lookup. Threads can overwrite each other's, which is harmless.
    private BatchState? _lastBatch;
    private Verdicts? _lastVerdicts;
    private Tuple<CaptureInterface, ILinkFilter>? _lastInterface;

    /// <summary>The fragments among packets that come in no batch.</summary>
    private readonly Lazy<FragmentTracker> _looseFragments;

    private PacketFilter(string expression, PacketFilterOptions options)
    {
        JitWarmUp.StartOnce();
        Expression = expression;
        _root = Parser.Parse(expression, ref options);
        (UsesDecoders, _tunnels) = (_root is not null && (options.Deep || options.Inner), options.Inner ? options.TunnelPorts : null);
        _looseFragments = new(TrackFragments);
        Need = new(() => NeededKeys.Of(_root, UsesDecoders, _tunnels));
        _usesNetmask = expression.Contains("broadcast", StringComparison.Ordinal);
        _watchesHiddenMatches = !UsesDecoders && HiddenMatchWatch.Concerns(expression, _root);
        _warnings = new WarningLog(options.OnWarning);
        if (!UsesDecoders && _root is not null && OffsetTrap.Find(expression, _root) is { } trap)
            Warn(CaptureWarningKind.FilterTrap, trap);
    }

    private PacketFilter(PacketFilter shared, Action<Action> inTurn)
    {
        (Expression, _root, UsesDecoders, _tunnels) = (shared.Expression, shared._root, shared.UsesDecoders, shared._tunnels);
        (_usesNetmask, _watchesHiddenMatches, _compiled, _deep) = (shared._usesNetmask, shared._watchesHiddenMatches, shared._compiled, shared._deep);
        (_looseFragments, _warnings, Need) = (new(TrackFragments), new WarningLog(null), shared.Need);
        _passOn = (kind, message, topic) => inTurn(() => shared.Warn(kind, message, topic));
    }

    /// <summary>The text that was parsed.</summary>
    public string Expression { get; }

    /// <summary>The warnings so far. Some arise only when the filter meets an interface or a packet.</summary>
    public IReadOnlyList<CaptureWarning> Warnings
    {
        get
        {
            lock (_warnings)
                return [.. _warnings.Warnings];
        }
    }

    /// <summary>Whether it asks the decoders where a packet's headers are.</summary>
    internal bool UsesDecoders { get; }

    /// <summary>The keys of an index that a match needs; null if any packet may match.</summary>
    internal Lazy<KeyNeed?> Need { get; }

    /// <summary>The tunnels that it goes into; null unless it looks at the innermost packet.</summary>
    internal TunnelPorts? Tunnels => _tunnels;

    /// <summary>Whether it takes advice from some of the batches that it is given in order.</summary>
    internal bool SamplesPackets => _watchesHiddenMatches;

    /// <summary>Parses an expression and looks up the names in it. An empty one matches everything.</summary>
    /// <exception cref="FilterException">The expression is wrong, or passes a limit.</exception>
    public static PacketFilter Parse(string expression, PacketFilterOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(expression);
        return new PacketFilter(expression, options ?? new());
    }

    /// <summary>Parses a filter file, which can have <c>#</c> comments and be in UTF-8 or UTF-16.</summary>
    /// <exception cref="FormatException">The file is not text, or its expression is wrong.</exception>
    public static PacketFilter Load(string path, PacketFilterOptions? options = null)
    {
        using FileStream stream = InputFile.Open(path);
        return Load(stream, options);
    }

    /// <inheritdoc cref="Load(string, PacketFilterOptions?)"/>
    public static PacketFilter Load(Stream stream, PacketFilterOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(stream);
        options ??= new();
        var filter = new PacketFilter(FilterFile.Read(stream, options.MaxLength), options);
        if (filter._root is null)
            filter.Warn(CaptureWarningKind.FilterTrap, "the filter file has no expression, so every packet matches");
        return filter;
    }

    /// <summary>Whether filters know a link type's header. If not, they can test only <c>len</c> and raw bytes such as <c>link[0]</c>.</summary>
    public static bool Supports(LinkType linkType) => LinkLayer.Of(LinkTypes.Normalize(linkType)) is not { Scheme: TypeScheme.None, Mtp2: null };

    /// <summary>Whether a packet matches. None does on an interface that the expression does not fit, and one warning says so.</summary>
    /// <remarks>The first call for a batch of packets judges all of them at once; the later ones look up the verdict.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Matches(PacketView packet)
    {
        PacketBatch? batch = packet.Batch;
        if (batch is not null && _lastVerdicts is { } verdicts && verdicts.AreFor(batch))
        {
            byte verdict = verdicts.On(packet.Number - batch.FirstNumber);
            if (verdict != Verdicts.Unknown)
                return verdict == Verdicts.Accepted;
        }

        return Judge(batch, packet.Number, packet.Interface, packet.Stored, packet.ToRecord());
    }

    /// <summary>Removes from a batch the packets that do not match.</summary>
    public void Apply(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        ReadOnlySpan<ulong> matches = StateOf(batch).Match();
        if (batch.NeedsOrder)
            return;

        PacketRecord[] records = batch.RecordArray;
        int kept = 0;
        for (int chunk = 0; chunk < matches.Length; chunk++)
        {
            for (ulong rest = matches[chunk]; rest != 0; rest &= rest - 1)
                records[kept++] = records[(chunk * Lanes.Count) + Lanes.First(rest)];
        }

        batch.Count = kept;
    }

    /// <summary>The classic BPF program for a link type.</summary>
    /// <remarks>BPF cannot ask the decoders. For a deep filter it sees through VLAN tags, MPLS labels and IPv6 extension headers only.</remarks>
    /// <exception cref="NotSupportedException">The filter looks at the innermost packet, which BPF cannot find.</exception>
    /// <exception cref="FilterException">The expression makes no sense on that link type.</exception>
    public BpfProgram Compile(LinkType linkType, bool optimize = true) => Compile(new FilterTarget(LinkTypes.Normalize(linkType)), optimize);

    /// <summary>The classic BPF program for an interface, whose netmask gives <c>ip broadcast</c> its meaning.</summary>
    /// <inheritdoc cref="Compile(LinkType, bool)" path="/remarks"/>
    /// <exception cref="FilterException">The expression makes no sense on the interface's link type.</exception>
    public BpfProgram Compile(CaptureInterface captureInterface, bool optimize = true)
    {
        ArgumentNullException.ThrowIfNull(captureInterface);
        return Compile(TargetOf(captureInterface), optimize);
    }

    /// <summary>The expression.</summary>
    public override string ToString() => Expression;

    /// <summary>Like <see cref="Apply"/> for a caller that only counts: the batch gets the right count, of the wrong packets.</summary>
    internal void ApplyToCount(PacketBatch batch)
    {
        int count = 0;
        foreach (ulong matches in StateOf(batch).Match())
            count += BitOperations.PopCount(matches);
        batch.Count = batch.NeedsOrder ? batch.Count : count;
    }

    /// <summary>The same filter for one input, whose warnings become this one's through the steps that it hands over.</summary>
    internal PacketFilter Branch(Action<Action> inTurn) => new(this, inTurn);

    /// <summary>Why the expression does not fit an interface; null if it does.</summary>
    internal FilterException? FindMisfit(CaptureInterface source) => FilterFor(TargetOf(source)).Misfit;

    /// <summary>A program that passes every match, and more if it <see cref="UsesDecoders"/>; null passes all.</summary>
    /// <exception cref="FilterException">The expression makes no sense on the interface's link type.</exception>
    internal BpfProgram? CompilePrefilter(CaptureInterface source) =>
        !UsesDecoders ? Compile(source) : FindMisfit(source) is { } misfit ? throw misfit : DeepFor(TargetOf(source)).CompilePrefilter();

    /// <summary>Compiles for an interface, and warns if no packet on it can match.</summary>
    internal ILinkFilter Prepare(CaptureInterface source)
    {
        FilterTarget target = TargetOf(source);
        ILinkFilter compiled = FilterFor(target);
        if (compiled.Misfit is { } misfit)
            Warn(CaptureWarningKind.FilterDoesNotFit, $"no packet on interface {source} matches the filter: {misfit.Reason}", $"misfit {target.LinkType}");
        else
            WarnIfNeverMatching(compiled, target);
        return compiled;
    }

    private BpfProgram Compile(FilterTarget target, bool optimize)
    {
        if (_tunnels is not null)
            throw new NotSupportedException("classic BPF cannot find the innermost packet; name the tunnel instead, as in 'vxlan and port 80'");
        CompiledFilter compiled = CompiledFor(target);
        if (compiled.Misfit is { } misfit)
            throw misfit;
        WarnIfNeverMatching(compiled, target);
        try
        {
            return optimize ? compiled.Program : compiled.AssembleUnoptimized();
        }
        catch (MisfitException error)
        {
            throw new FilterException(Expression, new TextSpan(0, Expression.Length), error.Message);
        }
    }

    private FilterTarget TargetOf(CaptureInterface source)
    {
        // A mask of all ones leaves no host bits, and says nothing of the network.
        uint netmask = _usesNetmask && source.Options.TryGet(InterfaceOptions.IPv4Address, out MaskedAddress address) ? BinaryPrimitives.ReadUInt32BigEndian(address.Netmask.GetAddressBytes()) : 0;
        return new FilterTarget(LinkTypes.Normalize(source.LinkType), netmask == uint.MaxValue ? 0 : netmask);
    }

    private ILinkFilter FilterFor(FilterTarget target) => UsesDecoders ? DeepFor(target) : CompiledFor(target);

    private CompiledFilter CompiledFor(FilterTarget target) => _compiled.GetOrAdd(target, static (key, filter) => filter.CompileBytes(key), this);

    private DeepFilter DeepFor(FilterTarget target) => _deep.GetOrAdd(target, static (key, filter) => new(filter.Expression, filter._root, key, filter._tunnels), this);

    private CompiledFilter CompileBytes(FilterTarget target)
    {
        var compiled = new CompiledFilter(Expression, _root, target, UsesDecoders ? Sight.Bytes : null);
        if (compiled.Misfit is { Suggestion: null } misfit && !UsesDecoders && DeepFor(target).Misfit is null)
            compiled.Misfit = new(Expression, new TextSpan(misfit.Position, misfit.Length), misfit.Reason, "With --deep the filter looks wherever the decoders find IP.");
        return compiled;
    }

    private FragmentTracker TrackFragments() => new(_tunnels, keepsPayload: true)
    {
        OnMissed = () => Warn(CaptureWarningKind.Unreliable, "some fragments came too long before the first of their packet to follow it, so the filter saw no ports in them"),
    };

    private bool Interpret(in PacketView packet)
    {
        if (_lastInterface is not { } last || last.Item1 != packet.Interface)
            _lastInterface = last = new(packet.Interface, Prepare(packet.Interface));
        if (last.Item2.Judge(packet, fragments: null) is { } verdict)
            return verdict;
        lock (_looseFragments)
            return last.Item2.Judge(packet, _looseFragments.Value) == true;
    }

    /// <summary>It takes a packet in parts, since a whole one would force the caller's loop to keep every packet in memory.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private bool Judge(PacketBatch? batch, long number, CaptureInterface source, ReadOnlySpan<byte> stored, PacketRecord record)
    {
        if (batch is null)
            return Interpret(new PacketView(source, stored, record, number, offset: -1));

        BatchState state = StateOf(batch);
        Verdicts verdicts = _lastVerdicts = state.Verdicts;
        if (!verdicts.AreFor(batch))
            verdicts.Set(state.Match());
        if (verdicts.On(number - batch.FirstNumber) is not Verdicts.Unknown and byte verdict)
            return verdict == Verdicts.Accepted;

        long offset = batch.Buffer.AsSpan().Overlaps(stored, out int start) ? Math.Max(-1, batch.BufferOffset + start) : -1;
        return Interpret(new PacketView(source, stored, record, number, offset, batch));
    }

    private BatchState StateOf(PacketBatch batch) =>
        _lastBatch is { } last && last.Matcher.Batch == batch ? last : _lastBatch = _batches.GetOrAdd(batch, static (key, filter) => filter.CreateState(key), this);

    private BatchState CreateState(PacketBatch batch)
    {
        // Where only the plain form fits, or only the deep one, there is nothing to compare.
        ILinkFilter Deep(CaptureInterface source) => Prepare(source) is { Misfit: null } && DeepFor(TargetOf(source)) is { Misfit: null } deep ? deep : Prepare(source);

        HiddenMatchWatch? watch = !_watchesHiddenMatches || batch.IsForked ? null : new(
            new BatchMatcher(batch, Deep, new FragmentTracker(tunnels: null, keepsPayload: true) { ReadsAhead = false }),
            message => Warn(CaptureWarningKind.FilterTrap, message, "hidden"));
        return new BatchState(new BatchMatcher(batch, Prepare, UsesDecoders && !batch.IsForked ? TrackFragments() : null), watch);
    }

    private void WarnIfNeverMatching(ILinkFilter compiled, FilterTarget target)
    {
        if (compiled.NeverMatches)
            Warn(CaptureWarningKind.FilterNeverMatches, $"the filter can never match a packet of link type {LinkTypes.NameOf(target.LinkType)}");
    }

    private void Warn(CaptureWarningKind kind, string message, string? topic = null)
    {
        lock (_warnings)
        {
            int before = _warnings.Warnings.Count;
            _warnings.Add(kind, message, topic);
            if (_warnings.Warnings.Count > before)
                _passOn?.Invoke(kind, message, topic);
        }
    }

    private sealed record BatchState(BatchMatcher Matcher, HiddenMatchWatch? Watch)
    {
        public Verdicts Verdicts { get; } = new(Matcher.Batch);

        public ReadOnlySpan<ulong> Match()
        {
            ReadOnlySpan<ulong> matches = Matcher.Match();
            Watch?.Inspect(matches);
            return matches;
        }
    }
}
