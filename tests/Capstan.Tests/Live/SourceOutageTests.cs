using System.Collections.Concurrent;
using Capstan.Live;
using Capstan.Live.Sources;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;
using Capstan.Tests.Cli;
using static Capstan.Tests.Live.AgentPeer;

namespace Capstan.Tests.Live;

/// <summary>Sources that start late, end early or come back, on loopback.</summary>
public sealed class SourceOutageTests : CommandTest
{
    private static readonly Timestamp Noon = Timestamp.FromUnixTime(1_700_000_000);

    [Fact]
    public async Task OpeningEndsOnlyOnceAnAcnAgentHasObeyedM()
    {
        using ManualResetEventSlim hasM = new(), mayGoOn = new();
        using var agent = new ScriptedAgent(peer =>
        {
            peer.Read(8);
            hasM.Set();
            mayGoOn.Wait(Wait.Limit);
            peer.Obey();
        });
        Task<LiveCapture> opening = LiveCapture.OpenAsync(agent.Url("eth0"));
        Assert.True(hasM.Wait(Wait.Limit));
        Assert.NotSame(opening, await Task.WhenAny(opening, Task.Delay(300)));
        mayGoOn.Set();
        using LiveCapture capture = await opening.WaitAsync(Wait.Limit);
    }

    [Theory]
    [InlineData("out.pcapng")]
    [InlineData("out.pcap")]
    public void ALateAgentWithAnotherLinkTypeGetsItsOwnInterfaceOrIsKeptOutOfAPcap(string name)
    {
        using var isUp = new ManualResetEventSlim();
        using var first = new ScriptedAgent();
        using var late = new ScriptedAgent(
            peer => peer.Obey(number => number == 0 ? Record((uint)Timestamp.Now.Seconds, 0, [1, 0, 0, 0, 1]) : null),
            greet: peer => peer.Send(isUp.IsSet ? [0] : [.. "Starting.\0"u8]));
        using var collector = new SiteProcess(Command.Start("capture", "-i", first.Url("eth0"), late.Url("wan0"), "-o", name));
        collector.Await("capturing on");
        isUp.Set();
        collector.Await(name == "out.pcap" ? "cannot reconnect: its link type is SITA" : "connected after");
        Signal(collector.Process, "TERM");
        collector.ExpectExit(1);
        Assert.Equal(
            name == "out.pcap" ? [] : [(late.Url("wan0"), LinkType.Sita)],
            Captures.Packets(File.ReadAllBytes(Folder.PathOf(name))).Select(packet => (packet.Interface.Name, packet.Interface.LinkType)));
    }

    [Theory]
    [InlineData(3600)]
    [InlineData(-3600)]
    public void AfterAKillTheGapOfAnAgentWithAWrongClockIsOnTheCollectorsClock(int skew)
    {
        using var agent = new ScriptedAgent(peer => peer.Obey(number => number < 3 ? Record((uint)(Timestamp.Now.Seconds + skew), 0, [1]) : null));
        string[] arguments = ["capture", "-i", agent.Url("eth0"), "--rotate-size", "1MB", "-o", "out.pcapng"];
        Timestamp start = Timestamp.Now;
        using (var collector = new SiteProcess(Command.Start(arguments)))
        {
            collector.Await("capturing on");
            Wait.Until(() => File.ReadAllText(Folder.PathOf("out_000001.pcapng")).Contains("another clock", StringComparison.Ordinal), "a checkpoint");
        }

        Timestamp killed = Timestamp.Now;
        Run([.. arguments, "--duration", "1"]).Expect(0);
        Assert.InRange(Assert.Single(NoticesIn("out_000002.pcapng")).From, start - TimeSpan.FromSeconds(1), killed, Comparer<Timestamp>.Default);
    }

