using System.Runtime.ExceptionServices;
using Capstan.Editing.Merging;
using Capstan.Reading.Gaps;

namespace Capstan;

/// <summary>Joins any number of captures into one section, by time or one after another, with their interfaces, secrets, names, comments and statistics.</summary>
/// <remarks>Packets of the same nanosecond come in the order of the inputs. Each input keeps its own order, so use a <see cref="PacketSorter"/> on one that is not in time order.</remarks>
/// <example><code>
/// using var merger = PacketMerger.Open([new("a.pcap"), new("b.pcapng") { Clock = new(1_500_000_000) }]);
/// while (merger.ReadBatch() is { } batch)
///     writer.Write(batch);
/// </code></example>
public sealed class PacketMerger : IPacketSource, IDisposable
{
    private const int RunsAtOnce = 128;

    private readonly MergeOptions _options;
    private readonly InputFeed[] _feeds;
    private readonly SpillFile _spill;
    private readonly int _maxOpen;
    private readonly IEnumerator<PacketBatch> _batches;
    private PacketBatch? _last;
    private ExceptionDispatchInfo? _firstError;
    private PacketSelector? _conditions;

    private PacketMerger(IEnumerable<MergeInput> inputs, MergeOptions options)
    {
        _options = options;
        _feeds = [.. inputs.Select(input => new InputFeed(input, Section, options, options.OnError ?? ((_, error) => _firstError ??= ExceptionDispatchInfo.Capture(error))))];
        _spill = new SpillFile(options.TemporaryFolder, Section);
        _maxOpen = _feeds.Length > 1 ? OpenFileLimit.Allow(options.MaxOpenFiles) : 1;
        _batches = Deliver().GetEnumerator();
    }

    /// <summary>How many of the inputs turned out to be captures.</summary>
    public int OpenedInputCount => _feeds.Count(static feed => feed.HasOpened);

    /// <summary>The size of all inputs as stored; null if one is a pipe or no file.</summary>
    public long? Length => Array.TrueForAll(_feeds, static feed => feed.Length is not null) ? _feeds.Sum(static feed => feed.Length) : null;

    /// <summary>The bytes read from the inputs as stored. Another thread may poll this to show progress.</summary>
    public long BytesRead => _feeds.Sum(static feed => feed.BytesRead);

    internal MergedSection Section { get; } = new();

    /// <summary>Reads the start of every input.</summary>
    public static PacketMerger Open(IEnumerable<MergeInput> inputs, MergeOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(inputs);
        var merger = new PacketMerger(inputs, options ?? new());
        try
        {
            merger.Survey();
            return merger;
        }
        catch
        {
            merger.Dispose();
            throw;
        }
    }

    /// <inheritdoc/>
    /// <exception cref="FilterException">The selector's filter fits no interface of any input.</exception>
    /// <exception cref="NotSupportedException">A corrected time is one that a capture cannot hold.</exception>
    public PacketBatch? ReadBatch()
    {
        if (_batches.MoveNext())
            return _last = _batches.Current;
        _last?.Expire();
        _firstError?.Throw();
        return null;
    }

    /// <summary>Closes the files that it opened, and removes the temporary one.</summary>
    public void Dispose()
    {
        _batches.Dispose();
        Array.ForEach(_feeds, static feed => feed.Dispose());
        _spill.Dispose();
    }

    private void Survey()
    {
        // The last place is kept for the file that is being surveyed.
        for (int index = 0; index < _feeds.Length; index++)
            _feeds[index].Survey(staysOpen: _feeds.Length <= _maxOpen || index < _maxOpen - 1);
        if (_options.Selector is not { SelectsByCountAlone: false } selector)
            return;

        _conditions = selector.Copy(limit: null, origin: _feeds.Min(static feed => feed.FirstTime));
        foreach (InputFeed feed in _feeds)
            feed.Selector = _conditions;
    }

    private IEnumerable<PacketBatch> Deliver()
    {
        // Only pcapng can still declare an interface that fits.
        if (Section.Interfaces.All(static source => source.Section?.Format == CaptureFormat.Pcap))
            ThrowIfFilterFitsNone();

        PacketBatch header = Section.Label(new() { BufferOffset = PacketBatch.NoOffset, FirstNumber = 1 });
        header.BlockList.AddRange(Section.MakeHeader());
        bool mayStateGaps = GapSearch.MayStateGaps(header.BlockList[0].Options);
        yield return header;

        Timestamp? latest = null;
        long count = 0, limit = _options.Selector?.Limit ?? long.MaxValue;
        bool renumbers = _options.Concatenate || _feeds.Length == 1;
        foreach (IPacketSource source in renumbers ? (IPacketSource[])_feeds : [MergeByTime()])
        {
            while (count < limit && source.ReadBatch() is { } batch)
            {
                batch.Count = (int)Math.Min(batch.Count, limit - count);
                batch.FirstNumber = count + 1;
                for (int i = 0; renumbers && i < batch.Count; i++)
                    batch.RecordArray[i].Ordinal = (ushort)i;
                batch.Version++;
                count += batch.Count;
                Section.Carry(batch);
                if (count == limit && batch.Count > 0)
                    latest = batch[batch.Count - 1].Timestamp;
                yield return batch;
            }

            // A gap is stated some time after it starts. A pipe may never end, so it is not searched.
            while (mayStateGaps && latest is not null && Length is not null && source.ReadBatch() is { } later)
            {
                if (GapSearch.KeepNotices(later, latest))
                    yield return later;
            }
        }

        if (count == limit)
            _conditions?.StopEarly();
        ThrowIfFilterFitsNone();
    }

    private Tournament MergeByTime() => _feeds.Length <= _maxOpen
        ? new Tournament(_feeds, Section, mayWait: Length is null)
        : _spill.Merge([.. _feeds.Chunk(_maxOpen).Select(group => _spill.Store(new Tournament(group, Section)))], RunsAtOnce);

    private void ThrowIfFilterFitsNone()
    {
        if (_options.Selector?.Filter is { } filter && Section.InterfaceCount > 0 && Section.Interfaces.All(source => filter.FindMisfit(source) is not null))
            throw filter.FindMisfit(Section.Interfaces[0])!;
    }
}
