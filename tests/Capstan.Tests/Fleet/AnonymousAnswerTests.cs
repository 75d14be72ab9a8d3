using System.Text;
using Capstan.Fleet;
using Capstan.Fleet.Asking;
using Capstan.Fleet.Hosting;
using Capstan.Fleet.Wire;
using Capstan.Tests.Limits;
using Capstan.Tests.Live;
using Capstan.Tests.Store;

namespace Capstan.Tests.Fleet;

/// <summary>Queries with an anonymizer, of a fleet and of one store.</summary>
public sealed class AnonymousAnswerTests : FleetTest
{
    private static readonly byte[] Key = [.. Enumerable.Range(0, 32).Select(static index => (byte)((index * 37) + 11))];
    private static readonly byte[] Server = [10, 1, 0, 1], Secret = "swordfish"u8.ToArray();
    private static readonly string[] Words = ["web1", "db1", "eth0", "192.0.2.77", "10.1.0.1", "swordfish", "a remark", "unplugged", "port-"];

    private string KeyFile => Folder.Write("site.key", Key);

    [Fact]
    public void NothingOriginalLeavesAHostAndTheFileIsWhatAnonymizeMakes()
    {
        FaultyLink link = Own(new FaultyLink(Broker) { Records = true });
        Serve(StoreOf("web1", TwoPorts(0)), Options(link.Url));
        Serve(StoreOf("db1", TwoPorts(1)), Options(link.Url));
        string[] question = ["query", Broker.Url, "-f", "dst host 10.1.0.1 and not src host 10.0.0.4", "--contains", "swordfish"];
        string told = Run([.. question, "--key-file", KeyFile, "-o", "share.pcapng"]).Expect(0).Error;
        byte[] sent = link.Recorded;
        Run([.. question, "-o", "plain.pcapng"]).Expect(0);
        string expected = Run("anonymize", "plain.pcapng", "--key-file", KeyFile, "-o", "expected.pcapng").Expect(0).Error;

        byte[][] originals = [Server, Secret, [2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2], "192.0.2.77"u8.ToArray(), "a remark"u8.ToArray()];
        Assert.All(originals, original => Assert.Equal((true, false), (Holds(link.Recorded, original), Holds(sent, original))));
        AssertBare("share.pcapng");
        Assert.Equal(Describe("expected.pcapng"), Describe("share.pcapng"));
        Assert.Equal((39, 4), (Read("share.pcapng").Length, Read("share.pcapng").DistinctBy(static packet => packet.Interface.Index).Count()));
        Assert.Contains(expected, told, StringComparison.Ordinal);
        Assert.DoesNotContain(Convert.ToHexString(Key), Said + told, StringComparison.OrdinalIgnoreCase);
    }

