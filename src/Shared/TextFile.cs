using System.Text;
using System.Text.Unicode;

namespace Capstan.Files;

/// <summary>Reads a text file, however an editor saved it.</summary>
internal static class TextFile
{
    /// <summary>What Windows-1252 has at 0x80 to 0x9F, the only place where it differs from Latin-1.</summary>
    private const string WindowsCharacters =
        "\u20AC\u0081\u201A\u0192\u201E\u2026\u2020\u2021\u02C6\u2030\u0160\u2039\u0152\u008D\u017D\u008F" +
        "\u0090\u2018\u2019\u201C\u201D\u2022\u2013\u2014\u02DC\u2122\u0161\u203A\u0153\u009D\u017E\u0178";

    /// <summary>The text with line feeds for line ends. <paramref name="name"/> is what messages call the file.</summary>
    /// <exception cref="FormatException">The file is not text, or has more than <paramref name="maxLength"/> characters.</exception>
    public static string Read(Stream stream, int maxLength, string name)
    {
        // Eight bytes is the most that one character of the result can take: a CRLF in UTF-32.
        return ReadAll(stream, Math.Min((maxLength + 1L) * 8, Array.MaxLength)) is { } bytes && ToText(bytes, name) is var text && text.Length <= maxLength
            ? text
            : throw new FormatException($"the {name} is longer than {maxLength} characters");
    }

    /// <summary>Like <see cref="Read"/>, with a limit on the stored size. A large limit on characters would let eight times as many bytes in first.</summary>
    public static string ReadSized(Stream stream, int maxMebibytes, string name) =>
        ToText(ReadAll(stream, (long)maxMebibytes << 20) ?? throw new FormatException($"the {name} is over the limit of {maxMebibytes} MiB"), name);

    private static string ToText(byte[] bytes, string name)
    {
        // DOS tools end a file with Ctrl-Z.
        string text = Decode(bytes).Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n').TrimEnd('\u001A', '\0');
        return text.Contains('\0', StringComparison.Ordinal) ? throw new FormatException($"the {name} is not text") : text;
    }

    private static byte[]? ReadAll(Stream stream, long limit)
    {
        if (stream.CanSeek && stream.Length - stream.Position > limit)
            return null;

        using var all = new MemoryStream();
        byte[] buffer = new byte[16 * 1024];
        for (int count; (count = stream.Read(buffer)) > 0;)
        {
            if (all.Length + count > limit)
                return null;
            all.Write(buffer, 0, count);
        }

        return all.ToArray();
    }

    private static string Decode(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [0xFF, 0xFE, 0, 0, .. var rest] => Encoding.UTF32.GetString(rest),
        [0, 0, 0xFE, 0xFF, .. var rest] => new UTF32Encoding(bigEndian: true, byteOrderMark: false).GetString(rest),
        [0xFF, 0xFE, .. var rest] => Encoding.Unicode.GetString(rest),
        [0xFE, 0xFF, .. var rest] => Encoding.BigEndianUnicode.GetString(rest),
        [0xEF, 0xBB, 0xBF, .. var rest] => Encoding.UTF8.GetString(rest),
        _ when GuessUtf16(bytes) is { } encoding => encoding.GetString(bytes),
        _ when Utf8.IsValid(bytes) => Encoding.UTF8.GetString(bytes),
        _ => string.Concat(Encoding.Latin1.GetString(bytes).Select(letter => letter is >= '\u0080' and <= '\u009F' ? WindowsCharacters[letter - 0x80] : letter)),
    };

    /// <summary>These files are mostly ASCII, so in UTF-16 one half of each of their characters is zero. A single zero may just end a C string.</summary>
    private static Encoding? GuessUtf16(ReadOnlySpan<byte> bytes)
    {
        int little = 0, big = 0;
        for (int index = 0; index + 1 < bytes.Length; index += 2)
        {
            little += bytes[index] != 0 && bytes[index + 1] == 0 ? 1 : 0;
            big += bytes[index] == 0 && bytes[index + 1] != 0 ? 1 : 0;
        }

        return Math.Max(little, big) < 2 ? null : little >= big ? Encoding.Unicode : Encoding.BigEndianUnicode;
    }
}
