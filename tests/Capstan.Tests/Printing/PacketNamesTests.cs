using System.Text;
using Capstan.Printing;
using Capstan.Tests.Limits;
using static Capstan.Tests.Support.NamedMessages;

namespace Capstan.Tests.Printing;

public sealed class PacketNamesTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("line", "  names n{0}.example  alpn h2,http/1.1\n")]
    [InlineData("tree", "    names: n{0}.example\n    alpn: h2,http/1.1\n")]
    [InlineData("json", ",\"names\":[\"n{0}.example\"],\"alpn\":[\"h2\",\"http/1.1\"]}}\n")]
    public void ASplitHelloIsNamedWhereItEndsOnAnyNumberOfWorkers(string form, string format)
    {
        const int Count = 60;
        string path = _folder.Write("split.pcap", Capture(Enumerable.Range(0, Count).SelectMany(static index => SplitHello(index, index % 2 == 0))));
        string expected = Print(static (printer, reader) =>
        {
            foreach (PacketBatch batch in new PacketSelector().Read(reader))
                printer.Print(batch);
        });

        for (int index = 0; index < Count; index++)
            Assert.Equal(2, expected.Split(string.Format(null, format, index)).Length);
        foreach ((int workers, long budget) in new[] { (1, TextBudget.UsualBytes), (4, TextBudget.UsualBytes), (3, 20_000) })
            Assert.Equal(expected, Print((printer, reader) => printer.PrintAll(reader, new PacketPipeline { Workers = workers, StripeLength = 4096 }, new(budget))));

        string Print(Action<PacketPrinter, CaptureReader> print)
        {
            using var output = new MemoryStream();
            using var reader = CaptureReader.Open(path);
            var printer = new PacketPrinter(output) { Json = form == "json", ShowFields = form == "tree" };
            print(printer, reader);
            printer.Flush();
            return Encoding.UTF8.GetString(output.ToArray());
        }
    }

    [Fact]
    public void ExportHasNamesOnRequestAndNoneRunsInASpreadsheet()
    {
        byte[] capture = Capture([.. SplitHello(1, isTcp: true), Packet(false, 1, 53, 0, Response("=cmd|\"\e", (1, [192, 0, 2, 1]), (1, [192, 0, 2, 2])))]);
        Assert.Equal(
            ["names,alpn,answers", ",,", "n1.example,\"h2,http/1.1\",", "\"'=cmd|\"\"\\x1b\",,\"192.0.2.1,192.0.2.2\""],
            Export(capture, "names,alpn,answers"));
        Assert.Equal("comment", PacketColumn.Default[^1].Name);
    }

    [Fact]
    public void AnotherHostWithTheSamePortsContinuesNothing()
    {
        byte[][] packets = SplitHello(1, isTcp: true);
        packets[1][15]++;
        Assert.Equal(["number,names", "1,", "2,"], Export(Capture(packets), "number,names"));
    }

    [Fact, Limit("An unfinished message in `show` and `export`")]
    public void ALongerMessageIsNotCarriedOver()
    {
        int most = (int)new LimitAttribute("An unfinished message in `show` and `export`").Value;
        byte[] hello = Records(Hello("a", most + 100));
        Assert.Equal("a", LastName(most - 100));
        Assert.Equal("\"\"", LastName(most));

        string LastName(int cut) => Export(Capture([Packet(true, 1, 443, 0, hello[..cut]), Packet(true, 1, 443, cut, hello[cut..])]), "names")[^1];
    }

    [Fact]
    public void TSharkReadsTheSameNamesInTheMessagesThatTheseTestsBuild()
    {
        uint[] versions = [Quic1, Quic2, QuicDraft29, QuicDraft27];
        byte[] capture = Capture(
        [
            .. SplitHello(1, isTcp: true), .. SplitHello(2, isTcp: false), Packet(false, 9, 4433, 0, DtlsHello("dtls")),
            .. versions.Select(static (version, index) => Packet(false, 10 + index, 443, 0, Initial(version, Crypto(Hello($"v{index}", 1200), ..), id: $"version{index}"))),
        ]);
        string[] theirs = Tool.Tshark.Run(
            "-r", _folder.Write("built.pcap", capture), "-T", "fields", "-e", "tls.handshake.extensions_server_name", "-e", "dtls.handshake.extensions_server_name").Lines;
        string[] expected = ["", "n1.example", "", "n2.example", "dtls", "v0", "v1", "v2", "v3"];
        Assert.Equal(expected, theirs.Select(static line => line.Trim()));
        Assert.Equal(expected, Export(capture, "names")[1..].Select(static line => line.Trim('"')));
    }

    private static string[] Export(byte[] capture, string columns)
    {
        using var output = new MemoryStream();
        using CaptureReader reader = Captures.Open(capture);
        using var exporter = TextExporter.Create(output, TextTableFormat.Csv, PacketColumn.ParseList(columns));
        exporter.WriteAll(reader);
        exporter.Complete();
        return Encoding.UTF8.GetString(output.ToArray()).Split("\r\n")[..^1];
    }

    private static byte[][] SplitHello(int index, bool isTcp)
    {
        byte[] hello = Hello($"n{index}.example", 2400), records = Records(hello);
        return isTcp
            ? [Packet(true, index, 443, -100, records[..1200]), Packet(true, index, 443, 1100, records[1200..])]
            : [Packet(false, index, 443, 0, Initial(Quic1, Crypto(hello, ..1200))), Packet(false, index, 443, 0, Initial(Quic1, Crypto(hello, 1200..), 1))];
    }

    private static byte[] Capture(IEnumerable<byte[]> packets) =>
        [.. RawCapture.Little.Pcap(link: 101), .. packets.SelectMany(static packet => RawCapture.Little.Record(1, 0, packet))];

    private static byte[] Packet(bool isTcp, int client, int port, int sequence, byte[] payload)
    {
        RawCapture big = RawCapture.Big;
        byte[] rest = isTcp ? [.. big.U32(sequence), 0, 0, 0, 1, 0x50, 0x18, 255, 255, 0, 0, 0, 0] : [.. big.U16(8 + payload.Length), 0, 0];
        return
        [
            0x45, 0, .. big.U16(24 + rest.Length + payload.Length), 0, 0, 0, 0, 64, (byte)(isTcp ? 6 : 17), 0, 0, 192, 0, 2, 1, 192, 0, 2, 9,
            .. big.U16(50000 + client), .. big.U16(port), .. rest, .. payload,
        ];
    }
}
