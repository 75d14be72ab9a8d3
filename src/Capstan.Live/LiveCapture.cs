using System.Diagnostics;
using System.Runtime.CompilerServices;
using Capstan.Live.Local;
using Capstan.Live.Remote;
using Capstan.Live.Sources;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;

namespace Capstan.Live;

/// <summary>Packets as they come, from one source or from several merged by time.</summary>
/// <remarks>One thread reads at a time. Any thread may stop it, change its filter, or ask for statistics.</remarks>
/// <example><code>
/// await using var capture = await LiveCapture.OpenAsync(["eth0"], new() { Filter = PacketFilter.Parse("udp port 53") }, token);
/// await foreach (Packet packet in capture.ReadAllAsync(token))
///     Console.WriteLine($"{packet.Timestamp} {packet.Interface.Name}");
/// </code></example>
public sealed class LiveCapture : IPacketSource, IDisposable, IAsyncDisposable
{
    private static readonly TimeSpan LongestWait = TimeSpan.FromHours(1);

    private readonly Progress[] _sources;
    private readonly IPacketFeed _feed;
    private readonly Timestamp _start = Timestamp.Now;
    private readonly Lock _reading = new();
    private volatile bool _isDisposed;
    private volatile bool _hasSetFilter;

    /// <summary>Copies that were taken from a batch, and are yet to be handed out one by one.</summary>
    private readonly Queue<Packet> _copies = [];

    internal LiveCapture(LiveSource[] sources, SourceContext context)
    {
        _sources = [.. sources.Select(static source => new Progress(source))];
        _feed = _sources is [{ Source: { IsPunctual: true, Interface: not null } } only] ? new DirectFeed(only, context) : new MergedFeed(_sources, context);
        Context = context;
        Interfaces = [.. sources.Select(static source => source.Interface).OfType<CaptureInterface>()];
        Delay = (2 * context.Options.BufferTimeout) + (sources.Length > 1 ? context.Options.MergeWait : TimeSpan.Zero);
    }

    /// <summary>The interfaces of its sources, in the order named. A capture stream is not listed: it declares its own as it goes.</summary>
    public IReadOnlyList<CaptureInterface> Interfaces { get; }

    /// <summary>How long after its arrival a packet can still be on its way to the reader.</summary>
    internal TimeSpan Delay { get; }

    internal SourceContext Context { get; }

    /// <summary>Whether each source is giving its packets, in the order named. It waits for nothing.</summary>
    internal IEnumerable<bool> AreSourcesUp => _sources.Select(static each => each is { Failure: null, Source: { IsRunning: true, OpenGap: null } });

    /// <summary>The files that it may be reading.</summary>
    internal IEnumerable<string> Paths => _sources.Select(static each => each.Source.Path).OfType<string>();

    /// <summary>The interfaces of this machine.</summary>
    /// <exception cref="LiveCaptureException">The system's capture library is missing, or the system does not answer.</exception>
    public static IReadOnlyList<InterfaceInfo> ListInterfaces() => LocalInterfaces.List();

    /// <summary>The interfaces of the agent at a URL such as <c>acn://host</c> or <c>rpcap://host</c>, or with <c>acn://*</c> those of every unit of the site.</summary>
    /// <remarks>The units are asked all at once. One that does not answer is skipped, with a warning.</remarks>
    /// <exception cref="LiveCaptureException">No agent answers.</exception>
    /// <exception cref="FormatException">The URL is not valid.</exception>
    public static IReadOnlyList<InterfaceInfo> ListInterfaces(string url, LiveCaptureOptions? options = null) =>
        RemoteSources.List(url ?? throw new ArgumentNullException(nameof(url)), new SourceContext(options ?? new()));

    /// <inheritdoc cref="ListInterfaces(string, LiveCaptureOptions?)"/>
    public static Task<IReadOnlyList<InterfaceInfo>> ListInterfacesAsync(string url, LiveCaptureOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(url);
        return Task.Factory.StartNew(() => ListInterfaces(url, options), cancellationToken, TaskCreationOptions.LongRunning, TaskScheduler.Default).WaitAsync(cancellationToken);
    }

    /// <inheritdoc cref="OpenAsync(IEnumerable{string}, LiveCaptureOptions?, CancellationToken)"/>
    public static LiveCapture Open(string source, LiveCaptureOptions? options = null) => OpenAsync(source, options).GetAwaiter().GetResult();

    /// <inheritdoc cref="OpenAsync(IEnumerable{string}, LiveCaptureOptions?, CancellationToken)"/>
    public static LiveCapture Open(IEnumerable<string> sources, LiveCaptureOptions? options = null) => OpenAsync(sources, options).GetAwaiter().GetResult();

    /// <inheritdoc cref="OpenAsync(IEnumerable{string}, LiveCaptureOptions?, CancellationToken)"/>
    public static Task<LiveCapture> OpenAsync(string source, LiveCaptureOptions? options = null, CancellationToken cancellationToken = default) =>
        OpenAsync([source ?? throw new ArgumentNullException(nameof(source))], options, cancellationToken);

