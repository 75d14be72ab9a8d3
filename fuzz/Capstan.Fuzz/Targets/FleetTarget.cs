using Capstan.Editing.Merging;
using Capstan.Fleet;
using Capstan.Fleet.Asking;
using Capstan.Fleet.Wire;
using Capstan.Live;
using Capstan.PcapNg;

namespace Capstan.Fuzz.Targets;

/// <summary>The input is read three ways: as a question, as a reply, and as the parts of one host's answer.</summary>
internal sealed class FleetTarget : FuzzTarget
{
    private const string Host = "web1.example";

    public override IEnumerable<byte[]> Seeds()
    {
        (Timestamp from, Timestamp to) = (Timestamp.FromUnixTime(1_700_000_000), Timestamp.FromUnixTime(1_700_000_060));
        var search = new Search(SearchMode.Follow, "udp port 53", FilterDepth.Inner, [(Enum.GetValues<TunnelKind>()[0], 8472)]) { From = from, To = to, After = new(3, 7, 9) };
        search = search with { Payload = new([(false, "Host"u8.ToArray()), (true, "^GET"u8.ToArray())], search.Tunnels) };
        foreach (QuestionKind kind in Enum.GetValues<QuestionKind>())
            yield return new Question(kind, 1, 2, 3).Encode().ToArray();
        yield return new Question(QuestionKind.Chunk, 1, 2) { Search = search }.Encode().ToArray();
        yield return new Question(QuestionKind.Chunk, 1, 2) { Search = search with { Anonymity = new(new byte[32], keepsPayload: true, search.Tunnels) } }.Encode().ToArray();

        RawCapture raw = RawCapture.Little;
        byte[] part = [.. raw.Start(), .. raw.Enhanced(1, [1, 2, 3])];
        var coverage = new StoreCoverage(Host, [new("eth0", from, to, "the disk was full", isOpen: true)], ["eth0"]) { FirstTime = from, LastTime = to, From = from, Dropped = 5 };
        foreach (ReplyKind kind in Enum.GetValues<ReplyKind>())
            yield return new Reply(kind, 1, 2, 3) { Text = "why" }.Encode().ToArray();
        yield return new Reply(ReplyKind.Status, 1, 2) { Facts = new("1.0.0", ["eth0", "eth1"], from, to, 5, to) }.Encode().ToArray();
        yield return new Reply(ReplyKind.Chunk, 1, 2) { End = new(true, new(3, 7, 9), 1, 3, coverage), Payload = part }.Encode().ToArray();
        var tally = new PartTally(1, 3, [new("udp", 1, 58), new("", 2, 9)]);
        yield return new Reply(ReplyKind.Chunk, 1, 2) { End = new(false, new(3, 7, 9), 1, 3, coverage) { Tally = tally }, Payload = part }.Encode().ToArray();

        yield return Parts.Join(part, part);
        for (int seed = 0; seed < 4; seed++)
        {
            List<byte[]> blocks = new RandomCapture(seed, raw).PcapNg();
            foreach (byte[][] few in blocks[4..].Chunk(3))
                yield return RandomCapture.Join([.. blocks[..4], .. few]);
        }
    }

    public override IEnumerable<byte[]> Words() =>
        [FieldWriter.Mark.ToArray(), Parts.Mark.ToArray(), RawCapture.Little.Section(), RawCapture.Little.Interface(), RawCapture.Little.Simple([1]), RawCapture.Little.Enhanced(1, [1])];

    protected override void Run(byte[] input)
    {
        if (Question.Parse(input) is { } question)
        {
            ReadOnlyMemory<byte> encoded = question.Encode();
            Question again = Assert.IsType<Question>(Question.Parse(encoded));
            Assert.Equal(encoded.ToArray(), again.Encode().ToArray());
            Assert.Equal(question with { Search = null }, again with { Search = null });
            Assert.Equal($"{question.Search}", $"{again.Search}");
        }

        if (Reply.Parse(input) is { } reply)
        {
            ReadOnlyMemory<byte> encoded = reply.Encode();
            Reply again = Assert.IsType<Reply>(Reply.Parse(encoded));
            Assert.Equal(encoded.ToArray(), again.Encode().ToArray());
            Assert.Equal(reply with { Facts = null, End = null, Payload = default }, again with { Facts = null, End = null, Payload = default });
            Assert.Equal(reply.Payload.ToArray(), again.Payload.ToArray());
            CheckAnswer([reply.Payload.ToArray()], reply.End?.Coverage, isAnonymous: reply.End?.Tally is not null);
        }

        CheckAnswer(Parts.Split(input), null);
    }

    /// <summary>Whatever a host sends, the asker's file is sound, and has that host's packets on that host's interfaces alone.</summary>
    private static void CheckAnswer(List<byte[]> parts, StoreCoverage? coverage, bool isAnonymous = false)
    {
        var section = new MergedSection();
        var reader = new PartReader(Host, section);
        var file = new MemoryStream();
        List<Packet> delivered = [];
        using (var writer = CaptureWriter.Create(file, new() { Format = CaptureFormat.PcapNg, LeaveOpen = true }))
        {
            writer.Write(Blocks(AnswerBlocks.Header(["fuzz"], section), section));
            try
            {
                foreach (byte[] part in parts)
                    ReadPart(reader, part, writer, delivered);
            }
            catch (Exception error) when (error is CaptureFormatException or InvalidDataException)
            {
                // The host's answer ends here, and the others' go on.
            }

            var answer = new HostAnswer(Host, hasAnswered: true, failure: null, delivered.Count, 0, coverage);
            writer.Write(Blocks([.. AnswerBlocks.Closing(answer, missing: null, reader.Interfaces, section, isAnonymous)], section));
        }

        List<Packet> written = [.. Captures.Packets(file.ToArray())];
        Assert.Equal(delivered.Count, written.Count);

        // A file of several interfaces cannot hold a packet without a time, so it gets that of the packet before.
        Assert.All(delivered.Zip(written), static pair => Assert.Equal(Describe(pair.First), Describe(pair.Second, pair.First.HasTimestamp)));
        Assert.All(written, static packet => Assert.StartsWith($"{Host}/", packet.Interface.Name, StringComparison.Ordinal));
    }

    private static void ReadPart(PartReader reader, byte[] part, CaptureWriter writer, List<Packet> delivered)
    {
        int earlier = delivered.Count;
        foreach (PacketBatch batch in reader.Read(part))
        {
            Assert.All(batch.Blocks, static block => Assert.IsType<InterfaceDescriptionBlock>(block));
            foreach (PacketView packet in batch)
                delivered.Add(packet.ToPacket());
            writer.Write(batch);
        }

        if (delivered.Count > earlier)
            Assert.Equal(Captures.Packets(part).Select(Describe), delivered[earlier..].Select(Describe));
    }

    private static string Describe(Packet packet) => Describe(packet, packet.HasTimestamp);

    private static string Describe(Packet packet, bool withTime) =>
        $"{(withTime ? packet.Timestamp.UnixNanoseconds : 0)} {packet.Interface.LinkType} {packet.OriginalLength} {Convert.ToHexString(packet.Data.Span)}";

    private static PacketBatch Blocks(IEnumerable<PcapNgBlock> blocks, MergedSection section)
    {
        var batch = new PacketBatch { BufferOffset = PacketBatch.NoOffset, FirstNumber = 1 };
        batch.BlockList.AddRange(blocks);
        return section.Label(batch);
    }
}
