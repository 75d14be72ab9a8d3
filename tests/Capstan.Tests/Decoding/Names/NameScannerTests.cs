using Capstan.Decoding;
using Capstan.Decoding.Names;
using Capstan.Tests.Limits;
using static Capstan.Tests.Support.NamedMessages;

namespace Capstan.Tests.Decoding.Names;

public sealed class NameScannerTests
{
    private const string Offered = "|h2,http/1.1|";

    private static readonly byte[] Tls = Records(Hello("Tls.Example", 300));
    private static readonly byte[] Answered = Response(
        "WWW.example.org", (5, [3, .. "cdn"u8, .. FirstName]), (1, [192, 0, 2, 1]), (16, [1, 65]), (28, [0x20, 1, 0xD, 0xB8, .. new byte[11], 1]), (15, [0, 9, .. Labels("mx")]));

    public static TheoryData<int, string, byte[]> Streams => new()
    {
        { 443, "tls.example" + Offered, Tls },
        { 53, "tls.example" + Offered, Tls },
        { 1, "a.example" + Offered, Records(Hello("a.example"), 1) },
        { 2, "a.example" + Offered, Records(Hello("a.example", 1800), 500) },
        { 25, "tls.example" + Offered, [.. "EHLO client\r\nSTARTTLS\r\n"u8, .. Tls] },
        { 143, "tls.example" + Offered, [.. "a1 starttls\r\n"u8, .. Tls] },
        { 5432, "tls.example" + Offered, [0, 0, 0, 8, 4, 0xD2, 0x16, 0x2F, .. Tls] },
        { 3128, "proxied,tls.example" + Offered, [.. Request("proxied:443", $"Cookie: {new string('x', 900)}\r\n", "CONNECT"), .. Tls] },
        { 80, "a,2001:db8::1,::1,c||", [.. Request("A:80"), .. Request("[2001:DB8::1]:8080"), .. Request("::1"), .. "GET / HTTP/1.0\nHost:c \n\n"u8] },
        { 53, "a||", Request("a") },
        { 81, "a,b||", [.. Request("a", $"Content-Length: {Request("body").Length}\r\n", "POST"), .. Request("body"), .. "\r\n"u8, .. Request("b")] },
        {
            82, "a,b||",
            [.. Request("a", "Transfer-Encoding: gzip, Chunked\r\n", "PUT"), .. Bytes($"{Request("body").Length:x};e\r\n"), .. Request("body"), .. "\r\n0\r\nHost: t\r\n\r\n"u8, .. Request("b")]
        },
        { 83, "||", Bytes("HTTP/1.1 200 OK\r\nHost: no\r\n\r\nOPTIONS sip:a SIP/2.0\r\nHost: no\r\n\r\n") },
        { 53, "q,.,www.example.org||cdn.www.example.org,192.0.2.1,2001:db8::1,mx", [.. Sized(Query(Labels("q"), [0])), .. Sized(Answered)] },
    };

    [Theory, MemberData(nameof(Streams))]
    public void AnySegmentationGivesTheSameNames(int port, string expected, byte[] stream)
    {
        Assert.Equal(expected, Scan(true, port, stream.Chunk(1)));
        for (int cut = 0; cut < stream.Length; cut++)
            Assert.Equal(expected, Scan(true, port, stream[..cut], stream[cut..]));

        var random = new Random(port);
        for (int round = 0; round < 100; round++)
        {
            int[] cuts = [0, .. Enumerable.Range(0, random.Next(40)).Select(_ => random.Next(stream.Length)).Order(), stream.Length];
            Assert.Equal(expected, Scan(true, port, cuts.Zip(cuts[1..], (start, end) => stream[start..end])));
        }
    }

    [Fact]
    public void ANameComesAsSoonAsItIsWholeAndNeverCut()
    {
        Check(true, 443, Records(Hello("example.org"), 30), after: 0);
        Check(true, 80, Request("example.org"), after: 3);
        Check(true, 53, Sized(Query(Labels("example.org"))), after: 4);
        Check(false, 5355, Query(Labels("example.org")), after: 4);
        Check(false, 4433, DtlsHello("example.org"), after: 0);
        Check(false, 4433, Initial(Quic1, Crypto(Hello("example.org"), ..)), after: 18);

        static void Check(bool isTcp, int port, byte[] message, int after)
        {
            for (int length = 1; length <= message.Length; length++)
                Assert.Equal(length >= message.Length - after ? "example.org" : "", Scan(isTcp, port, message[..length]).Split('|')[0]);
        }
    }

    [Theory, InlineData(Quic1), InlineData(Quic2)]
    public void AQuicHelloIsPutTogetherFromAnyOrder(uint version)
    {
        byte[] hello = Hello("q.example", 1800), start = Initial(version, [1, 0, .. Crypto(hello, 500..900), .. Crypto(hello, ..500)]);
        byte[] end = Initial(version, Crypto(hello, 800..), 1);
        const string Expected = "q.example" + Offered;
        Assert.Equal("||", Scan(false, 9, end));
        Assert.Equal(Expected, Scan(false, 9, end, end, start));
        Assert.Equal(Expected, Scan(false, 9, [[.. start, .. end, 0x40, 1, 2]]));
        Assert.Equal(Expected, Scan(false, 9, start, Initial(version, [2, 5, 0, 1, 0, 1, 0, .. Crypto(hello, 900..)], 2, id: "server", firstId: "12345678")));

        // After a Retry, nothing of the first attempt is used.
        byte[] other = Initial(version, Crypto(Hello("x.example", 1800), 800..));
        byte[][] retried = [.. new[] { ..900, 900.. }.Select(part => Initial(version, Crypto(hello, part), 3, id: "retry", token: "token"))];
        Assert.Equal(Expected, Scan(false, 9, [other, .. retried]));

        end[^1] ^= 1;
        Assert.Equal("||", Scan(false, 9, start, end));
    }