    [Fact]
    public void AStoreGivesWhatAnonymizeMakesOfItsAnswer()
    {
        string[] question = ["query", StoreOf("web1", TwoPorts(0)), "-f", "dst host 10.1.0.1", "--contains", "swordfish"];
        string told = Run([.. question, "--key-file", KeyFile, "-o", "share.pcapng"]).Expect(0).Error;
        Run([.. question, "-o", "plain.pcapng"]).Expect(0);

        Assert.Contains(Run("anonymize", "plain.pcapng", "--key-file", KeyFile, "-o", "expected.pcapng").Expect(0).Error, told, StringComparison.Ordinal);
        AssertBare("share.pcapng");
        Assert.Equal(Describe("expected.pcapng"), Describe("share.pcapng"));
        Assert.Equal(20, Read("share.pcapng").Length);

        string printed = Run([.. question, "--key-file", KeyFile, "--keep-payload", "-A"]).Expect(0).Output;
        Assert.Contains($"{new Anonymizer(Key).Map(new(Server))}", printed, StringComparison.Ordinal);
        Assert.Contains("swordfish", printed, StringComparison.Ordinal);
        Assert.DoesNotContain("10.1.0.1", printed, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("--keep-payload needs --anonymize", "--keep-payload")]
    [InlineData("nothing to anonymise", "--anonymize", "--count-only")]
    [InlineData("is the key file", "--key-file", "site.key", "-o", "site.key")]
    public void FlagsThatDoNotGoTogetherAreRefused(string message, params string[] flags)
    {
        string key = KeyFile;
        Assert.Contains(message, Run(["query", "store", .. flags]).Expect(2).Error, StringComparison.Ordinal);
        Assert.Equal(Key, File.ReadAllBytes(key));
    }

    [Fact]
    public void TheFileStatesDropsGapsUnrecordedTimeAndASilentHost()
    {
        ScriptedRecorder recorder = Recording("web1");
        recorder.LoseSource();
        recorder.Run(5);
        recorder.RestoreSource();
        recorder.Drop(7);
        recorder.Run(10, packetsPerTick: 2);
        recorder.Stop();
        Serve(StoreOf("db1", [1])).Dispose();
        using (var client = FleetClient.Connect(Options(patienceSeconds: 15)))
        using (FleetQuery query = client.Query(new() { From = TimeBound.At(Traffic.At(-9)) }, new() { Anonymizer = new() }))
        using (var writer = CaptureWriter.Create(Folder.PathOf("share.pcapng")))
        {
            while (query.ReadBatch() is { } batch)
                writer.Write(batch);
        }

        AssertBare("share.pcapng");
        using var reader = CaptureReader.Open(Folder.PathOf("share.pcapng"));
        var summary = new CaptureSummary();
        summary.Add(reader);
        Assert.Contains(summary.Gaps, static gap => (gap.From, gap.To) == (Traffic.At(1), Traffic.At(6)));
        Assert.Contains(summary.Gaps, static gap => (gap.From, gap.To) == (Traffic.At(-9), Traffic.At(0)));
        Assert.Contains(summary.Gaps, static gap => gap.Reason == "a host's answer is not whole" && gap.To > Traffic.At(16));
        Assert.Equal([7, null], summary.Interfaces.Select(static source => source.Dropped));
    }

    [Fact]
    public void AFollowerThatResumesStaysAnonymisedAndOnItsInterface()
    {
        var anonymizer = new Anonymizer(Key);
        FaultyLink link = Own(new FaultyLink(Broker) { Records = true });
        ScriptedRecorder recorder = Own(new ScriptedRecorder(Folder.PathOf("store"), Traffic.Start, new() { Name = "web1", FileSize = 100_000 }));
        Asker follower = Own(new Asker(Options(), how: new() { Follow = true, Anonymizer = anonymizer }));
        for (int round = 0; round < 2; round++)
        {
            recorder.Run(3, packetsPerTick: 21);
            using FleetHost host = Serve(recorder.Store.Folder, Options(link.Url));
            recorder.Run(1, packetsPerTick: 7);
            Wait.Until(() => follower.Packets.Length >= recorder.Sent.Count, "the packets");
        }

        byte[] mapped = anonymizer.Map(new(Server)).GetAddressBytes();
        Assert.Equal(recorder.Sent.Select(static packet => packet.Number), follower.Stop().Packets.Select(Traffic.NumberOf));
        Assert.All(follower.Packets, packet => Assert.Equal((42, 0, null), (packet.Data.Length, packet.Interface.Index, packet.Interface.Name)));
        Assert.Equal((true, false), (Holds(link.Recorded, mapped), Holds(link.Recorded, Server)));
        Assert.Equal((recorder.Sent.Count, 42 * recorder.Sent.Count), (follower.Query.PacketsAnonymized, follower.Query.BytesKept));
    }

    [Fact]
    public async Task AnAnswerThatWasNotAnonymisedIsRefused()
    {
        Serve(StoreOf("web1", [1, 2, 3]));
        using var exchange = new Exchange(Options());
        await exchange.ConnectAsync();

        // The host gets the question without the key, as if it had passed over it.
        var link = new HostLink(exchange, "web1", Searches.From(new(), new()), window: 1);
        Task pulling = link.RunAsync(default);
        var feed = new HostFeed(link, Searches.From(new(), new() { Anonymizer = new() }), new(), Options());
        Assert.Null(feed.ReadBatch());
        Assert.Contains("not anonymised", feed.GetAnswer(isLimitReached: false).Failure, StringComparison.Ordinal);
        await pulling.WaitAsync(Wait.Limit);
    }

    [Fact]
    public void AHostThatKnowsNoAnonymisingCannotReadTheQuestion()
    {
        static string? ReadAsBefore(FleetQueryOptions how) => FieldReader.Parse(
            new Question(QuestionKind.Chunk, 1, 2) { Search = Searches.From(new(), how) }.Encode(),
            static fields => $"{fields.Number()} {fields.Number()} {fields.Number()} {fields.Number()} {(fields.Flag() ? Search.Read(fields) : null)}");

        Assert.NotNull(ReadAsBefore(new()));
        Assert.Null(ReadAsBefore(new() { Anonymizer = new() }));
    }

    [Fact]
    [Limit("Anonymising followers of one host")]
    public async Task AHostTakesOnlySoManyFollowersThatAnonymise()
    {
        using var responder = new Responder(StoreOf("web1", [1]), 1, static () => throw new NotSupportedException(), new("nats://127.0.0.1"));
        Task<Reply?> Start(int session, Anonymizer? anonymizer) =>
            responder.AnswerAsync(new(QuestionKind.Chunk, 1, session) { Search = Searches.From(new(), new() { Follow = true, Anonymizer = anonymizer }) });

        var shared = new Anonymizer();
        Reply?[] replies = await Task.WhenAll([.. Enumerable.Range(0, 33).Select(session => Start(session, shared)), Start(33, null)]);
        Assert.Equal(32, Assert.Single(replies, static reply => reply!.Kind == ReplyKind.Busy)!.Session);
    }

    [Theory]
    [InlineData("nats://127.0.0.1,nats://localhost:1,nats://[::1]", false, false)]
    [InlineData("nats://192.0.2.1", false, true)]
    [InlineData("nats://127.0.0.1,nats://broker.example", false, true)]
    [InlineData("nats://192.0.2.1", true, false)]
    [InlineData("tls://192.0.2.1", false, false)]
    public void OnlyAPlainLinkBeyondLoopbackExposesTheKey(string url, bool offersTls, bool isExposed) => Assert.Equal(isExposed, new FleetOptions(url).IsExposed(offersTls));

    private static bool Holds(byte[] bytes, byte[] part) => bytes.AsSpan().IndexOf(part) >= 0;

    private static byte[] TwoPorts(int first)
    {
        CaptureInterface[] ports = [new(LinkType.Ethernet, "eth0"), new(LinkType.Ethernet, "tap to 192.0.2.77")];
        return Captures.Write(writer =>
        {
            for (int number = first; number < 40; number += 2)
            {
                byte[] frame = [.. VethFixture.Udp(number, length: 100)[..^Secret.Length], .. Secret];
                writer.Write(new Packet(ports[number / 2 % 2], Traffic.At(number), frame).WithComment("a remark"));
            }
        });
    }

    private Packet[] Read(string name) => [.. Captures.Packets(File.ReadAllBytes(Folder.PathOf(name)))];

    private string[] Describe(string name) =>
        [.. Read(name).Select(static packet => $"{packet.Interface.Index} {packet.Timestamp} {packet.OriginalLength} {Convert.ToHexString(packet.Data.Span)}")];

    private void AssertBare(string name)
    {
        byte[] file = File.ReadAllBytes(Folder.PathOf(name));
        Assert.All(Words, word => Assert.DoesNotContain(word, Encoding.Latin1.GetString(file), StringComparison.Ordinal));
        Assert.False(Holds(file, Server) || Holds(file, Key));
    }
}
