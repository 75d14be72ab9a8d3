using System.Text.RegularExpressions;

namespace Capstan.Tests.Decoding.Names;

public sealed partial class NamedFlowTests
{
    [Fact]
    public void TheSampleHasItsListedNames()
    {
        string[][] rows = [.. File.ReadLines(Corpus.DataPath("named-flows/names.tsv")).Select(static line => line.Split('\t'))];
        Assert.NotEmpty(rows);
        Assert.All(rows, static row => Assert.Equal(row[1].Split(' ').ToHashSet(), NamesIn(Corpus.DataPath("named-flows/" + row[0]))));
    }

    [Fact]
    public void TheCorpusHasTheNamesThatTSharkFinds()
    {
        using var folder = new TempFolder();
        CorpusFile[] files = [.. Corpus.Files.Where(static file => file.Packets > 0)];
        string joined = folder.Write("joined.pcapng", Captures.Write(writer =>
        {
            foreach (Packet packet in files.SelectMany(static file => Captures.Packets(File.ReadAllBytes(file.Path))))
                writer.Write(packet);
        }));

        string[] fields = ["dns.qry.name", "tls.handshake.extensions_server_name", "dtls.handshake.extensions_server_name", "http.host"];

        // Capstan does not decompress IPComp.
        string[] arguments =
        [
            "-n", "-r", joined, "--disable-protocol", "ipcomp", "-T", "fields", "-E", "aggregator=\t", .. fields.SelectMany(static field => (string[])["-e", field]),
        ];

        // While it reassembles, TShark names no request whose end is missing. It also always looks into tunnels.
        HashSet<string> theirs =
        [
            .. (Tool.Tshark.Run(arguments).Output + Tool.Tshark.Run([.. arguments, "-o", "tcp.desegment_tcp_streams:FALSE"]).Output)
                .Split(['\t', '\n'], StringSplitOptions.RemoveEmptyEntries)
                .Select(static name => name == "<Root>" ? "." : Port().Replace(name, "").Trim('[', ']').ToLowerInvariant()),
        ];
        HashSet<string> ours = NamesIn(joined);
        Assert.True(theirs.Count > 50);
        Assert.True(ours.SetEquals(theirs), $"only ours: {string.Join(" | ", ours.Except(theirs))}\nonly theirs: {string.Join(" | ", theirs.Except(ours))}");
    }

    private static HashSet<string> NamesIn(string path)
    {
        using var reader = CaptureReader.Open(path);
        return [.. reader.ReadFlows(options: new() { Inner = true }).SelectMany(static flow => flow.Names)];
    }

    [GeneratedRegex(@":\d+$")]
    private static partial Regex Port();
}