    [Fact]
    public void HostileNamesAreEscapedOrLeftOut()
    {
        const string Name = "\e[2J\\,\u009b\0", Escaped = @"\x1b[2j\x5c\x2c\x9b\x00";
        Assert.Equal(Escaped + Offered, Scan(true, 443, Records(Hello(Name))));
        Assert.Equal(Escaped + "||", Scan(true, 80, Request(Name)));
        Assert.Equal($"{Escaped}||{Escaped}", Scan(false, 53, Response(Name, (12, FirstName))));
        Assert.Equal("||", Scan(false, 53, Query(FirstName, [1, 97, 0xC0, 18], [0xC0, 255])));
    }

    [Fact, Limit("A name in a packet")]
    public void ALongerNameIsLeftOut()
    {
        string longest = new('a', (int)new LimitAttribute("A name in a packet").Value);
        Assert.Equal(longest + "||", Scan(true, 80, Request(longest + "a"), Request(longest)));
    }

    [Fact, Limit("An unfinished hello, DNS message or HTTP line")]
    public void ALongerLineIsGivenUp()
    {
        int most = (int)new LimitAttribute("An unfinished hello, DNS message or HTTP line").Value;
        Assert.Equal("a,b||", Scan(true, 80, Pieces(most)));
        Assert.Equal("b||", Scan(true, 80, Pieces(most + 1)));

        static byte[][] Pieces(int length) => [Bytes("GET / HTTP/1.1\r\n"), .. Bytes(new('x', length)).Chunk(1000), Bytes("\r\nHost: a\r\n\r\n"), Request("b")];
    }

    [Fact, Limit("A hello in QUIC")]
    public void FramesFarIntoAHelloAreNotHeld()
    {
        long most = new LimitAttribute("A hello in QUIC").Value;
        Assert.InRange(Held(most - 1), most, (2 * most) + 1024);
        Assert.Equal(0, Held(most));

        static int Held(long offset)
        {
            FoundNames? found = null;
            return QuicScanner.Scan(null, Initial(Quic1, [6, .. RawCapture.Big.U32(0x8000_0000 | offset), 2, 1, 1]), ref found)?.HeldBytes ?? 0;
        }
    }

    [Fact]
    public void BytesWithoutANameAllocateNothing()
    {
        byte[][] pieces = [Bytes("GET / HTTP/1.0\r\n\r\n"), Bytes("EHLO there\r\n"), [22, 3, 3, 0, 4, 2, 0, 0, 0], new byte[1400]];
        Assert.Equal(0, Math.Min(Allocated(), Allocated()));

        long Allocated()
        {
            (NameScanner? scanner, FoundNames? found, long before) = (null, null, GC.GetAllocatedBytesForCurrentThread());
            foreach (byte[] piece in pieces)
                NameScanner.Scan(ref scanner, true, 1, 2, piece, ref found);
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }
    }

    [Fact]
    public void TheViewsGiveTheirFields()
    {
        Assert.True(DnsMessage.TryParse(Answered, out DnsMessage dns));
        Assert.Equal((7, true, 0), (dns.Id, dns.IsResponse, dns.ResponseCode));
        List<string> answers = [];
        foreach (DnsRecord answer in dns.Answers)
            answers.Add($"{answer.Name} {answer.Type} {answer.TimeToLive} {answer.Data.Length} {answer.Value}");
        Assert.Equal(["www.example.org 1 60 4 192.0.2.1", "www.example.org 16 60 2 "], answers[1..3]);

        Assert.True(TlsClientHello.TryParse(Tls.AsSpan(..^1), out TlsClientHello hello));
        Assert.Equal((false, null, 2), (hello.IsComplete, hello.ServerName, hello.ApplicationProtocols.Count));
        Assert.True(QuicInitial.TryParse(Initial(Quic2, Crypto(Hello("q"), ..)), out QuicInitial initial) && initial.TryGetClientHello(out hello));
        Assert.Equal((Quic2, 8, true, "q"), ((uint)initial.Version, initial.DestinationConnectionId.Length, hello.IsComplete, hello.ServerName));
        Assert.True(HttpRequestHead.TryParse(Request("H:1"), out HttpRequestHead head));
        Assert.Equal(("GET", "/a", "h"), (head.Method, head.Target, head.Host));
        Assert.False(DnsMessage.TryParse(Request("a"), out _) || TlsClientHello.TryParse(Answered, out _) || QuicInitial.TryParse(Tls, out _) || HttpRequestHead.TryParse(Tls, out _));
    }

    private static string Scan(bool isTcp, int port, params IEnumerable<byte[]> pieces)
    {
        (NameScanner? scanner, FoundNames? found) = (null, new());
        foreach (byte[] piece in pieces.Where(static piece => piece.Length > 0))
        {
            if (scanner is not null || NameScanner.MayStart(isTcp, 40000, (ushort)port, piece))
                NameScanner.Scan(ref scanner, isTcp, 40000, (ushort)port, piece, ref found);
        }

        return $"{string.Join(',', found!.Names)}|{string.Join(',', found.ApplicationProtocols)}|{string.Join(',', found.Answers)}";
    }
}
