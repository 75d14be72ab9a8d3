namespace Capstan.Printing;

internal static class HexDump
{
    private const int BytesPerLine = 16;

    /// <summary>Appends lines of offset, hexadecimal and ASCII.</summary>
    public static void Append(TextBuffer text, ReadOnlySpan<byte> data, long firstOffset = 0)
    {
        for (int offset = 0; offset < data.Length; offset += BytesPerLine)
        {
            ReadOnlySpan<byte> line = data.Slice(offset, Math.Min(BytesPerLine, data.Length - offset));
            text.Append("    "u8).AppendHex((ulong)(firstOffset + offset), 4).Append(' ');
            int start = text.Length;
            for (int index = 0; index < line.Length; index++)
                text.Append(index == BytesPerLine / 2 ? "  "u8 : " "u8).AppendHex(line[index], 2);
            text.Repeat(' ', start + (3 * BytesPerLine) + 3 - text.Length);
            foreach (byte value in line)
                text.Append(value is >= 0x20 and < 0x7F ? (char)value : '.');
            text.Append('\n');
        }
    }
}