    /// <summary>Opens sources and starts capturing. A source is an interface's name, a URL, a site name, the path of a capture or FIFO, or "-" for standard input.</summary>
    /// <remarks>Every source is capturing on return. Among several, an agent that is unavailable gets a warning and a gap, and is tried again.</remarks>
    /// <exception cref="LiveCaptureException">A source cannot be opened.</exception>
    /// <exception cref="FilterException">The filter fits none of the sources.</exception>
    public static async Task<LiveCapture> OpenAsync(IEnumerable<string> sources, LiveCaptureOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(sources);
        var context = new SourceContext((options ?? new()).ForSources());
        return new LiveCapture(await SourceOpener.OpenAllAsync(sources, context, cancellationToken).ConfigureAwait(false), context);
    }

    /// <summary>Waits for the next packets; null after <see cref="Stop"/>, or when every source has ended.</summary>
    /// <remarks>The batch is borrowed until the next read. Its packets are numbered from 1 in the order delivered.</remarks>
    /// <exception cref="LiveCaptureException">Every source was lost. Their packets were delivered first.</exception>
    public PacketBatch? ReadBatch() => ReadBatch(CancellationToken.None);

    /// <inheritdoc cref="ReadBatch()"/>
    public PacketBatch? ReadBatch(CancellationToken cancellationToken)
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        using CancellationTokenRegistration waking = cancellationToken.UnsafeRegister(static feed => (feed as IPacketFeed)?.Wake(), _feed);
        while (true)
        {
            cancellationToken.ThrowIfCancellationRequested();
            if (ReadFeed(LongestWait) is not { Count: 0, Blocks.Count: 0 } and var batch)
                return batch;
        }
    }

    /// <inheritdoc cref="ReadBatch()"/>
    public ValueTask<PacketBatch?> ReadBatchAsync(CancellationToken cancellationToken = default) => new(Task.Run(() => ReadBatch(cancellationToken), cancellationToken));

    /// <summary>Like <see cref="ReadBatch()"/>, but it returns after at most the given time, and the batch can be empty.</summary>
    /// <remarks>The batch is borrowed until the next read.</remarks>
    public PacketBatch? ReadBatch(TimeSpan wait)
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        return ReadFeed(wait < TimeSpan.Zero || wait > LongestWait ? LongestWait : wait);
    }

    /// <summary>Waits for the next packet, and returns a copy; null when the capture has ended. After a cancellation, the next call goes on where it left off.</summary>
    /// <remarks>It shares its place with <see cref="ReadAllAsync"/>. Both take a whole batch at a time, which <see cref="ReadBatch()"/> then does not see.</remarks>
    /// <exception cref="LiveCaptureException">Every source was lost. Their packets were delivered first.</exception>
    public Packet? ReadPacket(CancellationToken cancellationToken = default)
    {
        cancellationToken.ThrowIfCancellationRequested();
        while (_copies.Count == 0)
        {
            if (!CopyBatch(cancellationToken))
                return null;
        }

        return _copies.Dequeue();
    }

    /// <summary>Enumerates copies of the packets until the capture ends. After a break or a cancellation, a new enumeration goes on where it left off.</summary>
    /// <exception cref="LiveCaptureException">Every source was lost. Their packets were delivered first.</exception>
    public async IAsyncEnumerable<Packet> ReadAllAsync([EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        while (_copies.Count > 0 || await Task.Run(() => CopyBatch(cancellationToken), cancellationToken).ConfigureAwait(false))
        {
            while (_copies.Count > 0)
            {
                cancellationToken.ThrowIfCancellationRequested();
                yield return _copies.Dequeue();
            }
        }
    }

    /// <summary>Changes the filter of every source; null passes all. Packets that were already taken can still follow.</summary>
    /// <exception cref="FilterException">It does not fit one of the sources. All keep their old filter.</exception>
    /// <exception cref="LiveCaptureException">An agent refuses it. That source and those after it keep their old filter.</exception>
    public void SetFilter(PacketFilter? filter)
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        Action[] changes = [.. _sources.Select(source => source.Source.PrepareFilter(filter))];
        _hasSetFilter |= Selects(filter);
        foreach (Action change in changes)
            change();
    }

    /// <summary>Sends a packet, from its link-layer header on, on the one local interface that is being captured.</summary>
    /// <exception cref="LiveCaptureException">There are several sources, or the source cannot send this packet.</exception>
    public void Send(ReadOnlySpan<byte> packet)
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        (_sources is [var only] ? only.Source : throw new LiveCaptureException(LiveErrorKind.NotSupported, "only a capture of one interface can send")).Send(packet);
    }

    /// <summary>The counts of each source so far, in the order named. Agents are asked all at once, and get ten seconds to answer.</summary>
    public IReadOnlyList<SourceStatistics> GetStatistics() => GetStatistics(2 * Sockets.Patience);

    /// <summary>Like <see cref="GetStatistics()"/>, with the time that agents get. With zero none is asked, and their drops are those that they last told.</summary>
    public IReadOnlyList<SourceStatistics> GetStatistics(TimeSpan wait)
    {
        List<Func<bool>> awaited = wait == TimeSpan.Zero ? [] : [.. _sources.Select(static each => each.Source.RequestCounts())];
        for (long start = Stopwatch.GetTimestamp(); ; Thread.Sleep(1))
        {
            awaited.RemoveAll(static isOver => isOver());
            if (awaited.Count == 0 || (wait > TimeSpan.Zero && Stopwatch.GetElapsedTime(start) > wait))
                return [.. _sources.Select(StatisticsOf)];
        }
    }

    /// <summary>The same counts as pcapng blocks, after a notice of each gap that has not ended, to be written at the end of a file.</summary>
    public IReadOnlyList<PcapNgBlock> GetStatisticsBlocks() => ToBlocks(GetStatistics());

    /// <summary>Asks agents for their counts, and leaves the answers for later reads to take.</summary>
    internal void RequestStatistics() => Array.ForEach(_sources, static each => each.Source.RequestCounts());

    /// <summary>Warns of drops as they happen, until the result is disposed.</summary>
    internal IDisposable WatchDrops() => new DropWatch([.. Context.Sources], Context, TimeProvider.System);

    /// <summary>Refuses a source that comes back with another link type, which would end a pcap recording.</summary>
    internal void KeepLinkTypes() => Context.HasOneLinkType = true;

    /// <inheritdoc cref="IPacketFeed.Read"/>
    internal PacketBatch? ReadFeed(TimeSpan wait, int limit = int.MaxValue)
    {
        lock (_reading)
            return _isDisposed ? null : _feed.Read(wait, limit);
    }

    internal List<PcapNgBlock> ToBlocks(IReadOnlyList<SourceStatistics> statistics)
    {
        List<PcapNgBlock> blocks = [.. _sources.SelectMany(static each => each.StateOpenGap())];
        Timestamp now = Timestamp.Now;

        // Sources count after the filter, so the count before it is known only if there never was one.
        bool isUnfiltered = !_hasSetFilter && !Selects(Context.Options.Filter) && Context.Options.Direction == CaptureDirection.Both;
        foreach ((Progress progress, SourceStatistics counts) in _sources.Zip(statistics))
        {
            if (progress.Source.Interface is not { } source)
                continue;

            blocks.Add(new InterfaceStatisticsBlock(source, now,
            [
                StatisticsOptions.StartTicks.Create(source.ToTicks(_start)),
                StatisticsOptions.EndTicks.Create(source.ToTicks(now)),
                .. isUnfiltered ? (PcapNgOption[])[StatisticsOptions.Received.Create((ulong)counts.Received)] : [],
                StatisticsOptions.DroppedByInterface.Create((ulong)counts.DroppedByInterface),
                StatisticsOptions.Accepted.Create((ulong)counts.Received),
                StatisticsOptions.DroppedBySystem.Create((ulong)counts.Dropped),
                StatisticsOptions.Delivered.Create((ulong)counts.Delivered),
                .. counts.Late > 0 ? (PcapNgOption[])[CommonOptions.Comment.Create($"{counts.Late} packets came too late to be put in time order")] : [],
                .. counts.Failure is { } failure ? (PcapNgOption[])[CommonOptions.Comment.Create($"lost: {failure}"), GapNotice.StatedElsewhere] : [],
            ]));
        }

        return blocks;
    }

    /// <summary>Takes no more packets. Reading goes on through those that were already taken, and then ends.</summary>
    public void Stop() => _feed.Stop();

    /// <summary>Closes the sources. A read in progress on another thread ends first.</summary>
    public void Dispose()
    {
        if (Interlocked.Exchange(ref _isDisposed, true))
            return;
        _feed.Stop();
        lock (_reading)
            _feed.Dispose();
    }

    /// <inheritdoc cref="Dispose"/>
    public ValueTask DisposeAsync() => new(Task.Run(Dispose));

    private static bool Selects(PacketFilter? filter) => !string.IsNullOrWhiteSpace(filter?.Expression);

    private static SourceStatistics StatisticsOf(Progress progress)
    {
        SourceCounts counts = progress.Source.GetCounts();
        return new SourceStatistics(progress.Source.Name)
        {
            Received = counts.Received,
            Dropped = counts.Dropped,
            DroppedByInterface = counts.DroppedByInterface,
            Delivered = progress.Delivered,
            Late = progress.Late,
            Failure = progress.Failure ?? progress.Source.Failure,
        };
    }

    private bool CopyBatch(CancellationToken cancellationToken)
    {
        if (ReadBatch(cancellationToken) is not { } batch)
            return false;
        foreach (PacketView packet in batch)
            _copies.Enqueue(packet.ToPacket());
        return true;
    }
}
