using System.Runtime.InteropServices;

namespace Capstan.Files;

/// <summary>The bytes read but not yet parsed. Its owner does the reading, into <see cref="MakeRoom"/>.</summary>
internal sealed class InputBuffer
{
    /// <summary>Large enough to make system calls rare, small enough to stay in the L2 cache.</summary>
    public const int ReadLength = 256 << 10;

    /// <summary>Room for the partial record that each read leaves, so that reads keep their full, page-aligned size.</summary>
    private const int Headroom = 16 << 10;

    private const int CacheLine = 64;

    /// <summary>Where reads go: on a cache line, to which the kernel copies faster.</summary>
    private int _readStart;

    public InputBuffer() => Bytes = Allocate();

    /// <summary>Stays short until more than its first read is wanted, which for most files of an indexed search is never.</summary>
    public InputBuffer(int firstReadLength) => (Bytes, NextReadEnd, IsShort) = (new byte[firstReadLength], firstReadLength, true);

    /// <summary>For parsing bytes that others have read, which <see cref="Use"/> then names.</summary>
    public InputBuffer(byte[] bytes) => Bytes = bytes;

    public byte[] Bytes { get; private set; }

    /// <summary>Whether it has yet to get its usual length.</summary>
    public bool IsShort { get; private set; }

    public int Start { get; set; }

    public int End { get; set; }

    /// <summary>The file offset that <c>Bytes[0]</c> has, or would have.</summary>
    public long Origin { get; private set; }

    /// <summary>Whether the next read ends where one would without a jump, so that batches, and with them an index's stretches, end there too.</summary>
    public bool EndsNextReadInStep { get; set; }

    /// <summary>The offset at which a read ends if it starts before it, since the bytes after it are not wanted.</summary>
    public long NextReadEnd { get; set; }

    public long Offset => Origin + Start;

    public ReadOnlySpan<byte> Unread => Bytes.AsSpan(Start, End - Start);

    /// <summary>Moves the unread bytes out of the way and returns where to read more. It grows only as data really arrives.</summary>
    public Memory<byte> MakeRoom(int needed)
    {
        int unread = End - Start, length = EndsNextReadInStep ? ReadLength - (int)((Origin + End) % ReadLength) : ReadLength;
        long wanted = NextReadEnd - (Origin + End);
        EndsNextReadInStep = wanted is > 0 and <= ReadLength;
        length = EndsNextReadInStep ? (int)wanted : length;
        if (IsShort && unread + length > Bytes.Length)
            MoveTo(Allocate(), _readStart - unread);
        else if (IsShort)
            MoveTo(Bytes, 0);
        else if (unread <= Headroom)
            MoveTo(Bytes, _readStart - unread);
        else if (unread == Bytes.Length)
            MoveTo(GC.AllocateUninitializedArray<byte>((int)Math.Min(2L * unread, (long)needed + ReadLength)), 0);
        else if (Start > 0)
            MoveTo(Bytes, 0);
        return Bytes.AsMemory(End, Math.Min(length, Bytes.Length - End));
    }

    public void Use(byte[] bytes, Range unread, long origin) => (Bytes, Start, End, Origin) = (bytes, unread.Start.Value, unread.End.Value, origin);

    /// <summary>Drops the unread bytes; the next ones come from another offset.</summary>
    public void Reset(long offset) => (Start, End, Origin) = (0, 0, offset);

    private byte[] Allocate()
    {
        byte[] bytes = GC.AllocateUninitializedArray<byte>(Headroom + CacheLine + ReadLength, pinned: true);
        (_readStart, IsShort) = (Headroom + (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(bytes, Headroom) & (CacheLine - 1)), false);
        return bytes;
    }

    private void MoveTo(byte[] target, int start)
    {
        Unread.CopyTo(target.AsSpan(start));
        Origin += Start - start;
        (Bytes, Start, End) = (target, start, start + End - Start);
    }
}
