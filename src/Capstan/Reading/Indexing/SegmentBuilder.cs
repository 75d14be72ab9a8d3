using System.Buffers;
using System.Runtime.CompilerServices;
using Capstan.Files.Index;

namespace Capstan.Reading.Indexing;

/// <summary>Gathers the keys of batches, up to a bound on memory, and writes them as a segment. Then it serves for the next one.</summary>
internal sealed class SegmentBuilder(int granuleShift, int mostEntries)
{
    public const int UsualMostEntries = 1 << 20;

    private const int MostLongKeys = 1 << 17, MostLandings = 1 << 16;

    private readonly LongKeys _longKeys = new();
    private readonly List<Landing> _landings = [];
    private readonly EntryLog[] _logs = new EntryLog[Keys.Kinds];
    private NumberTable[] _tables = new NumberTable[Keys.Kinds + 1];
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

        EntryLog[] logs = _logs;
        foreach (ulong entry in batch.Keys.Entries)
            logs[(byte)(entry >> KeyList.KindShift)].Add(entry);
        foreach ((UInt128 key, uint granule) in batch.Keys.IPv6)
        {
            if (_longKeys.TryAdd(key, granule, out uint number))
                logs[(int)KeyKind.IPv6].Add(KeyList.Entry(KeyKind.IPv6, number, granule));
        }

        _count = logs.Sum(static log => log.Entries.Length);
    }

    /// <summary>Writes its tables in about so many bytes. High ports say least about a conversation, so they get what the others leave.</summary>
    public Segment Write(PageWriter pages, int budget)
    {
        int end = pages.Written.Length + budget, granules = _lastGranule - _firstGranule + 1;
        var tables = new NumberTable[Keys.Kinds + 1];
        foreach (Landing landing in _landings)
            pages.Add(landing.Number);
        tables[Keys.Kinds] = pages.FinishTable();

        int longest = _logs.Max(static log => log.Entries.Length);
        (ulong[] First, ulong[] Second) spare = (ArrayPool<ulong>.Shared.Rent(longest), ArrayPool<ulong>.Shared.Rent(longest));
        var fitter = new TableFitter(pages, _firstGranule, granules, spare);
        double ipv6Part = EntriesOf(KeyKind.IPv6).Length / (1.0 + EntriesOf(KeyKind.IPv4).Length + EntriesOf(KeyKind.IPv6).Length);
        Fit(KeyKind.Protocol, 0.25);
        Fit(KeyKind.LowPort, 0.25);
        Fit(KeyKind.IPv6, Math.Clamp(1.2 * ipv6Part, 0.15, 0.9), _longKeys.Rank(EntriesOf(KeyKind.IPv6)));
        Fit(KeyKind.IPv4, 0.92);
        Fit(KeyKind.HighPort, 1);
        ArrayPool<ulong>.Shared.Return(spare.First);
        ArrayPool<ulong>.Shared.Return(spare.Second);
        foreach (ref EntryLog log in _logs.AsSpan())
            log.Release();

        var segment = new Segment(_firstGranule, granules, tables);
        (_count, _firstGranule, _tables) = (0, -1, tables);
        _landings.Clear();
        return segment;

        Span<ulong> EntriesOf(KeyKind kind) => _logs[(int)kind].Entries;

        void Fit(KeyKind kind, double shareOfRest, UInt128[]? longKeys = null) =>
            tables[(int)kind] = fitter.Write(EntriesOf(kind), longKeys, (int)(shareOfRest * (end - pages.Written.Length)), _tables[(int)kind]);
    }

    /// <summary>The entries of one kind. Its arrays are pooled, as a recorder needs the same ones for file after file.</summary>
    private struct EntryLog
    {
        private ulong[]? _entries;
        private int _count;

        public readonly Span<ulong> Entries => _entries.AsSpan(0, _count);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(ulong entry)
        {
            if (_entries is null || _count == _entries.Length)
                Grow();
            _entries![_count++] = entry;
        }

        public void Release()
        {
            if (_entries is not null)
                ArrayPool<ulong>.Shared.Return(_entries);
            this = default;
        }

        /// <summary>In few steps, so that the pool keeps few arrays.</summary>
        private void Grow()
        {
            (ulong[] larger, int count) = (ArrayPool<ulong>.Shared.Rent(Math.Max(1 << 14, (_count < UsualMostEntries ? 8 : 2) * _count)), _count);
            Entries.CopyTo(larger);
            Release();
            (_entries, _count) = (larger, count);
        }
    }
}
