using System.Buffers.Binary;
using System.IO.Hashing;

namespace Capstan.Building;

/// <summary>The CRC at the end of an Ethernet or 802.11 frame. Few files say whether they have one, so a frame has one if it is right.</summary>
internal static class FrameCheckSequence
{
    public const int Length = 4;

    public static void Update(ReadOnlySpan<byte> before, Span<byte> after, PacketLayout layout)
    {
        int used = layout.Layers is [var outer, ..] ? Math.Max(outer.End, layout.KnownEnd) : layout.KnownEnd;
        if (layout.Frame >= 0 && before.Length - Length >= used && Crc32.HashToUInt32(before[layout.Frame..^Length]) == BinaryPrimitives.ReadUInt32LittleEndian(before[^Length..]))
            BinaryPrimitives.WriteUInt32LittleEndian(after[^Length..], Crc32.HashToUInt32(after[layout.Frame..^Length]));
    }
}
