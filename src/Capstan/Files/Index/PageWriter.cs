using System.Runtime.CompilerServices;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Capstan.Files.Index;

/// <summary>Writes sorted sets of numbers, one after another, as pages of differences.</summary>
internal sealed class PageWriter
{
    private readonly List<(UInt128 First, int Offset)> _pages = [];
    private byte[] _bytes = [];
    private int _length, _tableStart, _pageEnd;
    private UInt128 _last;

    /// <summary>The finished tables.</summary>
    public ReadOnlySpan<byte> Written => _bytes.AsSpan(0, _tableStart);

    /// <summary>The length that the current table would have if it were finished now.</summary>
    public int TableLength => _length - _tableStart + (_pages.Count * NumberTable.PageEntryLength);

    /// <summary>Each number is above the last.</summary>
    public void Add(UInt128 number)
    {
        if (_length >= _pageEnd)
            StartPage(number);
        else
            AddLongStep(number - _last);
        _last = number;
    }

    /// <summary>The quick way for a table whose numbers all have 64 bits or fewer.</summary>
    public void Add(ReadOnlySpan<ulong> numbers)
    {
        (byte[] bytes, int length, ulong last) = (_bytes, _length, (ulong)_last);
        foreach (ulong number in numbers)
        {
            if (length < _pageEnd)
            {
                length = WriteStep(bytes, length, number - last);
            }
            else
            {
                _length = length;
                StartPage(number);
                bytes = _bytes;
            }

            last = number;
        }

        (_length, _last) = (length, last);
    }

    public NumberTable FinishTable(int keyShift = 0, int placeShift = 0)
    {
        int length = _pages.Count * NumberTable.PageEntryLength;
        Reserve(length);
        Span<byte> list = _bytes.AsSpan(_length, length);
        for (int page = 0; page < _pages.Count; page++)
        {
            (UInt128 first, int start) = _pages[page];
            int end = page + 1 < _pages.Count ? _pages[page + 1].Offset : _length;
            Span<byte> entry = list[(page * NumberTable.PageEntryLength)..];
            WriteUInt128LittleEndian(entry, first);
            WriteInt32LittleEndian(entry[16..], start);
            WriteInt32LittleEndian(entry[20..], end - start);
            WriteUInt32LittleEndian(entry[24..], Fingerprint.Checksum(_bytes.AsSpan(start..end)));
        }

        var table = new NumberTable(_length, _pages.Count, Fingerprint.Checksum(list), (byte)keyShift, (byte)placeShift);
        _tableStart = _length + length;
        DiscardTable();
        return table;
    }

    public void DiscardTable()
    {
        _length = _pageEnd = _tableStart;
        _pages.Clear();
    }

    /// <summary>Returns where it ends. Steps of one and of two bytes come mixed, so there is no branch between them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int WriteStep(byte[] bytes, int position, ulong step)
    {
        for (; step >= 1 << 14; step >>= 7)
            bytes[position++] = (byte)(step | 0x80);

        int more = (int)((0x7F - step) >> 63);
        bytes[position] = (byte)((int)step | (more << 7));
        bytes[position + 1] = (byte)(step >> 7);
        return position + 1 + more;
    }

    private void StartPage(UInt128 first)
    {
        Reserve(NumberTable.PageLength + NumberTable.LongestNumber);
        _pages.Add((first, _length));
        _pageEnd = _length + NumberTable.PageLength;
    }

    private void AddLongStep(UInt128 step)
    {
        for (; step > ulong.MaxValue; step >>= 7)
            _bytes[_length++] = (byte)((byte)step | 0x80);
        _length = WriteStep(_bytes, _length, (ulong)step);
    }

    private void Reserve(int length)
    {
        if (_bytes.Length - _length < length)
            Array.Resize(ref _bytes, Math.Max(2 * _bytes.Length, _length + length));
    }
}
