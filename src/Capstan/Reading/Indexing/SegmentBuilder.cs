using System.Buffers;
using Capstan.Files.Index;

namespace Capstan.Reading.Indexing;

/// <summary>Gathers the keys of batches, up to a bound on memory, and writes them as a segment. Then it serves for the next one.</summary>
internal sealed class SegmentBuilder(int granuleShift, int mostEntries)
{
    public const int UsualMostEntries = 1 << 20;

    private const int MostLongKeys = 1 << 17, MostLandings = 1 << 16;

    private readonly LongKeys _longKeys = new();
    private readonly List<Landing> _landings = [];
    private ulong[] _entries = [];
    private int _count, _firstGranule = -1, _lastGranule = -1;

    public bool IsEmpty => _firstGranule < 0;

    /// <summary>An empty one takes any batch.</summary>
    public bool HasRoomFor(KeyList keys) => IsEmpty
        || (_count + keys.Entries.Length + keys.IPv6.Count <= mostEntries && _longKeys.Count + keys.IPv6.Count <= MostLongKeys && _landings.Count < MostLandings);

    public void Add(BatchKeys batch)
    {
        foreach (Landing landing in batch.Landings)
        {
            int granule = (int)(landing.Offset >> granuleShift);
            if (granule > _lastGranule)
                _landings.Add(landing);
            (_firstGranule, _lastGranule) = (IsEmpty ? granule : _firstGranule, granule);
        }

        Reserve(_count + batch.Keys.Entries.Length + batch.Keys.IPv6.Count);
        batch.Keys.Entries.CopyTo(_entries.AsSpan(_count));
        _count += batch.Keys.Entries.Length;
        foreach ((UInt128 key, uint granule) in batch.Keys.IPv6)
        {
            if (_longKeys.TryAdd(key, granule, out uint number))
                _entries[_count++] = KeyList.Entry(KeyKind.IPv6, number, granule);
        }
    }

    /// <summary>Writes its tables in about so many bytes. High ports say least about a conversation, so they get what the others leave.</summary>
    public Segment Write(PageWriter pages, int budget)
    {
        int end = pages.Written.Length + budget, granules = _lastGranule - _firstGranule + 1;
        var tables = new NumberTable[Keys.Kinds + 1];
        foreach (Landing landing in _landings)
            pages.Add(landing.Number);
        tables[Keys.Kinds] = pages.FinishTable();

        ulong[] byKind = ArrayPool<ulong>.Shared.Rent(_count);
        int[] ends = EntrySort.ByKind(_entries.AsSpan(0, _count), byKind);
        ulong[] spare = ArrayPool<ulong>.Shared.Rent(Enum.GetValues<KeyKind>().Max(kind => EntriesOf(kind).Length));
        var fitter = new TableFitter(pages, _firstGranule, granules, (_entries, spare));
        double ipv6Part = EntriesOf(KeyKind.IPv6).Length / (1.0 + EntriesOf(KeyKind.IPv4).Length + EntriesOf(KeyKind.IPv6).Length);
        Fit(KeyKind.Protocol, 0.25);
        Fit(KeyKind.LowPort, 0.33);
        Fit(KeyKind.IPv6, Math.Clamp(1.5 * ipv6Part, 0.25, 0.8), _longKeys.Rank(EntriesOf(KeyKind.IPv6)));
        Fit(KeyKind.IPv4, 0.85);
        Fit(KeyKind.HighPort, 1);
        ArrayPool<ulong>.Shared.Return(byKind);
        ArrayPool<ulong>.Shared.Return(spare);
        Release();

        var segment = new Segment(_firstGranule, granules, tables);
        (_count, _firstGranule) = (0, -1);
        _landings.Clear();
        return segment;

        Span<ulong> EntriesOf(KeyKind kind) => byKind.AsSpan((kind == 0 ? 0 : ends[(int)kind - 1])..ends[(int)kind]);

        void Fit(KeyKind kind, double shareOfRest, UInt128[]? longKeys = null) =>
            tables[(int)kind] = fitter.Write(EntriesOf(kind), longKeys, (int)(shareOfRest * (end - pages.Written.Length)));
    }

    private void Reserve(int count)
    {
        if (count <= _entries.Length)
            return;

        // Few sizes, so that the pool keeps few arrays.
        ulong[] larger = ArrayPool<ulong>.Shared.Rent(Math.Max(count, count <= mostEntries / 64 ? mostEntries / 64 : mostEntries));
        _entries.AsSpan(0, _count).CopyTo(larger);
        Release();
        _entries = larger;
    }

    private void Release()
    {
        ArrayPool<ulong>.Shared.Return(_entries);
        _entries = [];
    }
}
