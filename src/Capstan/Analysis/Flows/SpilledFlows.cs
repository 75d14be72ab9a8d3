using System.Buffers.Binary;
using Capstan.Files;
using Capstan.Printing;

namespace Capstan.Analysis.Flows;

/// <summary>A sorted run of flows in a temporary file, as short blocks that each start with their length.</summary>
internal sealed class SpilledFlows
{
    private const int BlockLength = 8 << 10, WriteLength = 60 << 10;

    private readonly ScratchFile _file;
    private readonly long _end;
    private long _position;
    private byte[] _block = [];
    private int _read, _length;

    /// <summary>Writes the run.</summary>
    public SpilledFlows(ScratchFile file, IEnumerable<Flow> flows)
    {
        (_file, _position) = (file, file.Length);
        (TextBuffer block, TextBuffer blocks) = (new(), new());
        foreach (Flow flow in flows)
        {
            FlowRecord.Write(block, flow);
            if (block.Length >= BlockLength)
                EndBlock(block, blocks, WriteLength);
        }

        EndBlock(block, blocks, 0);
        _end = file.Length;
    }

    public Flow Current { get; private set; } = null!;

    public bool MoveNext()
    {
        while (_read == _length)
        {
            if (_position == _end)
                return false;
            ReadBlock();
        }

        ReadOnlySpan<byte> rest = _block.AsSpan(_read.._length);
        Current = FlowRecord.Read(ref rest);
        _read = _length - rest.Length;
        return true;
    }

    private void EndBlock(TextBuffer block, TextBuffer blocks, int writeLength)
    {
        BinaryPrimitives.WriteInt32LittleEndian(blocks.Reserve(sizeof(int)), block.Length);
        blocks.Advance(sizeof(int)).Append(block.Written);
        block.Length = 0;
        if (blocks.Length < writeLength)
            return;
        _file.Append(blocks.Written);
        blocks.Length = 0;
    }

    private void ReadBlock()
    {
        Span<byte> header = stackalloc byte[sizeof(int)];
        _file.ReadExactly(header, _position);
        (_read, _length) = (0, BinaryPrimitives.ReadInt32LittleEndian(header));
        if (_block.Length < _length)
            _block = new byte[_length + (BlockLength / 8)];
        _file.ReadExactly(_block.AsSpan(0, _length), _position + header.Length);
        _position += header.Length + _length;
    }
}
