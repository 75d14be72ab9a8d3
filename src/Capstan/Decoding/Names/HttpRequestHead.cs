using System.Runtime.CompilerServices;
using System.Text;
using Capstan.Decoding.Names;

namespace Capstan.Decoding;

/// <summary>The request line and headers of HTTP/1, borrowed from a packet or a stream. The headers can be cut.</summary>
public readonly ref struct HttpRequestHead
{
    private const int ShortestMethod = 3, LongestMethod = 20, VersionLength = 9;

    private readonly ReadOnlySpan<byte> _line, _headers;

    private HttpRequestHead(ReadOnlySpan<byte> line, ReadOnlySpan<byte> headers)
    {
        _line = line;
        _headers = headers;
    }

    /// <summary>The method, such as <c>GET</c>.</summary>
    public string Method => Encoding.ASCII.GetString(_line[.._line.IndexOf((byte)' ')]);

    /// <summary>What is asked for, such as <c>/index.html</c>, escaped as <see cref="TlsClientHello.ServerName"/> is.</summary>
    public string Target => NameText.Escape(_line[(_line.IndexOf((byte)' ') + 1)..^VersionLength]);

    /// <summary>The first Host header, in lower case, without a port, and escaped; null if none was captured whole.</summary>
    public string? Host
    {
        get
        {
            for (ReadOnlySpan<byte> rest = _headers; rest is not ([] or [(byte)'\n', ..] or [(byte)'\r', (byte)'\n', ..]);)
            {
                int length = rest.IndexOf((byte)'\n') is >= 0 and int end ? end + 1 : rest.Length;
                if (HostIn(rest[..length]) is { } host)
                    return host;
                rest = rest[length..];
            }

            return null;
        }
    }

    /// <summary>Takes bytes from the start of a request.</summary>
    /// <returns>Whether they start with a whole request line.</returns>
    public static bool TryParse(ReadOnlySpan<byte> bytes, out HttpRequestHead head) => Read(bytes, out head, out _) == Extent.Whole;

    /// <summary>Whether the first few bytes could be those of a method.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static bool MayStart(ReadOnlySpan<byte> bytes)
    {
        // Five tell a request from "HTTP/".
        for (int index = 0; index < bytes.Length && index < 5; index++)
        {
            if (!IsInMethod(bytes[index], index))
                return index >= ShortestMethod && bytes[index] == ' ';
        }

        return true;
    }

    /// <summary>Reads the request line, and gives its length if it is whole.</summary>
    internal static Extent Read(ReadOnlySpan<byte> bytes, out HttpRequestHead head, out int length)
    {
        head = default;
        length = 0;
        int method = 0;
        while (method < bytes.Length && method < LongestMethod && IsInMethod(bytes[method], method))
            method++;
        if (method == bytes.Length)
            return Extent.Part;
        if (method < ShortestMethod || bytes[method] != ' ')
            return Extent.None;

        int end = bytes.IndexOfAnyInRange((byte)0, (byte)0x1F);
        if (end < 0 || bytes[end..] is [(byte)'\r'])
            return Extent.Part;
        if (end <= method + VersionLength || !bytes[..(end - 1)].EndsWith(" HTTP/1."u8) || bytes[end..] is not ([(byte)'\n', ..] or [(byte)'\r', (byte)'\n', ..]))
            return Extent.None;

        length = end + (bytes[end] == '\r' ? 2 : 1);
        head = new(bytes[..end], bytes[length..]);
        return Extent.Whole;
    }

    /// <summary>The name in a line, if it is a Host header and its end is there.</summary>
    internal static string? HostIn(ReadOnlySpan<byte> line) =>
        TryGetValue(line, "host:"u8, out _) && line.IndexOfAny("\r\n"u8) is > 0 and int end ? NameText.OfHost(line["host:".Length..end].Trim(" \t"u8)) : null;

    internal static bool TryGetValue(ReadOnlySpan<byte> line, ReadOnlySpan<byte> nameAndColon, out ReadOnlySpan<byte> value)
    {
        int length = nameAndColon.Length;
        bool isIt = line.Length >= length && line[length - 1] == ':' && Ascii.EqualsIgnoreCase(line[..length], nameAndColon);
        value = isIt ? line[length..].Trim(" \t\r\n"u8) : default;
        return isIt;
    }

    private static bool IsInMethod(byte value, int index) => char.IsAsciiLetterUpper((char)value) || (index > 0 && value is (byte)'-' or (byte)'_');
}
