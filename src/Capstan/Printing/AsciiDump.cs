namespace Capstan.Printing;

internal static class AsciiDump
{
    /// <summary>Appends bytes as text, as tcpdump's -A does: line feeds and tabs stay, a return that ends a line goes, and the rest become dots.</summary>
    public static TextBuffer Append(TextBuffer text, ReadOnlySpan<byte> data)
    {
        for (int index = 0; index < data.Length; index++)
        {
            if (data[index..] is not ([(byte)'\r'] or [(byte)'\r', (byte)'\n', ..]))
                text.Append(data[index] is (>= 0x20 and < 0x7F) or (byte)'\n' or (byte)'\t' ? (char)data[index] : '.');
        }

        return text;
    }
}
