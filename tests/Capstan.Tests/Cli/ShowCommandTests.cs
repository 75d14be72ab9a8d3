using System.Net;
using System.Text.Json;
using Capstan.PcapNg;
using Capstan.Printing;

namespace Capstan.Tests.Cli;

public sealed class ShowCommandTests : CommandTest
{
    [Fact]
    public void LinesAreAlignedAndReadLikeTcpdumps()
    {
        string[] lines = Run("show", Office).Expect(0).Lines;
        Assert.Equal("      4  2023-11-14 22:13:20.022566625  eth0  198.51.100.80.80      > 192.0.2.10.50000       tcp [S.], seq 5000, ack 1001, win 64000, length 0", lines[3]);
        Assert.EndsWith("udp, length 33 (vlan id 100)  names www.example.com", lines[10]);
        Assert.Single(lines.Select(line => line.IndexOf('>')).Distinct());
    }

    [Theory]
    [InlineData("absolute", "2023-11-15 03:43:20.011325875")]
    [InlineData("utc", "2023-11-14 22:13:20.011325875Z")]
    [InlineData("unix", "1700000000.011325875")]
    [InlineData("relative", " 0.011325875")]
    [InlineData("delta", " 0.000085125")]
    public void TimesHaveFiveStyles(string style, string third) =>
        Assert.Contains($" {third}  eth0", (Command with { TimeZone = "Asia/Kolkata" }).Run("show", Office, "--time", style).Expect(0).Lines[2]);

    [Fact]
    public void NamesComeFromTheFileEvenAtItsEndAndStayText()
    {
        var source = new CaptureInterface(LinkType.Raw);
        byte[] data = Convert.FromHexString(Decoding.TestPacket.Udp4.Replace(" ", ""));
        string path = Folder.Write("named.pcapng", Captures.Write(writer =>
        {
            writer.Write(new Packet(source, default, data, options: [CommonOptions.Comment.Create("two\nlines\u001b[2J")]));
            writer.Write(new NameResolutionBlock([new NameRecord(IPAddress.Parse("192.0.2.1"), "al\u001bpha")]));
        }));

        Assert.Contains("192.0.2.1.4000", Run("show", path).Expect(0).Output);
        Assert.Contains(@"al\x1bpha.4000", Run("show", path, "--names").Expect(0).Output);
        string tree = Run("show", path, "-V", "--names").Expect(0).Output;
        Assert.Contains("  comment: two\\nlines\\x1b[2J\n  ipv4 (20 bytes at 0)\n", tree);
        Assert.Contains("    source: 192.0.2.1 (al\\x1bpha)\n", tree);
        Assert.Equal("two\nlines\u001b[2J", Objects(Run("show", path, "--json").Expect(0)).Single().GetProperty("comments")[0].GetString());
    }

    [Fact]
    public void JsonHasTheLayersAndSaysWhereACutPacketStopped()
    {
        byte[] data = Convert.FromHexString(Decoding.TestPacket.Udp4.Replace(" ", ""));
        string path = Folder.Write("cut.pcapng", Captures.Write(writer => writer.Write(new PacketView(new CaptureInterface(LinkType.Raw), default, data.AsSpan(0, 25), 30))));
        JsonElement packet = Objects(Run("show", path, "--json").Expect(0)).Single();
        Assert.Equal("192.0.2.2", packet.GetProperty("layers")[0].GetProperty("fields").GetProperty("destination").GetString());
        Assert.Equal(9, packet.GetProperty("layers")[1].GetProperty("fields").GetProperty("destinationPort").GetInt32());
        Assert.Equal("""{"offset":20,"kind":"truncated","reason":"cut short in udp"}""", packet.GetProperty("stopped").GetRawText());
        Assert.EndsWith("[cut short in udp]\n", Run("show", path).Expect(0).Output);
    }

    [SkippableFact]
    public void EveryFormPrintsTheCorpusAndDamagedCopiesOfIt()
    {
        var random = new Random(1);
        using MemoryStream json = new(), lines = new();
        PacketPrinter[] printers = [new(json) { Json = true }, new(lines), new(Stream.Null) { ShowFields = true, ShowBytes = true }];
        int count = 0;
        foreach (Packet packet in Corpus.Files.SelectMany(file => Captures.Packets(File.ReadAllBytes(file.Path)).Take(20)).Where(packet => packet.Data.Length is > 0 and < 2000))
        {
            byte[] data = packet.Data.ToArray();
            for (int round = 0; round < 8; round++, count++)
            {
                foreach (PacketPrinter printer in printers)
                    printer.Print(new PacketView(packet.Interface, packet.Interface.ToTimestamp(0), data.AsSpan(0, round % 3 == 2 ? random.Next(data.Length) : data.Length), (uint)data.Length));
                data[random.Next(Math.Min(data.Length, 80))] = (byte)random.Next(256);
            }
        }

        Array.ForEach(printers, printer => printer.Flush());
        Assert.Equal(count, lines.ToArray().Count(static value => value < ' '));
        Assert.Equal(count, System.Text.Encoding.UTF8.GetString(json.ToArray()).Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Count(static line => JsonElement.Parse(line, new JsonDocumentOptions { AllowDuplicateProperties = false }).TryGetProperty("layers", out _)));
    }

    [Fact]
    public void AddressesAreWrittenAsDotNetWritesThem()
    {
        var random = new Random(2);
        for (int i = 0; i < 5000; i++)
        {
            byte[] address = i % 4 == 0 ? BitConverter.GetBytes(random.Next()) : [0x20, .. random.GetItems<byte>([0, 0, 0, 0, 1, 0xAB], 15)];
            Assert.Equal(new IPAddress(address).ToString(), System.Text.Encoding.ASCII.GetString(new TextBuffer().AppendIP(address).Written));
        }
    }
}
