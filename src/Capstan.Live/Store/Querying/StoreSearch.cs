using Capstan.Editing.Merging;
using Capstan.Live.Store.Folder;
using Capstan.PcapNg;

namespace Capstan.Live.Store.Querying;

/// <summary>Reads the files that a selection needs. A file that is gone or damaged becomes a gap, and the search goes on.</summary>
internal sealed class StoreSearch(StoreFolder folder, PacketSelector selector, QueryWindow window, CoverageLedger ledger, WarningLog warnings, StoreQueryOptions options)
    : IDisposable
{
    private const int MostScopes = 20;

    private readonly HashSet<uint> _scopes = [];
    private readonly PacketBatch _batch = new() { BufferOffset = PacketBatch.NoOffset };

    /// <summary>Each file repeats the secrets that its packets need.</summary>
    private readonly HashSet<string> _secrets = [];

    /// <summary>The packets of the files before each, for a selection by number.</summary>
    private readonly Dictionary<long, long> _packetsBefore = [];
    private (long Number, long Packets, long Before) _newest;

    /// <summary>The last file that could not be read to its end. To try a later state of it would deliver its first packets again.</summary>
    private (long Number, long From, Exception Error)? _failed;

    public MergedSection Section { get; } = new();

    /// <summary>The file that was read last, while more can come of it.</summary>
    public StoredFileReader? Current { get; private set; }

    /// <summary>Takes each of the store's files in order, and later states of the last.</summary>
    public void Meet(StoredFile file)
    {
        ledger.Add(file.Entry);
        long before = file.Name.Number == _newest.Number ? _newest.Before : _newest.Before + _newest.Packets;
        _newest = (file.Name.Number, file.Entry.Packets, before);
        if (selector.Ranges is not null)
            _packetsBefore[file.Name.Number] = before;
        if (window.Period.Touches(file.Entry.Extent) && _scopes.Count < MostScopes && _scopes.Add(file.Entry.ScopeChecksum))
            ReadScope(file);
    }

    public bool MayHavePackets(StoredFile file) =>
        file.Entry.Packets > 0 && (!selector.HasWindow || window.Period.Touches(file.Entry.Times)) && RangesIn(file) is not [];

    /// <summary>Reads what a file says of gaps and drops, and its interfaces.</summary>
    /// <param name="file">The file.</param>
    /// <param name="untilInterface">Whether to stop at the first interface.</param>
    public void ReadNotes(StoredFile file, bool untilInterface = false)
    {
        try
        {
            using var reader = new StoredFileReader(folder, file, Section, warnings);
            foreach (PacketBatch batch in reader.ReadBlocks(_batch))
            {
                if (untilInterface && Section.InterfaceCount > 0)
                    return;
                ledger.Add(file.Entry, batch.BlockList);
            }
        }
        catch (Exception error) when (StoredFileReader.IsUnreadable(error))
        {
            // Reading its packets will tell how much of them is lost.
            if (!untilInterface && !MayHavePackets(file))
                Lose(file, file.Entry.Noted, error);
        }
    }

    /// <summary>The selected packets of a file that were not read before, in the order of the file, with the blocks that they need.</summary>
    public IEnumerable<PacketBatch> Read(StoredFile file)
    {
        if (_failed is var (number, from, failure) && number == file.Name.Number)
        {
            Lose(file, file.Entry.Extent with { From = from }, failure);
            yield break;
        }

        if (Current?.Stored.Name.Number != file.Name.Number)
            CloseCurrent();
        using IEnumerator<PacketBatch> batches = ReadOrThrow(file).GetEnumerator();
        for (long reached = long.MinValue; ;)
        {
            try
            {
                if (!batches.MoveNext())
                    break;
            }
            catch (FilterException)
            {
                // Another file may have an interface that it fits.
                break;
            }
            catch (Exception error) when (StoredFileReader.IsUnreadable(error))
            {
                _failed = (file.Name.Number, Math.Min(file.Entry.Extent.To, Math.Max(file.Entry.Extent.From, Period.Minus(reached, file.Entry.Disorder))), error);
                Lose(file, file.Entry.Extent with { From = _failed.Value.From }, error);
                CloseCurrent();
                break;
            }

            PacketBatch batch = batches.Current;
            reached = (batch.Count > 0 ? Period.Of(batch, batch.Records[^1]) : null) ?? reached;
            if (batch.Count > 0 || batch.BlockList.Count > 0 || options.IsServed)
                yield return batch;
        }

        if (file.IsClosed)
            CloseCurrent();
    }

    /// <exception cref="FilterException">The filter fits none of the interfaces that were met.</exception>
    public void ThrowIfFilterFitsNone()
    {
        if (selector.Filter is { } filter && Section.InterfaceCount > 0 && Section.Interfaces.All(source => filter.FindMisfit(source) is not null))
            throw filter.FindMisfit(Section.Interfaces[0])!;
    }

    public void Dispose() => CloseCurrent();

    private IEnumerable<PacketBatch> ReadOrThrow(StoredFile file)
    {
        (Current ??= new StoredFileReader(folder, file, Section, warnings)).Stored = file;
        var own = new PacketSelector
        {
            Filter = selector.Filter,
            Payload = selector.Payload,
            PayloadTunnels = selector.PayloadTunnels,
            From = window.From is { } from ? TimeBound.At(from) : null,
            To = window.To is { } to ? TimeBound.At(to) : null,
            Ranges = RangesIn(file),
        };
        foreach (PacketBatch batch in Current.Read(own, _batch, options.IsServed))
        {
            ledger.Add(file.Entry, batch.BlockList);
            batch.BlockList.RemoveAll(block => block is InterfaceStatisticsBlock || (block is DecryptionSecretsBlock && !IsNewSecret(block)));
            Section.Carry(batch);
            yield return batch;
        }
    }

    private void ReadScope(StoredFile file)
    {
        try
        {
            using var reader = new StoredFileReader(folder, file, Section, warnings);
            if (reader.ReadScope() is { } scope)
                ledger.Scopes.Add(scope);
        }
        catch (Exception error) when (StoredFileReader.IsUnreadable(error))
        {
            // The next file of the same scope will tell.
            _scopes.Remove(file.Entry.ScopeChecksum);
        }
    }

    private bool IsNewSecret(PcapNgBlock block) => _secrets.Add(Convert.ToBase64String(block.Bytes));

    private PacketRange[]? RangesIn(StoredFile file)
    {
        if (file.Name.Number <= options.After.File)
            return file.Name.Number < options.After.File ? [] : [new(options.After.Packet + 1, long.MaxValue)];

        long before = _packetsBefore.GetValueOrDefault(file.Name.Number);
        return selector.Ranges?.Where(range => range.Last > before && (!file.IsClosed || range.First <= before + file.Entry.Packets))
            .Select(range => new PacketRange(Math.Max(1, range.First - before), range.Last - before)).ToArray();
    }

    private void Lose(StoredFile file, Period period, Exception error)
    {
        bool isGone = StoreFolder.IsMissing(error);
        string reason = isGone ? "the store deleted these packets while the query ran" : $"{file.Name} cannot be read: {error.Message.Split(" : '")[0]}";
        ledger.AddUnread(period, reason, isFailure: !isGone);
    }

    private void CloseCurrent()
    {
        Current?.Dispose();
        Current = null;
    }
}
