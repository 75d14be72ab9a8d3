using System.Buffers.Binary;
using Capstan.Decoding.Names;

namespace Capstan.Decoding;

/// <summary>The first message of a TLS client. It can be cut, and then has the names that are whole.</summary>
public readonly ref struct TlsClientHello
{
    internal const byte HandshakeRecord = 22, MajorVersion = 3, DatagramVersion = 0xFE;

    private const int RecordHeader = 5, MessageHeader = 4, DatagramRecordHeader = 13, DatagramMessageHeader = 12, VersionAndRandom = 34;
    private const int LongestRecord = (16 << 10) + 2048, ClientHello = 1, DraftVersion = 0x7F, ServerNameExtension = 0, ProtocolsExtension = 16;

    private readonly ReadOnlySpan<byte> _extensions;

    private TlsClientHello(ReadOnlySpan<byte> body, bool isComplete, bool hasCookie)
    {
        IsComplete = isComplete;
        body = body[Math.Min(VersionAndRandom, body.Length)..];

        // The session, the cookie of DTLS, the cipher suites and the ways to compress.
        if (TryTake(ref body, 1, out _) && (!hasCookie || TryTake(ref body, 1, out _)) && TryTake(ref body, 2, out _) && TryTake(ref body, 1, out _))
            TryTake(ref body, 2, out _extensions);
    }

    /// <summary>Whether all of it was there. If not, a name that it lacks may come later.</summary>
    public bool IsComplete { get; }

    /// <summary>The server's name in lower case, or null. A comma, a backslash and bytes outside printable ASCII become escapes such as <c>\x1b</c>.</summary>
    public string? ServerName
    {
        get
        {
            for (ReadOnlySpan<byte> list = FindList(ServerNameExtension); list is [var kind, ..];)
            {
                list = list[1..];
                if (TryTake(ref list, 2, out ReadOnlySpan<byte> name) && kind == 0)
                    return NameText.OfHost(name);
            }

            return null;
        }
    }

    /// <summary>The protocols that the client offers by ALPN, such as <c>h2</c>, escaped in the same way.</summary>
    public IReadOnlyList<string> ApplicationProtocols
    {
        get
        {
            List<string> protocols = [];
            for (ReadOnlySpan<byte> list = FindList(ProtocolsExtension); TryTake(ref list, 1, out ReadOnlySpan<byte> protocol) && !protocol.IsEmpty;)
                protocols.Add(NameText.Escape(protocol));
            return protocols;
        }
    }

    /// <summary>Takes the bytes of a stream from the start of a TLS record, or a DTLS datagram. A hello in several TLS records is copied.</summary>
    /// <returns>Whether they start with a hello.</returns>
    public static bool TryParse(ReadOnlySpan<byte> bytes, out TlsClientHello hello)
    {
        if (bytes is [_, DatagramVersion, ..])
            return TryParseDatagram(bytes, out hello);

        ReadOnlySpan<byte> message = JoinRecords(bytes, out _, out _);
        return ReadMessage(message, out hello) != Extent.None && message.Length > MessageHeader;
    }

    /// <summary>Reads records, and gives their length if the hello is whole.</summary>
    internal static Extent ReadRecords(ReadOnlySpan<byte> bytes, out TlsClientHello hello, out int length)
    {
        Extent extent = ReadMessage(JoinRecords(bytes, out length, out bool isBroken), out hello);
        return isBroken && extent == Extent.Part ? Extent.None : extent;
    }

    /// <summary>Reads a handshake message that is in no record, as in QUIC.</summary>
    internal static Extent ReadMessage(ReadOnlySpan<byte> message, out TlsClientHello hello)
    {
        hello = default;
        if (!MayBeHello(message))
            return Extent.None;
        if (message.Length <= MessageHeader)
            return Extent.Part;

        int length = LengthOf(message);
        hello = new(message[MessageHeader..Math.Min(length, message.Length)], length <= message.Length, hasCookie: false);
        return hello.IsComplete ? Extent.Whole : Extent.Part;
    }

    internal void AddTo(ref FoundNames? found)
    {
        if (_extensions.IsEmpty)
            return;
        if (ServerName is { } name)
            (found ??= new()).AddName(name);
        foreach (string protocol in ApplicationProtocols)
            (found ??= new()).AddApplicationProtocol(protocol);
    }

    private static bool MayBeHello(ReadOnlySpan<byte> message) =>
        message is [] or [ClientHello] or [ClientHello, 0, ..] && (message.Length <= MessageHeader || message[MessageHeader] is MajorVersion or DraftVersion);

    private static int LengthOf(ReadOnlySpan<byte> message) => MessageHeader + BinaryPrimitives.ReadUInt16BigEndian(message[2..]);

    /// <summary>The content of the records that carry the first message. It is broken if something else interrupts them.</summary>
    private static ReadOnlySpan<byte> JoinRecords(ReadOnlySpan<byte> bytes, out int length, out bool isBroken)
    {
        ReadOnlySpan<byte> message = default;
        byte[]? joined = null;
        (length, isBroken) = (0, false);
        while (length < bytes.Length && MayBeHello(message) && (message.Length <= MessageHeader || message.Length < LengthOf(message)))
        {
            ReadOnlySpan<byte> record = bytes[length..];
            int size = record.Length < RecordHeader ? 1 : BinaryPrimitives.ReadUInt16BigEndian(record[3..]);
            isBroken = record is not ([HandshakeRecord] or [HandshakeRecord, MajorVersion] or [HandshakeRecord, MajorVersion, <= 4, ..]) || size is 0 or > LongestRecord;
            if (isBroken || record.Length <= RecordHeader)
                break;

            ReadOnlySpan<byte> content = record.Slice(RecordHeader, Math.Min(size, record.Length - RecordHeader));
            length += RecordHeader + content.Length;
            if (message.IsEmpty)
            {
                message = content;
                continue;
            }

            if (joined is null)
                message.CopyTo(joined = new byte[bytes.Length]);
            content.CopyTo(joined.AsSpan(message.Length));
            message = joined.AsSpan(0, message.Length + content.Length);
        }

        return message;
    }

    /// <summary>The record must be in epoch 0, and have the hello's first fragment.</summary>
    private static bool TryParseDatagram(ReadOnlySpan<byte> bytes, out TlsClientHello hello)
    {
        hello = default;
        if (bytes is not [HandshakeRecord, DatagramVersion, _, 0, 0, ..] || bytes.Length < DatagramRecordHeader)
            return false;

        ReadOnlySpan<byte> message = bytes[DatagramRecordHeader..];
        if (message is not [ClientHello, 0, _, _, _, _, 0, 0, 0, 0, _, _, DatagramVersion, ..])
            return false;

        message = message[(DatagramMessageHeader - 2)..];
        TryTake(ref message, 2, out ReadOnlySpan<byte> body);
        hello = new(body, body.Length == BinaryPrimitives.ReadUInt16BigEndian(bytes[(DatagramRecordHeader + 2)..]), hasCookie: true);
        return true;
    }

    /// <summary>Takes a field that follows its length. If it is cut, this gives what there is of it, and false.</summary>
    private static bool TryTake(scoped ref ReadOnlySpan<byte> rest, int lengthSize, out ReadOnlySpan<byte> field)
    {
        if (rest.Length < lengthSize)
        {
            field = rest = default;
            return false;
        }

        int length = lengthSize == 1 ? rest[0] : BinaryPrimitives.ReadUInt16BigEndian(rest);
        field = rest.Slice(lengthSize, Math.Min(length, rest.Length - lengthSize));
        rest = rest[(lengthSize + field.Length)..];
        return field.Length == length;
    }

    /// <summary>What there is of the list that an extension holds.</summary>
    private ReadOnlySpan<byte> FindList(int wanted)
    {
        for (ReadOnlySpan<byte> rest = _extensions; rest.Length >= 2;)
        {
            int type = BinaryPrimitives.ReadUInt16BigEndian(rest);
            rest = rest[2..];
            TryTake(ref rest, 2, out ReadOnlySpan<byte> data);
            if (type == wanted)
            {
                TryTake(ref data, 2, out ReadOnlySpan<byte> list);
                return list;
            }
        }

        return default;
    }
}
