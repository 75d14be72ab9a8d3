using System.Buffers;
using System.Text;

namespace Capstan.Decoding.Names;

/// <summary>How much of a message some bytes are.</summary>
internal enum Extent
{
    /// <summary>They are something else.</summary>
    None,

    /// <summary>They could be its start.</summary>
    Part,
    Whole,
}

/// <summary>Makes strings of untrusted bytes. Escaping them here, once, makes every later use safe in a terminal.</summary>
internal static class NameText
{
    /// <summary>The most that DNS allows, in bytes.</summary>
    public const int MaxLength = 255;

    /// <summary>Printable ASCII, but for the backslash that starts an escape and the comma that separates names.</summary>
    private static readonly SearchValues<byte> Plain =
        SearchValues.Create(" !\"#$%&'()*+-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[]^_`abcdefghijklmnopqrstuvwxyz{|}~"u8);

    public static string Escape(ReadOnlySpan<byte> bytes)
    {
        if (!bytes.ContainsAnyExcept(Plain))
            return Encoding.ASCII.GetString(bytes);

        var text = new StringBuilder();
        foreach (byte value in bytes)
        {
            if (Plain.Contains(value))
                text.Append((char)value);
            else
                text.Append(@"\x").Append("0123456789abcdef"[value >> 4]).Append("0123456789abcdef"[value & 15]);
        }

        return text.ToString();
    }

    /// <summary>In lower case; null if it is empty or too long to be a name.</summary>
    public static string? OfName(ReadOnlySpan<byte> name) => name.Length is 0 or > MaxLength ? null : Escape(name).ToLowerInvariant();

    /// <summary>The same without a port, or the brackets of an IPv6 address.</summary>
    public static string? OfHost(ReadOnlySpan<byte> host)
    {
        if (host is [(byte)'[', ..] && host.IndexOf((byte)']') is > 0 and int end && IsPortOrEmpty(host[(end + 1)..]))
            return OfName(host[1..end]);
        return OfName(host.IndexOf((byte)':') is >= 0 and int colon && IsPortOrEmpty(host[colon..]) ? host[..colon] : host);
    }

    private static bool IsPortOrEmpty(ReadOnlySpan<byte> text) => text.IsEmpty || (text[0] == ':' && !text[1..].ContainsAnyExceptInRange((byte)'0', (byte)'9'));
}
