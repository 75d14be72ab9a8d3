namespace Capstan.Editing.Edits;

/// <summary>The keys of the packets in a window, oldest first, in a hash table. Packets are numbered from 1, so 0 is none.</summary>
internal sealed class RecentPackets(DuplicateRule rule, WarningLog warnings, int maxPackets = 1 << 20, int maxBytes = 128 << 20)
{
    private readonly long _window = rule.Packets;
    private readonly bool _isTimed = rule.Nanoseconds is not null;
    private readonly Int128 _duration = rule.Nanoseconds.GetValueOrDefault();
    private Entry[] _entries = new Entry[256];
    private long[] _buckets = new long[512];
    private byte[] _bytes = new byte[32 << 10];
    private long _oldest = 1, _next = 1;

    /// <summary>Positions count all bytes ever added: that of the buffer's first byte, and that of the next key.</summary>
    private long _origin, _end;
    private bool _hasWarned;

    private long LiveBytes => _oldest == _next ? 0 : _end - At(_oldest).Position;

    /// <summary>Forgets what has left the window, and returns room for the next packet's key.</summary>
    public Span<byte> Reserve(int length, Int128 time)
    {
        while (_oldest < _next && (_next - _oldest >= _window || (_isTimed && time - At(_oldest).Time > _duration)))
            _oldest++;
        for (; _oldest < _next && (_next - _oldest >= maxPackets || LiveBytes + length > maxBytes); _oldest++)
        {
            if (!_hasWarned && IsNear(At(_oldest), time))
                ReportFull();
        }

        if (_next - _oldest == _entries.Length)
            GrowTable();
        if (_end - _origin + length > _bytes.Length)
            MakeRoom(length);
        return _bytes.AsSpan((int)(_end - _origin), length);
    }

    /// <summary>Adds the key that was written to the reserved room. Returns whether the window had an equal one.</summary>
    public bool Add(int length, uint hash, Int128 time)
    {
        ReadOnlySpan<byte> key = _bytes.AsSpan((int)(_end - _origin), length);
        ref long bucket = ref _buckets[hash & (_buckets.Length - 1)];
        bool isDuplicate = false;
        for (ref long link = ref bucket; link >= _oldest; link = ref At(link).Previous)
        {
            ref Entry entry = ref At(link);
            if (entry.Hash != hash || !key.SequenceEqual(_bytes.AsSpan((int)(entry.Position - _origin), entry.Length)))
                continue;

            // The new packet stands in for the old one, so that equal packets never make a long chain.
            isDuplicate = IsNear(entry, time);
            (link, entry.Length) = (entry.Previous, Entry.Replaced);
            break;
        }

        At(_next) = new Entry { Position = _end, Length = length, Hash = hash, Previous = bucket, Time = time };
        bucket = _next++;
        _end += length;
        return isDuplicate;
    }

    private ref Entry At(long number) => ref _entries[number & (_entries.Length - 1)];

    private bool IsNear(in Entry entry, Int128 time) => !_isTimed || Int128.Abs(time - entry.Time) <= _duration;

    private void ReportFull()
    {
        _hasWarned = true;
        warnings.Add(CaptureWarningKind.Skipped, $"the window for duplicates holds at most {maxPackets} packets or {maxBytes >> 20} MiB, so those further apart were kept");
    }

    private void GrowTable()
    {
        Entry[] old = _entries;
        (_entries, _buckets) = (new Entry[2 * old.Length], new long[4 * old.Length]);
        for (long number = _oldest; number < _next; number++)
        {
            ref Entry entry = ref At(number);
            entry = old[number & (old.Length - 1)];
            if (entry.Length == Entry.Replaced)
                continue;
            ref long bucket = ref _buckets[entry.Hash & (_buckets.Length - 1)];
            (entry.Previous, bucket) = (bucket, number);
        }
    }

    /// <summary>Moves the keys to the front. A third of the buffer is then free, so each byte moves only a few times.</summary>
    private void MakeRoom(int length)
    {
        long live = LiveBytes, needed = (live + length) * 3 / 2;
        byte[] target = needed <= _bytes.Length ? _bytes : GC.AllocateUninitializedArray<byte>((int)Math.Max(needed, Math.Min(2 * needed, maxBytes * 3L / 2)));
        _bytes.AsSpan((int)(_end - live - _origin), (int)live).CopyTo(target);
        (_bytes, _origin) = (target, _end - live);
    }

    private struct Entry
    {
        /// <summary>The length of an entry that is in no chain.</summary>
        public const int Replaced = -1;

        public Int128 Time;
        public long Position, Previous;
        public int Length;
        public uint Hash;
    }
}
