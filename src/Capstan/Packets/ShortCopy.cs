using System.Runtime.CompilerServices;

namespace Capstan.Packets;

/// <summary>Copies packets. A short one is copied as one fixed chunk, which spares a call and the branches on its length.</summary>
internal static class ShortCopy
{
    /// <summary>How much room the target needs, however short the packet.</summary>
    public const int Chunk = 128;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Copy(ReadOnlySpan<byte> buffer, int start, int length, Span<byte> target)
    {
        if (length <= Chunk && (ulong)(uint)start + Chunk <= (uint)buffer.Length)
            CopyChunk(buffer.Slice(start, Chunk), target[..Chunk]);
        else
            buffer.Slice(start, length).CopyTo(target);
    }

    /// <summary>In halves, since the compiler turns only that much into plain moves for every processor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CopyChunk(ReadOnlySpan<byte> from, Span<byte> to)
    {
        from[..(Chunk / 2)].CopyTo(to);
        from[(Chunk / 2)..].CopyTo(to[(Chunk / 2)..]);
    }
}
