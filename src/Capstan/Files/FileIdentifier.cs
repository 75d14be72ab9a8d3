using System.Buffers;

namespace Capstan.Files;

/// <summary>Says what a file that is not a capture seems to be.</summary>
internal static class FileIdentifier
{
    /// <summary>How many bytes to look at before giving up on a file.</summary>
    public const int SampleLength = 128;

    private const string Convertible = "; Wireshark's editcap can convert it: editcap -F pcapng FILE out.pcapng";

    private static readonly SearchValues<byte> HexDumpBytes = SearchValues.Create("0123456789abcdefABCDEFx: \t\r\n"u8);

    public static string TextModeDamage => "it seems to be a capture damaged by a text-mode transfer, which changes line endings; copy it again in binary mode";

    public static CaptureFormatException Refuse(ReadOnlySpan<byte> start, CaptureParser parser) =>
        parser.Damage(CaptureErrorKind.NotACapture, $"not a pcap or pcapng capture: {Describe(start[..Math.Min(start.Length, SampleLength)])}");

    private static string Describe(ReadOnlySpan<byte> start)
    {
        if (start.IsEmpty)
            return "the file is empty";
        if (start.Length < 4)
            return $"the file has only {start.Length} byte{(start.Length > 1 ? "s" : "")}";
        if (IsTextModeDamage(start))
            return TextModeDamage;
        if ((DescribeMagic(start) ?? DescribeText(start) ?? DescribeRecords(start)) is { } kind)
            return $"it seems to be {kind}";
        return $"it starts with the bytes {Convert.ToHexStringLower(start[..4])}";
    }

    private static bool IsTextModeDamage(ReadOnlySpan<byte> start)
    {
        // pcapng starts with line endings so that a transfer which rewrites them shows.
        ReadOnlySpan<byte> head = start[..Math.Min(start.Length, 18)];
        if (start[0] is 0x0A or 0x0D && (head.IndexOf("\x4D\x3C\x2B\x1A"u8) > 0 || head.IndexOf("\x1A\x2B\x3C\x4D"u8) > 0))
            return true;

        // A redirection in Windows PowerShell saves UTF-16; a pass through UTF-8 replaces or expands the magic's bytes.
        return start is [0xFF, 0xFE, 0x0A or 0x0D, 0, 0x0A or 0x0D, 0, 0x0D, 0, ..]
            or [0xFF, 0xFE, _, not 0, _, not 0, _, not 0, _, _, 2, 0, 0, 0, 4, 0, ..]
            or [0xFF, 0xFE, 0xD4, 0, 0xC3, 0, ..]
            or [0xC3, 0x94, 0xC3, 0x83, 0xC2, 0xB2, ..]
            or [0xEF, 0xBF, 0xBD, 0xC3, 0xB2, 0xEF, 0xBF, 0xBD, ..];
    }

    private static string? DescribeMagic(ReadOnlySpan<byte> start) => start switch
    {
        _ when start.StartsWith("GMBU"u8) || start.StartsWith("RTSS"u8) => "a Microsoft Network Monitor capture" + Convertible,
        _ when start.StartsWith("snoop\0\0\0"u8) => "a Solaris snoop capture" + Convertible,
        _ when start.StartsWith("btsnoop\0"u8) => "a Bluetooth btsnoop log" + Convertible,
        _ when start.StartsWith("XCP\0"u8) || start.StartsWith("TRSNIFF"u8) => "a Sniffer or NetXRay capture" + Convertible,
        _ when start.StartsWith("\u007Fver"u8) => "an OmniPeek capture" + Convertible,
        _ when start.StartsWith("LOGG"u8) => "a Vector BLF log" + Convertible,
        _ when start.StartsWith("ObserverPktBuffer"u8) => "a Viavi Observer capture" + Convertible,
        _ when start.StartsWith("EyeSDN"u8) => "an EyeSDN trace" + Convertible,
        _ when start.StartsWith("Session Transcript"u8) => "a Catapult DCT2000 trace" + Convertible,
        _ when start.StartsWith("+---------+---------------+"u8) => "a K12 text capture" + Convertible,
        [0xAA, 0xAA, 0xAA, 0xAA, _, _, 0, 0, ..] => "an InfoVista 5View capture" + Convertible,
        [0x01 or 0x07, 0x10, 0x4C, 0x00, ..] => "a Novell LANalyzer capture" + Convertible,
        [0x54, 0x52, 0x00, 0x64, 0x00, ..] or [0, 0, 0, 1, 0, 0, 0, 0, 0, 7, 0xD0, 0, ..] => "an HP-UX nettl trace" + Convertible,
        [0x05, 0x56, 0x4E, 0x46, ..] => "a Visual Networks capture" + Convertible,
        [0, 0, 2, 0, 0x12, 5, 0, 0x10, ..] => "a Tektronix K12 capture" + Convertible,
        [0 or 1, ..] when start.IndexOf("NetScaler "u8) is > 0 and < 16 => "a NetScaler trace" + Convertible,
        _ when start.StartsWith("PK\x03\x04"u8) => "a zip archive; unpack it first",
        _ when start.StartsWith("BZh"u8) => "compressed with bzip2; pipe it through bzip2 -dc",
        _ when start.StartsWith("%PDF"u8) => "a PDF document",
        _ when start.StartsWith("\u007FELF"u8) => "a program",
        [0xFD, 0x37, 0x7A, 0x58, ..] => "compressed with xz; pipe it through xz -dc",
        [0x37, 0x7A, 0xBC, 0xAF, ..] => "a 7-Zip archive; unpack it first",
        [0x02, 0x21, 0x4C, 0x18, ..] => "in the legacy lz4 format; pipe it through lz4 -dc",
        [0x1F, 0x8B, ..] or [0x28, 0xB5, 0x2F, 0xFD, ..] or [0x04, 0x22, 0x4D, 0x18, ..] => "compressed twice; decompress it once first",
        [0xA1, 0xB2, 0xC3, 0xCB, ..] => "a saved BPF program",
        _ when IsEtl(start) => "a Windows event trace (ETL); convert it with 'pktmon etl2pcap' or etl2pcapng",
        _ when start.IndexOfAnyExcept((byte)0) < 0 => "all zeros at its start",
        _ => null,
    };

