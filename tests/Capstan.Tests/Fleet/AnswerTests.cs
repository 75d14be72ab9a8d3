using System.Text.Json;
using Capstan.Fleet.Asking;
using Capstan.Tests.Live;
using Capstan.Tests.Store;

namespace Capstan.Tests.Fleet;

/// <summary>Questions to hosts that all answer.</summary>
public sealed class AnswerTests : FleetTest
{
    private static readonly string[] Hosts = ["web1", "web2.eu", "db1"];

    [Fact]
    public void SeveralHostsGiveOneAnswerInOrderOfTime()
    {
        ServeThree(packets: 3000, length: 1400);
        Run("query", Broker.Url, "-o", "all.pcapng").Expect(0);

        string[] seen = Tool.Tshark.Run("-r", Folder.PathOf("all.pcapng"), "-n", "-T", "fields", "-e", "frame.interface_name", "-e", "udp.srcport").Expect(0).Lines;
        Assert.Equal(Enumerable.Range(0, 3000).Select(static number => $"{Hosts[number % 3]}/eth0\t{number}"), seen);
        List<Packet> packets = Captures.Packets(File.ReadAllBytes(Folder.PathOf("all.pcapng")));
        Assert.All(packets, static (packet, number) => Assert.True(packet.Data.Span.SequenceEqual(VethFixture.Udp(number, length: 1400))));
        Assert.All(packets, static (packet, number) => Assert.Equal(Traffic.At(number), packet.Timestamp));
    }

    [Fact]
    public void OnlyTheChosenHostsAreAskedAndOnlyMatchesCome()
    {
        ServeThree();
        var selector = new PacketSelector { Filter = PacketFilter.Parse("udp src portrange 10-99"), To = TimeBound.At(Traffic.At(19.5)) };
        Asker asker = Ask(selector, new() { Hosts = "web*" });

        asker.ExpectWhole();
        Assert.Equal([10, 12, 13, 15, 16, 18, 19], asker.Packets.Select(Traffic.NumberOf));
        Assert.Equal([("web1", 3), ("web2.eu", 4)], asker.Query.GetAnswers().Select(static answer => (answer.Host, answer.Packets)).Order());
    }

    [Fact]
    public void TheCommandTakesHostsAndALimit()
    {
        ServeThree();
        Run("query", Broker.Url, "--hosts", "db*", "-o", "db.pcapng").Expect(0);
        Run("query", Broker.Url, "-c", "7", "-o", "first.pcapng").Expect(0);

        Assert.Equal(Enumerable.Range(0, 100).Select(static index => (3 * index) + 2), NumbersIn("db.pcapng"));
        Assert.Equal(Enumerable.Range(0, 7), NumbersIn("first.pcapng"));
        Assert.Contains("mail*", Run("query", Broker.Url, "--hosts", "mail*").Expect(2).Error, StringComparison.Ordinal);
    }

    [Fact]
    public void CountingMovesNoPackets()
    {
        FaultyLink link = Own(new FaultyLink(Broker));
        Serve(StoreOf("web1", Enumerable.Range(0, 2000), length: 1000), Options(link.Url));
        Serve(StoreOf("db1", Enumerable.Range(5000, 10)));
        Asker asker = Ask(new() { Filter = PacketFilter.Parse("udp src portrange 0-1499") }, new() { CountOnly = true });

        asker.ExpectWhole();
        Assert.Empty(asker.Packets);
        Assert.Equal((1500, 1_500_000), (asker.AnswerOf("web1").Packets, asker.AnswerOf("web1").Bytes));
        Assert.Equal((0, 0), (asker.AnswerOf("db1").Packets, asker.AnswerOf("db1").Bytes));
        JsonElement[] hosts = Objects(Run("query", Broker.Url, "--count-only", "--json").Expect(0));
        Assert.Equal([10, 2000], hosts.Select(static host => host.GetProperty("packets").GetInt32()).Order());
        Assert.InRange(link.Sent, 1, 100_000);
    }

    [Fact]
    public void APacketLargerThanAMessageArrivesWhole()
    {
        byte[][] frames = [VethFixture.Udp(0), VethFixture.Udp(1, length: 3_000_001), VethFixture.Udp(2, length: 1 << 20), VethFixture.Udp(3)];
        new Random(1).NextBytes(frames[1].AsSpan(42));
        Serve(StoreOf("web1", Traffic.FileOf(frames.Select(static (frame, number) => (Traffic.At(number), frame)))));
        Asker asker = Ask();

        asker.ExpectWhole();
        Assert.Equal(frames.Select(static frame => frame.Length), asker.Packets.Select(static packet => packet.Data.Length));
        Assert.All(asker.Packets, (packet, number) => Assert.Equal(frames[number].Length, packet.Data.Span.CommonPrefixLength(frames[number])));
    }

    [Fact]
    public void AHostsGapsAndDropsReachTheAsker()
    {
        ScriptedRecorder recorder = Recording("web1");
        recorder.LoseSource();
        recorder.Run(5);
        recorder.RestoreSource();
        recorder.Drop(7);
        recorder.Run(10, packetsPerTick: 2);
        recorder.Stop();
        Asker asker = Ask();

        asker.Expect("web1", recorder);
        var (local, remote) = (Answer.Of(recorder.Store.Folder).Coverage, asker.AnswerOf("web1").Coverage!);
        Assert.Equal((7, false, local.FirstTime, local.LastTime), (remote.Dropped, remote.IsComplete, remote.FirstTime, remote.LastTime));
        Assert.Equal((Traffic.At(1), Traffic.At(6)), (Assert.Single(remote.Gaps).From, remote.Gaps[0].To));
    }

    [Fact]
    public async Task AHostResolvesNoNameForAnAsker()
    {
        Serve(StoreOf("web1", [1, 2, 3]));
        ToolResult result = Run("query", Broker.Url, "-f", "host localhost").Expect(2);
        Assert.Empty(result.Output);
        Assert.Contains("localhost", result.Error, StringComparison.Ordinal);

        // Nor for one that does not check its own question.
        using var exchange = new Exchange(Options());
        await exchange.ConnectAsync();
        var link = new HostLink(exchange, "web1", Searches.From(new(), new()) with { Filter = "host localhost" }, window: 1);
        await link.RunAsync(default).WaitAsync(Wait.Limit);
        Assert.Contains("localhost", link.Failure, StringComparison.Ordinal);
    }

    private void ServeThree(int packets = 300, int length = 100)
    {
        foreach ((int index, string host) in Hosts.Index())
            Serve(StoreOf(host, Enumerable.Range(0, packets).Where(number => number % 3 == index), length));
    }
}
