using System.Runtime.InteropServices;

namespace Capstan.Reading.Scanning;

/// <summary>The bytes of one part of a file, and the packets that end in it. One object serves many parts in turn.</summary>
internal sealed class Stripe
{
    /// <summary>Filters load whole vectors, also from a packet's last byte.</summary>
    private const int CacheLine = 64, Slack = 256;

    private readonly List<Slice> _slices = [];
    private readonly int _length;

    public Stripe(int length)
    {
        _length = length;
        Allocate(headroom: 16 << 10);
    }

    public byte[] Buffer { get; private set; } = [];

    /// <summary>Where the file's bytes go: on a cache line, and after room for the start of a record that the last stripe cut.</summary>
    public int ReadStart { get; private set; }

    public int SliceCount { get; set; }

    /// <summary>Whether the packets end here: at another kind of block, at damage, or with the file.</summary>
    public bool IsLast { get; set; }

    public Slice this[int index]
    {
        get
        {
            if (index == _slices.Count)
                _slices.Add(new Slice());
            return _slices[index];
        }
    }

    /// <summary>Puts bytes just before those that were read, and returns where they start.</summary>
    public int Prepend(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length > ReadStart)
        {
            ReadOnlySpan<byte> read = Buffer.AsSpan(ReadStart, _length);
            Allocate(2 * bytes.Length);
            read.CopyTo(Buffer.AsSpan(ReadStart));
        }

        bytes.CopyTo(Buffer.AsSpan(ReadStart - bytes.Length));
        return ReadStart - bytes.Length;
    }

    private void Allocate(int headroom)
    {
        Buffer = GC.AllocateUninitializedArray<byte>(headroom + CacheLine + _length + Slack, pinned: true);
        ReadStart = headroom + (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(Buffer, headroom) & (CacheLine - 1));
    }
}
