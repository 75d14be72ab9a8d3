namespace Capstan.Decoding;

/// <summary>The kind of a TCP option. Any number up to 255 can occur.</summary>
public enum TcpOptionKind
{
    /// <summary>Ends the list.</summary>
    End = 0,

    /// <summary>One byte of padding.</summary>
    NoOperation = 1,

    /// <summary>The longest payload that the sender takes, in two bytes.</summary>
    MaximumSegmentSize = 2,

    /// <summary>The shift of the sender's windows, in one byte.</summary>
    WindowScale = 3,

    /// <summary>Allows selective acknowledgments.</summary>
    SackPermitted = 4,

    /// <summary>The left and right edge of each block received, in four bytes each.</summary>
    Sack = 5,

    /// <summary>The sender's clock and the echo of the other side's, in four bytes each.</summary>
    Timestamps = 8,
}

/// <summary>One option of a TCP header, borrowed from its packet.</summary>
public readonly ref struct TcpOption
{
    internal TcpOption(TcpOptionKind kind, ReadOnlySpan<byte> data)
    {
        Kind = kind;
        Data = data;
    }

    /// <summary>What it is.</summary>
    public TcpOptionKind Kind { get; }

    /// <summary>The bytes behind its kind and length. Numbers in them are big-endian.</summary>
    public ReadOnlySpan<byte> Data { get; }
}

/// <summary>Walks a TCP header's options. It skips padding, and ends at an option that is cut or has a wrong length.</summary>
public ref struct TcpOptionEnumerator
{
    private ReadOnlySpan<byte> _rest;

    internal TcpOptionEnumerator(ReadOnlySpan<byte> options) => _rest = options;

    /// <summary>The option that the last step reached.</summary>
    public TcpOption Current { get; private set; }

    /// <summary>For <c>foreach</c>.</summary>
    public readonly TcpOptionEnumerator GetEnumerator() => this;

    /// <summary>Steps to the next option, if there is one.</summary>
    public bool MoveNext()
    {
        _rest = _rest.TrimStart((byte)TcpOptionKind.NoOperation);
        if (_rest is not [not (byte)TcpOptionKind.End and var kind, >= 2 and var length, ..] || length > _rest.Length)
            return false;

        Current = new((TcpOptionKind)kind, _rest[2..length]);
        _rest = _rest[length..];
        return true;
    }
}
