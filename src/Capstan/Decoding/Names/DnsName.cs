namespace Capstan.Decoding.Names;

/// <summary>Reads the compressed names of RFC 1035.</summary>
internal static class DnsName
{
    private const int LongestLabel = 63, Pointer = 0xC0;

    /// <summary>One for each label that a name can have.</summary>
    private const int MostPointers = 128;

    /// <summary>The position after the name that starts at one; -1 if it is cut or malformed.</summary>
    public static int Skip(ReadOnlySpan<byte> message, int at)
    {
        while (at < message.Length)
        {
            int length = message[at++];
            if (length == 0)
                return at;
            if (length > LongestLabel)
                return length >= Pointer && at < message.Length ? at + 1 : -1;
            at += length;
        }

        return -1;
    }

    /// <summary>The name at a position; null if it is cut or malformed.</summary>
    public static string? Read(ReadOnlySpan<byte> message, int at)
    {
        Span<byte> name = stackalloc byte[NameText.MaxLength + 1];
        for (int written = 0, pointers = 0, earliest = at; at < message.Length;)
        {
            int length = message[at++];
            if (length == 0)
                return written == 0 ? "." : NameText.OfName(name[..(written - 1)]);
            if (length >= Pointer && at < message.Length)
            {
                // A pointer leads to an earlier name, so there can be no loop.
                at = ((length - Pointer) << 8) | message[at];
                if (at >= earliest || ++pointers > MostPointers)
                    return null;
                earliest = at;
                continue;
            }

            if (length > LongestLabel || at + length > message.Length || written + length >= name.Length)
                return null;
            message.Slice(at, length).CopyTo(name[written..]);
            (at, written) = (at + length, written + length);
            name[written++] = (byte)'.';
        }

        return null;
    }
}
