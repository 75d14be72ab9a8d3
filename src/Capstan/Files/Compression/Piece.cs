namespace Capstan.Files.Compression;

/// <summary>The buffers for one piece of an output: its bytes, behind the end of the piece before it, and what they compress to.</summary>
internal sealed class Piece(PieceFormat format)
{
    private byte[] _plain = [];
    private byte[]? _packed;
    private int _historyLength;

    /// <summary>The piece's own bytes so far.</summary>
    public int Length { get; private set; }

    public ReadOnlyMemory<byte> Packed { get; private set; }

    public void Add(ReadOnlySpan<byte> bytes)
    {
        // Only a first piece grows, in two steps, so that a short output takes little memory.
        int end = _historyLength + Length;
        if (_plain.Length - end < bytes.Length)
            Resize(_plain.Length == 0 ? bytes.Length : format.HistoryLength + format.PieceLength);
        bytes.CopyTo(_plain.AsSpan(end));
        Length += bytes.Length;
    }

    /// <summary>Empties the piece, and gives its bytes for another compressor.</summary>
    public ReadOnlyMemory<byte> TakePlain()
    {
        ReadOnlyMemory<byte> plain = _plain.AsMemory(_historyLength, Length);
        Length = 0;
        return plain;
    }

    /// <summary>Starts afresh behind a piece, which may be this one.</summary>
    public void Follow(Piece previous)
    {
        ReadOnlySpan<byte> before = previous._plain.AsSpan(previous._historyLength, previous.Length);
        (_historyLength, Length) = (0, 0);
        Resize(format.HistoryLength + format.PieceLength);
        _historyLength = Math.Min(before.Length, format.HistoryLength);
        before[^_historyLength..].CopyTo(_plain);
    }

    public Piece Pack()
    {
        // No format grows by as much as this: each stores what it cannot shrink, behind a few bytes for each block.
        _packed ??= GC.AllocateUninitializedArray<byte>(format.PieceLength + (format.PieceLength / 8));
        Packed = _packed.AsMemory(0, format.Pack(_plain.AsSpan(0, _historyLength + Length), _historyLength, _packed));
        return this;
    }

    private void Resize(int length)
    {
        if (_plain.Length >= length)
            return;
        byte[] larger = GC.AllocateUninitializedArray<byte>(length);
        _plain.AsSpan(0, _historyLength + Length).CopyTo(larger);
        _plain = larger;
    }
}
