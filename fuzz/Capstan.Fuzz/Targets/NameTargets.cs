using Capstan.Decoding;
using Capstan.Decoding.Names;
using static Capstan.Tests.Support.NamedMessages;

namespace Capstan.Fuzz.Targets;

/// <summary>The input is the segments or datagrams of one side.</summary>
internal abstract class NameTarget : FuzzTarget
{
    public override IEnumerable<byte[]> Words() => [Parts.Mark.ToArray()];

    protected static string[] Scan(bool isTcp, ushort port, IEnumerable<byte[]> pieces)
    {
        NameScanner? scanner = null;
        FoundNames? found = null;
        foreach (byte[] piece in pieces.Where(static piece => piece.Length > 0))
        {
            if (scanner is not null || NameScanner.MayStart(isTcp, 40000, port, piece))
                NameScanner.Scan(ref scanner, isTcp, 40000, port, piece, ref found);
            Assert.InRange(scanner?.HeldBytes ?? 0, 0, 66 << 10);
        }

        string[] all = found is null ? [] : [.. found.Names, .. found.ApplicationProtocols, .. found.Answers];
        CheckHarmless(all);
        return all;
    }

    /// <summary>What a view finds at the start of a stream, the scanner finds too, however the stream is cut up.</summary>
    protected static void CheckStream(ushort port, List<byte[]> pieces, params IEnumerable<string?> viewed)
    {
        HashSet<string> expected = [.. viewed.OfType<string>()];
        Assert.Superset(expected, Scan(isTcp: true, port, pieces).ToHashSet());
        Assert.Superset(expected, Scan(isTcp: true, port, [Joined(pieces)]).ToHashSet());
    }

    protected static byte[] Joined(List<byte[]> pieces) => [.. pieces.SelectMany(static piece => piece)];

    protected static void CheckHarmless(params IEnumerable<string?> texts) =>
        Assert.All(texts.OfType<string>(), static text => Assert.DoesNotContain(text, static letter => letter is < ' ' or > '~' or ','));
}

internal sealed class DnsTarget : NameTarget
{
    public override IEnumerable<byte[]> Seeds()
    {
        byte[] response = Response("example.org", (5, [1, 97, .. FirstName]), (1, [192, 0, 2, 1]), (28, new byte[16]), (15, [0, 1, .. FirstName]));
        return [response, Query(Labels("a.example"), FirstName), Parts.Join(Sized(response)[..20], Sized(response)[20..], Sized(response))];
    }

    protected override void Run(byte[] input)
    {
        Scan(isTcp: false, 53, Parts.Split(input));
        CheckStream(53, Parts.Split(input));
        if (!DnsMessage.TryParse(input, out DnsMessage message))
            return;

        foreach (DnsRecord question in message.Questions)
            CheckHarmless(question.Name, question.Value, $"{question.Type} {question.TimeToLive}");
        foreach (DnsRecord answer in message.Answers)
            CheckHarmless(answer.Name, answer.Value, $"{answer.Type} {answer.TimeToLive}");
    }
}

internal sealed class TlsTarget : NameTarget
{
    public override IEnumerable<byte[]> Seeds()
    {
        byte[] hello = Records(Hello("example.org", 8), 40);
        return [Records(Hello("example.org")), Parts.Join(hello[..3], hello[3..50], hello[50..]), [.. "STARTTLS\r\n"u8, .. hello], DtlsHello("example.org")];
    }

    protected override void Run(byte[] input)
    {
        List<byte[]> pieces = Parts.Split(input);
        byte[] stream = Joined(pieces);
        string?[] viewed = TlsClientHello.TryParse(stream, out TlsClientHello hello) ? [hello.ServerName, .. hello.ApplicationProtocols] : [];
        Scan(isTcp: false, 443, pieces);
        CheckHarmless(viewed);
        CheckStream(443, pieces, stream is [_, 3, ..] ? viewed : []);
    }
}

/// <summary>Each part is taken as a datagram, and also as frames, which are encrypted here since no fuzzer could guess a tag.</summary>
internal sealed class QuicTarget : NameTarget
{
    public override IEnumerable<byte[]> Seeds()
    {
        byte[] hello = Hello("example.org");
        return
        [
            Crypto(hello, ..), Parts.Join([1, .. Crypto(hello, 30..)], [3, 0, 0, 1, 0, 0, 0, 0, 0, 0, .. Crypto(hello, ..30)]),
            Initial(Quic1, Crypto(hello, ..), token: "t"), [.. Initial(Quic2, Crypto(hello, 9..)), .. Initial(Quic2, Crypto(hello, ..9), 1)],
        ];
    }

    protected override void Run(byte[] input)
    {
        List<byte[]> parts = Parts.Split(input);
        Scan(isTcp: false, 443, parts);
        if (QuicInitial.TryParse(input, out QuicInitial initial) && initial.TryGetClientHello(out TlsClientHello hello))
            CheckHarmless([hello.ServerName, .. hello.ApplicationProtocols]);

        Assert.Equal(
            Scan(isTcp: false, 443, parts.Take(8).Select(static frames => Initial(Quic1, frames))),
            Scan(isTcp: false, 443, parts.Take(8).Select(static frames => Initial(Quic2, frames)[..^1])));
    }
}

internal sealed class HttpTarget : NameTarget
{
    public override IEnumerable<byte[]> Seeds() =>
    [
        Request("Example.org:80"), Parts.Join(Request("[::1]:80")[..20], Request("[::1]:80")[20..]),
        [.. Request("a", "Content-Length: 2\r\n", "POST"), .. "hi"u8, .. Request("b")],
        [.. Request("a", "Transfer-Encoding: chunked\r\n", "PUT"), .. "2\r\nhi\r\n0\r\n\r\n"u8, .. Request("b")],
        [.. Request("a:443", method: "CONNECT"), .. Records(Hello("b"))],
    ];

    protected override void Run(byte[] input)
    {
        List<byte[]> pieces = Parts.Split(input);
        string? host = null;
        if (HttpRequestHead.TryParse(Joined(pieces), out HttpRequestHead head))
            CheckHarmless(head.Method, head.Target, host = head.Host);
        Scan(isTcp: false, 1900, pieces);
        CheckStream(80, pieces, host);
    }
}
