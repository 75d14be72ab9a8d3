using System.Globalization;
using System.Text;
using Capstan.Analysis.Flows;
using Capstan.Tests.Limits;

namespace Capstan.Tests.Flows;

public sealed class StreamFolderTests : LimitTest
{
    [Theory]
    [InlineData(4 << 10, "all")]
    [InlineData(1 << 20, "all")]
    [InlineData(4 << 10, "payload")]
    [InlineData(4 << 10, "state")]
    [InlineData(1 << 20, "state")]
    public void TheFilesAreTheStretchesOfTheSelectedStreams(int memory, string selection)
    {
        byte[] file = Dialogue.FileOf(Chatter.Packets(new Random(memory), flows: 150));
        var expected = new Followed(file);
        FlowSelector? selector = selection == "state" ? new() { States = [FlowState.Reset] } : null;
        var tracker = new FlowTracker(new() { Payload = selection == "payload" ? Chatter.Rare : null });
        using var folder = new StreamFolder(tracker, Folder.Root, memory) { Selector = selector };
        using (CaptureReader reader = Captures.Open(file))
            tracker.Add(reader);
        folder.Complete();

        Dictionary<string, string> files = [];
        foreach (Flow flow in expected.Flows)
        {
            (string sent, string received) = (expected.Text(FlowSide.Source, flow.Number), expected.Text(FlowSide.Destination, flow.Number));
            if (selection == "state" ? flow.State != FlowState.Reset : selection == "payload" && !$"{sent} {received}".Contains(Chatter.RareText, StringComparison.Ordinal))
                continue;
            AddFiles(files, $"{flow.Number:D6}-{flow.Source.Address}.40000-10.0.0.0.80", sent);
            AddFiles(files, $"{flow.Number:D6}-10.0.0.0.80-{flow.Source.Address}.40000", received);
        }

        Assert.Equal(files.Keys.Order(StringComparer.Ordinal), Folder.Names);
        Assert.All(files, pair => Assert.Equal(pair.Value, File.ReadAllText(Folder.PathOf(pair.Key), Encoding.Latin1)));
        Assert.Equal(files.Count, folder.FileCount);
        Assert.Equal(files.Keys.Count(static name => name.Contains(".at-", StringComparison.Ordinal)), folder.GapCount);
        Assert.InRange(folder.GapCount, 1, long.MaxValue);
    }

    [SkippableFact]
    [Limit("Bytes that `follow -o` gathers in memory")]
    public void StreamsLargerThanTheMemoryAreWrittenWhole()
    {
        const int Length = 50_000, Rounds = 10;
        Assert.Equal(StreamFolder.UsualMemory, Stated());
        int flows = 3 * Stated() / (Length * Rounds);
        byte[] Datagram(int index) => Dialogue.IPv4(1 + (index % flows), 0, 17, Dialogue.Udp(4000, 4001, [.. Enumerable.Repeat((byte)index, Length)]));
        Quiet(Capped(80, "follow", WritePcap(flows * Rounds, Datagram, LinkType.Raw), "-o", "streams"));

        string[] paths = [.. Directory.GetFiles(Folder.PathOf("streams")).Order(StringComparer.Ordinal)];
        Assert.Equal(flows, paths.Length);
        foreach ((int flow, string path) in paths.Index())
        {
            byte[] bytes = File.ReadAllBytes(path);
            Assert.Equal(Length * Rounds, bytes.Length);
            Assert.All(Enumerable.Range(0, Rounds), round => Assert.False(bytes.AsSpan(round * Length, Length).ContainsAnyExcept((byte)((round * flows) + flow))));
        }
    }

    private static void AddFiles(Dictionary<string, string> files, string stem, string stream)
    {
        // Bytes and the lengths of gaps take turns.
        string[] parts = stream.Split('‹', '›');
        long offset = 0;
        for (int index = 0; index < parts.Length; index += 2)
        {
            offset += index == 0 ? 0 : parts[index - 2].Length + long.Parse(parts[index - 1], CultureInfo.InvariantCulture);
            if (parts[index].Length > 0 || (index > 0 && index == parts.Length - 1))
                files.Add(offset == 0 ? $"{stem}.bin" : $"{stem}.at-{offset}.bin", parts[index]);
        }
    }
}
