using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace Capstan.Decoding.Names;

/// <summary>Finds DNS messages, TLS hellos and HTTP requests in one side of a TCP connection, and holds the start of one that is incomplete.</summary>
internal sealed class StreamScanner : NameScanner
{
    /// <summary>Enough for the longest DNS message.</summary>
    public const int MaxHeld = 65 << 10;

    /// <summary>How far into a piece, or past a message, another is looked for. That covers STARTTLS and its kin, and spares reading every byte.</summary>
    public const int Reach = 256;

    private const int DnsPrefix = 2;

    private HttpFraming _http;
    private byte[] _held = [];
    private int _count;

    public override int HeldBytes => Overhead + _held.Length;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool MayStart(ReadOnlySpan<byte> piece) =>
        HttpRequestHead.MayStart(piece is [(byte)'\r', (byte)'\n', ..] ? piece[2..] : piece is [(byte)'\n', ..] ? piece[1..] : piece) || FindHello(piece, Reach) >= 0;

    /// <summary>Reads a piece without regard to those around it, and tells whether a message is left unfinished.</summary>
    public static bool ScanAlone(bool isDns, ReadOnlySpan<byte> piece, ref FoundNames? found)
    {
        HttpFraming http = default;
        return Read(piece, 0, isDns, ref http, ref found) < piece.Length || http.IsInRequest;
    }

    /// <summary>Returns the scanner for the next piece, or null if nothing is under way.</summary>
    public static StreamScanner? Scan(StreamScanner? scanner, bool isDns, ReadOnlySpan<byte> piece, ref FoundNames? found)
    {
        HttpFraming http = scanner?._http ?? default;
        int known = scanner?._count ?? 0;
        ReadOnlySpan<byte> bytes = known == 0 ? piece : scanner!.Append(piece);
        ReadOnlySpan<byte> rest = bytes[Read(bytes, known, isDns, ref http, ref found)..];
        if (rest.Length > MaxHeld || (rest.IsEmpty && !http.IsInRequest))
            return null;

        scanner ??= new();
        scanner._http = http;
        if (known == 0 || rest.Length < bytes.Length)
            (scanner._held, scanner._count) = (rest.ToArray(), rest.Length);
        return scanner;
    }

    /// <summary>Returns where an incomplete message or line starts, or else the length. The newest piece starts at <paramref name="known"/>.</summary>
    private static int Read(ReadOnlySpan<byte> bytes, int known, bool isDns, ref HttpFraming http, ref FoundNames? found)
    {
        (int at, int lastEnd) = (0, known);
        while (at < bytes.Length)
        {
            int length;
            Extent extent;
            if (http.IsInRequest)
                extent = (length = http.Take(bytes[at..], ref found)) > 0 ? Extent.Whole : Extent.Part;
            else
                extent = ReadMessage(bytes[at..], known - at, isDns && (at == 0 || at == known || at == lastEnd), ref http, ref found, out length);

            if (extent == Extent.Part)
                break;
            if (extent == Extent.Whole)
            {
                lastEnd = at += length;
                continue;
            }

            int next = FindNextStart(bytes, at, Math.Max(known, lastEnd) + Reach);
            at = at < known ? Math.Min(next, known) : next;
        }

        return at;
    }

    private static Extent ReadMessage(ReadOnlySpan<byte> bytes, int known, bool mayBeDns, ref HttpFraming http, ref FoundNames? found, out int length)
    {
        length = 0;
        if (mayBeDns && ReadDns(bytes, known, ref found, out length) is not Extent.None and var dns)
            return dns;

        Extent extent;
        if (bytes[0] == TlsClientHello.HandshakeRecord)
        {
            extent = TlsClientHello.ReadRecords(bytes, out TlsClientHello hello, out length);
            hello.AddTo(ref found);
        }
        else if ((extent = HttpRequestHead.Read(bytes, out _, out length)) == Extent.Whole)
        {
            http.StartHeaders();
        }

        return extent;
    }

    private static Extent ReadDns(ReadOnlySpan<byte> bytes, int known, ref FoundNames? found, out int length)
    {
        length = 0;
        if (bytes.Length < DnsPrefix + DnsMessage.HeaderLength)
            return Extent.Part;

        length = DnsPrefix + BinaryPrimitives.ReadUInt16BigEndian(bytes);
        if (!DnsMessage.TryParse(bytes[DnsPrefix..Math.Min(length, bytes.Length)], length - DnsPrefix, out DnsMessage message))
            return Extent.None;
        message.AddTo(ref found, known - DnsPrefix);
        return length <= bytes.Length ? Extent.Whole : Extent.Part;
    }

    /// <summary>The next line or handshake record after a position and before a limit, or else the end.</summary>
    private static int FindNextStart(ReadOnlySpan<byte> bytes, int at, int limit)
    {
        limit = Math.Min(limit, bytes.Length);
        int distance = at < limit ? bytes[at..limit].IndexOf((byte)'\n') : -1;
        int reach = distance >= 0 ? distance : limit - at - 1;
        if (reach > 0 && FindHello(bytes[(at + 1)..], reach) is >= 0 and int hello)
            return at + 1 + hello;
        return distance >= 0 ? at + distance + 1 : bytes.Length;
    }

    /// <summary>The first position within reach where a handshake record could start, or -1.</summary>
    private static int FindHello(ReadOnlySpan<byte> bytes, int reach)
    {
        int index = bytes[..Math.Min(bytes.Length, reach + 1)].IndexOf("\x16\x03"u8);
        return index < 0 && bytes.Length <= reach && bytes is [.., TlsClientHello.HandshakeRecord] ? bytes.Length - 1 : index;
    }

    private ReadOnlySpan<byte> Append(ReadOnlySpan<byte> piece)
    {
        if (_count + piece.Length > _held.Length)
            Array.Resize(ref _held, Math.Max(_count + piece.Length, Math.Min(2 * _held.Length, MaxHeld)));
        piece.CopyTo(_held.AsSpan(_count));
        return _held.AsSpan(0, _count += piece.Length);
    }
}
