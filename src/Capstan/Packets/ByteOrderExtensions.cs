using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace Capstan.Packets;

internal static class ByteOrderExtensions
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ushort ReadUInt16(this ByteOrder order, ReadOnlySpan<byte> bytes, int offset = 0) => order == ByteOrder.LittleEndian
        ? BinaryPrimitives.ReadUInt16LittleEndian(bytes[offset..])
        : BinaryPrimitives.ReadUInt16BigEndian(bytes[offset..]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint ReadUInt32(this ByteOrder order, ReadOnlySpan<byte> bytes, int offset = 0) => order == ByteOrder.LittleEndian
        ? BinaryPrimitives.ReadUInt32LittleEndian(bytes[offset..])
        : BinaryPrimitives.ReadUInt32BigEndian(bytes[offset..]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong ReadUInt64(this ByteOrder order, ReadOnlySpan<byte> bytes, int offset = 0) => order == ByteOrder.LittleEndian
        ? BinaryPrimitives.ReadUInt64LittleEndian(bytes[offset..])
        : BinaryPrimitives.ReadUInt64BigEndian(bytes[offset..]);

    /// <summary>Reads a pcapng time: two 32-bit words, the high one first in either byte order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong ReadTicks(this ByteOrder order, ReadOnlySpan<byte> bytes, int offset = 0) =>
        ((ulong)order.ReadUInt32(bytes, offset) << 32) | order.ReadUInt32(bytes, offset + 4);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void WriteUInt16(this ByteOrder order, Span<byte> bytes, int offset, ushort value) =>
        BinaryPrimitives.WriteUInt16LittleEndian(bytes[offset..], order == ByteOrder.LittleEndian ? value : BinaryPrimitives.ReverseEndianness(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void WriteUInt32(this ByteOrder order, Span<byte> bytes, int offset, uint value) =>
        BinaryPrimitives.WriteUInt32LittleEndian(bytes[offset..], order == ByteOrder.LittleEndian ? value : BinaryPrimitives.ReverseEndianness(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void WriteTicks(this ByteOrder order, Span<byte> bytes, int offset, ulong ticks)
    {
        order.WriteUInt32(bytes, offset, (uint)(ticks >> 32));
        order.WriteUInt32(bytes, offset + 4, (uint)ticks);
    }

    public static ByteOrder Opposite(this ByteOrder order) => order == ByteOrder.LittleEndian ? ByteOrder.BigEndian : ByteOrder.LittleEndian;

    /// <summary>Changes the byte order of consecutive numbers of the given widths, as far as they are whole.</summary>
    public static void SwapFields(this Span<byte> bytes, ReadOnlySpan<byte> widths)
    {
        foreach (byte width in widths)
        {
            if (bytes.Length < width)
                return;
            bytes[..width].Reverse();
            bytes = bytes[width..];
        }
    }
}
