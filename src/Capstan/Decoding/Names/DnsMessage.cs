using System.Buffers.Binary;
using System.Net;
using Capstan.Decoding.Names;

namespace Capstan.Decoding;

/// <summary>A DNS, mDNS or LLMNR message, borrowed from its packet. It can be cut.</summary>
public readonly ref struct DnsMessage
{
    internal const int HeaderLength = 12;

    private const int ShortestQuestion = 5, ShortestRecord = 11;

    private readonly ReadOnlySpan<byte> _bytes;

    private DnsMessage(ReadOnlySpan<byte> bytes) => _bytes = bytes;

    /// <summary>The number that pairs a response with its query.</summary>
    public ushort Id => WordAt(0);

    /// <summary>Whether it is a response.</summary>
    public bool IsResponse => _bytes[2] >= 0x80;

    /// <summary>The code in the header: 0 for success, 3 for a name that does not exist.</summary>
    public int ResponseCode => _bytes[3] & 15;

    /// <summary>The questions whose names were captured whole.</summary>
    public DnsRecordEnumerator Questions => new(_bytes, HeaderLength, WordAt(4), areQuestions: true);

    /// <summary>The records of the answer section that were captured whole.</summary>
    public DnsRecordEnumerator Answers => new(_bytes, Questions.FindEnd(), WordAt(6), areQuestions: false);

    /// <summary>Takes a UDP payload, or a message from TCP without the two bytes of its length.</summary>
    /// <returns>Whether it starts with a header that DNS could have.</returns>
    public static bool TryParse(ReadOnlySpan<byte> bytes, out DnsMessage message) => TryParse(bytes, ushort.MaxValue, out message);

    internal static bool TryParse(ReadOnlySpan<byte> bytes, int longest, out DnsMessage message)
    {
        message = new(bytes);
        if (bytes.Length >= HeaderLength && ((bytes[2] >> 3) & 15) is <= 6 and not 3 && message.LeastLength <= longest)
            return true;
        message = default;
        return false;
    }

    /// <summary>Adds the names that end after a position, since those before it are known.</summary>
    internal void AddTo(ref FoundNames? found, int known = 0)
    {
        foreach (DnsRecord question in Questions)
        {
            if (question.End > known && question.Name is { } name)
                (found ??= new()).AddName(name);
        }

        // The records in a query are what the asker already knows.
        if (!IsResponse)
            return;
        foreach (DnsRecord answer in Answers)
        {
            if (answer.End > known && answer.Value is { } value)
                (found ??= new()).AddAnswer(value);
        }
    }

    private int LeastLength => HeaderLength + (ShortestQuestion * WordAt(4)) + (ShortestRecord * (WordAt(6) + WordAt(8) + WordAt(10)));

    private ushort WordAt(int offset) => BinaryPrimitives.ReadUInt16BigEndian(_bytes[offset..]);
}

/// <summary>A question or an answer of a <see cref="DnsMessage"/>. Names are in lower case, and escaped as <see cref="TlsClientHello.ServerName"/> is.</summary>
public readonly ref struct DnsRecord
{
    internal const int QuestionFields = 4, AnswerFields = 10;

    private const int A = 1, NS = 2, CName = 5, Ptr = 12, MX = 15, Aaaa = 28, Srv = 33, DName = 39;

    private readonly ReadOnlySpan<byte> _message;
    private readonly int _start, _fields;

    internal DnsRecord(ReadOnlySpan<byte> message, int start, int fields, int end)
    {
        _message = message;
        (_start, _fields, End) = (start, fields, end);
    }

    /// <summary>The name that it is about, with "." for the root; null if that is malformed.</summary>
    public string? Name => DnsName.Read(_message, _start);

    /// <summary>The type, such as 1 for A and 28 for AAAA; 0 if it was cut off.</summary>
    public int Type => _fields + 2 <= _message.Length ? BinaryPrimitives.ReadUInt16BigEndian(_message[_fields..]) : 0;

    /// <summary>For how many seconds an answer holds; 0 in a question.</summary>
    public long TimeToLive => End == _fields ? 0 : BinaryPrimitives.ReadUInt32BigEndian(_message[(_fields + QuestionFields)..]);

    /// <summary>An answer's data as sent; empty in a question.</summary>
    public ReadOnlySpan<byte> Data => End == _fields ? default : _message[(_fields + AnswerFields)..End];

    /// <summary>The address in an A or AAAA answer, or the name in a CNAME, DNAME, PTR, NS, MX or SRV answer; otherwise null.</summary>
    public string? Value => (Type, Data.Length) switch
    {
        (A, 4) or (Aaaa, 16) => new IPAddress(Data).ToString(),
        (NS or CName or Ptr or DName, > 0) => NameInData(0),
        (MX, > 0) => NameInData(2),
        (Srv, > 0) => NameInData(6),
        _ => null,
    };

    /// <summary>Where an answer ends, or the name of a question.</summary>
    internal int End { get; }

    private string? NameInData(int offset) => DnsName.Read(_message[..End], _fields + AnswerFields + offset);
}

/// <summary>Walks one section of a <see cref="DnsMessage"/> in a <c>foreach</c>, up to where it is cut or malformed.</summary>
public ref struct DnsRecordEnumerator
{
    private readonly ReadOnlySpan<byte> _message;
    private readonly bool _areQuestions;
    private int _position, _left;

    internal DnsRecordEnumerator(ReadOnlySpan<byte> message, int position, int count, bool areQuestions)
    {
        _message = message;
        (_position, _left, _areQuestions) = (position, count, areQuestions);
    }

    /// <summary>The record that it is at.</summary>
    public DnsRecord Current { get; private set; }

    /// <summary>Itself.</summary>
    public readonly DnsRecordEnumerator GetEnumerator() => this;

    /// <summary>Goes to the next record, if there is one.</summary>
    public bool MoveNext()
    {
        if (_left == 0 || DnsName.Skip(_message, _position) is not (>= 0 and int fields))
            return false;

        int end = fields;
        if (!_areQuestions)
        {
            end += DnsRecord.AnswerFields;
            if (end > _message.Length || (end += BinaryPrimitives.ReadUInt16BigEndian(_message[(end - 2)..])) > _message.Length)
                return false;
        }

        Current = new(_message, _position, fields, end);
        (_position, _left) = (_areQuestions ? fields + DnsRecord.QuestionFields : end, _left - 1);
        return true;
    }

    /// <summary>Where the next section starts, which is the end of the message if this one is cut.</summary>
    internal readonly int FindEnd()
    {
        DnsRecordEnumerator rest = this;
        while (rest._left > 0)
        {
            if (!rest.MoveNext())
                return _message.Length;
        }

        return rest._position;
    }
}
