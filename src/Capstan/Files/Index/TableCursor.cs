using static System.Buffers.Binary.BinaryPrimitives;

namespace Capstan.Files.Index;

/// <summary>Goes forward through a table's numbers. It reads and checks only the pages that it stops in.</summary>
internal sealed class TableCursor
{
    private readonly IndexFile _file;
    private readonly byte[] _list;
    private readonly int _pages;
    private byte[] _steps = [];
    private int _page = -1, _position;

    public TableCursor(IndexFile file, NumberTable table)
    {
        (_file, _pages) = (file, table.Pages);
        _list = file.ReadPages(table.Offset, (long)table.Pages * NumberTable.PageEntryLength, table.Checksum);
    }

    public UInt128 Current { get; private set; }

    private bool HasEnded => _page >= _pages;

    /// <summary>Moves on, if need be, to the first number that is at least as given. False if there is none.</summary>
    public bool Reach(UInt128 least)
    {
        if (HasEnded || _pages == 0)
            return false;

        (int low, int high) = (Math.Max(_page, 0), _pages - 1);
        while (low < high)
        {
            int middle = (low + high + 1) / 2;
            (low, high) = ReadUInt128LittleEndian(EntryOf(middle)) <= least ? (middle, high) : (low, middle - 1);
        }

        if (low != _page)
            Load(low);
        while (Current < least)
        {
            if (!MoveNext())
                return false;
        }

        return true;
    }

    public bool MoveNext()
    {
        if (_position == _steps.Length)
            return Load(_page + 1);

        byte part = _steps[_position++];
        Current += part < 0x80 ? part : ReadLongStep(part);
        return true;
    }

    private UInt128 ReadLongStep(byte part)
    {
        UInt128 step = part & 0x7Fu;
        for (int shift = 7; part >= 0x80; shift += 7)
        {
            IndexFormat.Require(_position < _steps.Length && shift < 128);
            part = _steps[_position++];
            step |= (UInt128)(part & 0x7Fu) << shift;
        }

        return step;
    }

    private bool Load(int page)
    {
        _page = page;
        if (HasEnded)
            return false;

        ReadOnlySpan<byte> entry = EntryOf(page);
        uint length = ReadUInt32LittleEndian(entry[20..]);
        IndexFormat.Require(length < NumberTable.PageLength + NumberTable.LongestNumber);
        _steps = _file.ReadPages(ReadInt32LittleEndian(entry[16..]), length, ReadUInt32LittleEndian(entry[24..]));
        (Current, _position) = (ReadUInt128LittleEndian(entry), 0);
        return true;
    }

    private ReadOnlySpan<byte> EntryOf(int page) => _list.AsSpan(page * NumberTable.PageEntryLength, NumberTable.PageEntryLength);
}