    // An ETL file has no magic: it starts with its buffer size, and its first event follows a 72-byte buffer header.
    private static bool IsEtl(ReadOnlySpan<byte> start) =>
        start.Length >= 76
        && ByteOrder.LittleEndian.ReadUInt32(start) is >= 1024 and <= 1 << 24 and uint bufferSize && bufferSize % 1024 == 0
        && (start[72..] is [_, 0, 1 or 2, 0xC0, ..] || ByteOrder.LittleEndian.ReadUInt32(start, 4) is > 72 and uint used && used <= bufferSize);

    /// <summary>The formats that have no file header, and start with their first record.</summary>
    private static string? DescribeRecords(ReadOnlySpan<byte> start) =>
        start.Length < 24 ? null
        : start[4] == 0 && IsDate(start[5..]) ? "a CommView NCF capture" + Convertible
        : IsDate(start[4..]) ? "a CommView NCFX capture" + Convertible
        : IsErf(start) ? "an Endace ERF capture" + Convertible
        : null;

    private static bool IsDate(ReadOnlySpan<byte> fields) =>
        ByteOrder.LittleEndian.ReadUInt16(fields) is >= 1970 and < 2100 && fields[2..] is [>= 1 and <= 12, >= 1 and <= 31, < 24, < 60, <= 60, ..];

    // A record has its time, type, flags, own length, a loss counter and the length on the wire. Only one of metadata may lack a time.
    private static bool IsErf(ReadOnlySpan<byte> start)
    {
        const int HeaderLength = 16, Metadata = 27, Padding = 48;
        const uint Year1990 = 631_152_000;
        (uint seconds, int type, int length) = (ByteOrder.LittleEndian.ReadUInt32(start, 4), start[8] & 0x7F, ByteOrder.BigEndian.ReadUInt16(start, 10));
        if (type is not ((>= 1 and <= 32) or Padding) || length < HeaderLength || (seconds < Year1990 && type is not (Metadata or Padding)))
            return false;
        return length + HeaderLength <= start.Length ? IsErf(start[length..]) : length <= ByteOrder.BigEndian.ReadUInt16(start, 14) + 256 && length <= 16_384;
    }

    private static string? DescribeText(ReadOnlySpan<byte> start)
    {
        if (start is [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..])
            return "UTF-16 text, or a capture damaged by a text-mode redirection in PowerShell";
        if (start.ContainsAnyInRange((byte)0, (byte)8) || start.ContainsAnyInRange((byte)0x0E, (byte)0x1A))
            return null;

        ReadOnlySpan<byte> text = (start is [0xEF, 0xBB, 0xBF, ..] ? start[3..] : start).TrimStart(" \t\r\n"u8);
        if (text.StartsWith("<?xml"u8))
            return "an XML or HTML page; the download may have failed";
        if (text.StartsWith("<"u8))
            return "an HTML page; the download may have failed";
        if (text.StartsWith("version https://git-lfs"u8))
            return "a Git LFS pointer; fetch the file with 'git lfs pull'";
        if (text.IndexOf("0x0000:"u8) >= 0 || (text.Length >= 8 && !text[..Math.Min(text.Length, 24)].ContainsAnyExcept(HexDumpBytes)))
            return "a text hex dump; Wireshark's text2pcap can convert it";
        return System.Text.Unicode.Utf8.IsValid(text[..Math.Max(0, text.LastIndexOfAnyInRange((byte)0, (byte)0x7F))]) ? "text" : null;
    }
}