    [Fact]
    public void AFailedRedialSaysWhyOnce()
    {
        Run("certificate", "127.0.0.1", "-o", "old").Expect(0);
        Run("certificate", "127.0.0.1", "-o", "new").Expect(0);
        using var net = new NetworkNamespace();
        SiteProcess StartAgent(string identity) => new(net.Start(
            Command, "agent", "--serve", $"eth0={Web}", "--no-acn", "--rpcap-port", "2002", "--tls-cert", $"{identity}.crt", "--tls-key", $"{identity}.key"));

        using SiteProcess before = StartAgent("old");
        before.Await("listening");
        using var collector = new SiteProcess(net.Start(Command, "capture", "-i", "rpcaps://127.0.0.1/eth0", "--tls-ca", "old.crt", "-o", "out.pcapng"));
        collector.Await("capturing on");
        before.Kill();
        using SiteProcess after = StartAgent("new");
        Wait.Until(() => after.Said.Split("closed").Length > 2, "two attempts");
        Signal(collector.Process, "TERM");
        collector.ExpectExit(1);
        Assert.Single(collector.Said.Split('\n'), line => line.Contains("cannot reconnect: the server's certificate is not trusted", StringComparison.Ordinal));
        Assert.Contains(NoticesIn("out.pcapng"), gap => gap.IsOpen && gap.Text.Contains("certificate", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    public void AFifoTakesItsNextWriterWhileOthersGoOn(int cutBytes)
    {
        Shell("mkfifo fifo").Expect(0);
        using var agent = new ScriptedAgent();
        using var collector = new SiteProcess(Command.Start("capture", "-i", "./fifo", agent.Url("eth0"), "-o", "out.pcapng"));
        Feed(ScriptedSource.FileOf([1, 2], length: 9)[..^cutBytes]);
        collector.Await("the other sources go on, and the next writer is awaited");
        Feed([.. "this is no capture, and is longer than any header"u8]);
        collector.Await("what this writer sends is discarded");

        // Until the reader has seen the end of that writer, the next would be taken for more of it.
        Wait.Until(
            () =>
            {
                Feed(ScriptedSource.FileOf([3]));
                return SpinWait.SpinUntil(() => collector.Said.Contains("a new writer came", StringComparison.Ordinal), TimeSpan.FromSeconds(1));
            },
            "the next writer");
        Wait.Until(() => collector.Said.Split("next writer is awaited").Length > 2, "its end");
        Signal(collector.Process, "TERM");
        collector.ExpectExit(1);

        IEnumerable<long> seconds = Captures.Packets(File.ReadAllBytes(Folder.PathOf("out.pcapng"))).Select(packet => packet.Timestamp.Seconds);
        Assert.Equal(cutBytes == 0 ? [1, 2, 3] : [1, 3], seconds.Distinct());
        Assert.Equal([true, false, true], NoticesIn("out.pcapng").Select(gap => gap.IsOpen).Take(3));
    }

    [Fact]
    public void AStopTakesWhatAPipeAlreadyHolds()
    {
        using var source = new PipeSource("pipe", new FakePipe([ScriptedSource.FileOf([1, 2, 3])]), isFifo: false, new SourceContext(new()));
        source.Stop();
        int count = 0;
        while (source.Read(Wait.Limit) is { } batch)
            count += batch.Count;
        Assert.Equal(3, count);
    }

    [Fact]
    public void FifosAloneEndWithTheirWritersAndStateNoGap()
    {
        Shell($"mkfifo a b; cat {Web} >a & cat {Web} >b & $0 capture -i ./a ./b -o out.pcapng").Expect(0);
        Assert.Equal(2 * Captures.Packets(File.ReadAllBytes(Web)).Count, Captures.Packets(File.ReadAllBytes(Folder.PathOf("out.pcapng"))).Count);
        Assert.Empty(NoticesIn("out.pcapng"));
    }

    [Fact]
    public void AStreamThatCannotBeReachedIsAGapInTheFile()
    {
        using var dead = ScriptedAgent.DeadPort();
        Run("capture", "-i", $"tcp://{dead.LocalEndPoint}", Web, "-o", "out.pcapng").Expect(1);
        Assert.StartsWith("not connected at the start: cannot reach", NoticesIn("out.pcapng")[0].Text, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3600)]
    [InlineData(-3600)]
    public void AGapStartsAtTheLastPacketOfABacklogWhateverTheAgentsClock(int skew)
    {
        var coverage = new Coverage(At(0));
        coverage.NotePackets(BatchAt(At(1 + skew)), At(1));
        coverage.NotePackets(BatchAt(At(5 + skew)), At(30));
        coverage.NoteCounts(At(30), kept: 1000, arrived: 2);
        Assert.Equal(At(5), coverage.Until(arrived: 2));
        Assert.Equal(At(30), coverage.Until(arrived: 1000));

        // What was dropped after the last answer is unknown.
        coverage.NotePackets(BatchAt(At(40 + skew)), At(40));
        Assert.Equal(At(30), coverage.Until(arrived: 1001));
    }

    [Fact]
    public void DropsAreToldAtOnceAndThenEveryTenSeconds()
    {
        uint dropped = 0;
        using var agent = new ScriptedAgent(peer => peer.Obey(statistics: () => Words(dropped += 2, dropped, 0)));
        ConcurrentQueue<string> said = [];
        var context = new SourceContext(new() { OnWarning = warning => said.Enqueue(warning.Message) });
        using LiveSource source = Capstan.Live.Remote.RemoteSources.Plan(agent.Url("eth0"), context)![0].Open();
        using var watch = new DropWatch([source], context, new ManualTimers());
        for (int second = 0; second < 15; second++)
        {
            Wait.Until(source.RequestCounts(), "the counts");
            watch.Look();
        }

        Assert.Equal([$"{source.Name}: dropped 2 packets (2 so far)", $"{source.Name}: dropped 20 packets (22 so far)"], said);
    }

    private static Timestamp At(int seconds) => Noon + TimeSpan.FromSeconds(seconds);

    private static PacketBatch BatchAt(Timestamp time)
    {
        var batch = new PacketBatch { Interfaces = [new(LinkType.Ethernet)], InterfaceCount = 1, Buffer = [], Count = 1 };
        batch.RecordArray[0] = new PacketRecord { Ticks = (ulong)time.UnixNanoseconds, Kind = RecordKind.Created };
        return batch;
    }

    private void Feed(byte[] bytes)
    {
        using var fifo = new FileStream(Folder.PathOf("fifo"), FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
        fifo.Write(bytes);
    }

    private GapNotice[] NoticesIn(string name)
    {
        using var reader = CaptureReader.Open(Folder.PathOf(name));
        return [.. reader.ReadBlocks().OfType<InterfaceStatisticsBlock>().Select(GapNotice.Read).OfType<GapNotice>()];
    }
}
