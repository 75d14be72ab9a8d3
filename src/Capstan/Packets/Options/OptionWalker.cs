namespace Capstan.Packets.Options;

/// <summary>Steps through stored options, or name records, which have the same shape. The terminator is optional.</summary>
internal ref struct OptionWalker(ReadOnlySpan<byte> bytes, ByteOrder order)
{
    private readonly ReadOnlySpan<byte> _bytes = bytes;

    public ushort Code { get; private set; }

    public int ValueStart { get; private set; }

    public ReadOnlySpan<byte> Value { get; private set; }

    /// <summary>The bytes passed so far, with the terminator once it is met.</summary>
    public int Position { get; private set; }

    public bool IsTerminated { get; private set; }

    /// <summary>Whether the walk ended at an item that claims more bytes than there are.</summary>
    public bool IsCut { get; private set; }

    public bool MoveNext()
    {
        if (_bytes.Length - Position < 4)
            return false;

        Code = order.ReadUInt16(_bytes, Position);
        int length = order.ReadUInt16(_bytes, Position + 2);
        ValueStart = Position + 4;
        if (Code == 0)
        {
            Position = ValueStart;
            IsTerminated = true;
            return false;
        }

        if (length > _bytes.Length - ValueStart)
        {
            IsCut = true;
            return false;
        }

        Value = _bytes.Slice(ValueStart, length);
        Position = ValueStart + Padding.RoundUp(length);
        return true;
    }
}
