using System.Collections.Concurrent;
using System.Text;
using Capstan.Bpf;
using Capstan.Filtering.Bpf;
using Capstan.Live;
using Capstan.Live.Remote;
using Capstan.Live.Sources;
using Capstan.PcapNg;
using static Capstan.Tests.Live.AgentPeer;

namespace Capstan.Tests.Live;

/// <summary>The client against scripted agents.</summary>
public sealed class AcnClientTests
{
    internal const string Barrier = "46 00000001 0015 01 01 00000000", UsualMonitor = "4d 00040000 32 01 00";

    private static readonly TimeSpan Never = TimeSpan.FromDays(1);
    private static readonly LiveCaptureOptions Once = new() { Reconnect = false };

    [Theory]
    [InlineData("closes")]
    [InlineData("trickles")]
    [InlineData("waits for the client to close")]
    [InlineData("ignores the half-close")]
    public void AListingIsReadHoweverItEnds(string manner)
    {
        using var agent = new ScriptedAgent(list: peer =>
        {
            peer.Trickles = manner == "trickles";
            peer.Send(ScriptedAgent.UsualListing);
            if (manner == "waits for the client to close")
                peer.AwaitClose();
            if (manner == "ignores the half-close")
                peer.Hang();
        });
        Assert.Equal(
            [$"{agent.Url("eth0")} 1  192.0.2.1/24", $"{agent.Url("wan0")} 196 ALC "],
            LiveCapture.ListInterfaces(agent.Url()).Select(info => $"{info.Source} {(int?)info.LinkType} {info.Description} {string.Concat(info.Addresses.Select(each => $"{each.Address}/{each.PrefixLength}"))}"));
    }

    [Fact]
    public void EveryFieldOfAListingIsRead()
    {
        using var agent = new ScriptedAgent(list: peer => peer.Send(
            $"02 6c6f ff {string.Concat(Enumerable.Repeat("61", 255))} 00000001 01 02 04 7f000001 04 ff000000 04 7fffffff 04 7f000002 10 {1:x32} 00 00 00 04 77616e37 00 000000c4 00 00"));
        Assert.Equal(
            [("lo", 255, true, "127.0.0.1/8 ::1/128"), ("wan7", 0, false, "")],
            LiveCapture.ListInterfaces(agent.Url()).Select(info => (info.Name, info.Description?.Length ?? 0, info.IsLoopback, string.Join(' ', info.Addresses))));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void APlainCaptureSendsOnlyNameFilterMonitorAndTheClosingExchange(bool trickles)
    {
        const string Filter = "46 00000004 0080000000000000 0035000100000007 0006000000040000 0006000000000000", Monitor = "4d 000005dc 64 00 00";
        using var agent = new ScriptedAgent(peer =>
        {
            peer.Trickles = trickles;
            peer.Expect(Filter);
            peer.Send("00");
            peer.ExpectStart(Monitor);
            peer.Send("6553f100 0003d090 00000007 00000007 011f000001033f  6553f100 0003d091 00000007 00000007 011f000001033f");
            peer.Expect(Barrier);
            peer.Send([.. "Invalid BPF.\0"u8]);
            peer.Expect("53");
            peer.Send("00000005 00000003 00000001");
            peer.AwaitClose();
        });
        using var folder = new TempFolder();
        var options = new LiveCaptureOptions
        {
            Site = AcnSite.Parse($"{agent.Address} site_I_2_3"),
            Filter = PacketFilter.Parse("len >= 7"),
            SnapLength = 1500,
            BufferTimeout = TimeSpan.FromMilliseconds(100),
            Promiscuous = false,
        };
        using (var capture = LiveCapture.Open("wan_81", options))
        {
            new CaptureRecorder(capture) { Limit = 2, StatisticsInterval = Never }.Record(folder.PathOf("out.pcapng"));
            Assert.Equal((5, 3, 1, 2, null), capture.GetStatistics().Select(each => (each.Received, each.Dropped, each.DroppedByInterface, each.Delivered, each.Failure)).Single());
        }

        Assert.Equal(["0051", Convert.ToHexStringLower(Bytes($"77616e3000 {Filter} {Monitor} {Barrier} {Monitor} {Barrier} 53"))], agent.Peers.Select(peer => peer.Heard));
        Assert.Equal(
            [(Timestamp.FromUnixTime(1_700_000_000).AddNanoseconds(250_000_000), "011F000001033F"), (Timestamp.FromUnixTime(1_700_000_000).AddNanoseconds(250_001_000), "011F000001033F")],
            Captures.Packets(File.ReadAllBytes(folder.PathOf("out.pcapng"))).Select(packet => (packet.Timestamp, Convert.ToHexString(packet.Data.Span))));
    }

    [Theory]
    [InlineData(false, false, 150)]
    [InlineData(true, false, 150)]
    [InlineData(false, true, 4)]
    public async Task CommandsInMidFloodNeverLoseFraming(bool isMerged, bool trickles, int rounds)
    {
        using var agent = new ScriptedAgent(peer =>
        {
            peer.Trickles = trickles;
            peer.Obey(Lookalike);
        });
        using var quiet = new ScriptedAgent();
        using var capture = LiveCapture.Open(isMerged ? [agent.Url("eth0"), quiet.Url("eth0")] : [agent.Url("eth0")], Once with { MergeWait = TimeSpan.Zero });
        Task<int> reading = Task.Factory.StartNew(() => ReadLookalikes(capture), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        var random = new Random(rounds);
        for (int round = 0; round < rounds; round++)
        {
            if (random.Next(2) == 0)
                capture.SetFilter(PacketFilter.Parse($"len >= {round % 2}"));
            else
                Assert.Equal(0, capture.GetStatistics()[0].Dropped);
        }

        capture.Stop();
        int count = await reading.WaitAsync(Wait.Limit);
        Assert.InRange(count, rounds, int.MaxValue);
        SourceStatistics counts = capture.GetStatistics()[0];
        Assert.Equal((count, count, count, 0, null), (agent.Peers[1].PacketsSent, counts.Received, counts.Delivered, counts.Dropped, counts.Failure));
    }

    [Fact]
    public void AFilterLongerThanTheSocketBuffersGetsThroughAFloodThatNobodyReads()
    {
        using var agent = new ScriptedAgent(peer => peer.Obey(Lookalike));
        using LiveSource source = RemoteSources.Plan(agent.Url("eth0"), new SourceContext(Once))![0].Open();

        // Eight megabytes, which is twice the largest send buffer of Linux.
        var program = new BpfProgram([.. Enumerable.Repeat(new BpfInstruction(BpfCode.Ld, 0, 0, 0), 1_000_000), new(BpfCode.Ret, 0, 0, 100)]);
        Wait.Until(() => agent.Peers[1].PacketsSent > 1000, "the flood");
        source.SetProgram(program);
        source.Stop();
        int count = 0;
        while (source.Read(Wait.Limit) is { } batch)
            count += batch.Count;
        Assert.Equal((count, program.Instructions.Count), (agent.Peers[1].PacketsSent, agent.Peers[1].LongestProgram));
    }

    [Fact]
    public void ARefusedFilterIsAnErrorAndTheFlowGoesOn()
    {
        using var agent = new ScriptedAgent(peer =>
        {
            peer.ExpectStart(UsualMonitor);
            peer.Expect($"{Barrier} 46 00000001 0006000000040000 {UsualMonitor}");
            peer.Send([.. Record(1, 0, [1]), .. "Invalid BPF.\0Insufficient resources for BPF.\0"u8, .. Record(2, 0, [2])]);
            peer.Obey();
        });
        using var capture = LiveCapture.Open(agent.Url("eth0"));
        Assert.EndsWith("refuses the filter: Insufficient resources for BPF.", Assert.Throws<LiveCaptureException>(() => capture.SetFilter(null)).Message, StringComparison.Ordinal);
        Assert.Equal([1, 2], [capture.ReadPacket()!.Data.Span[0], capture.ReadPacket()!.Data.Span[0]]);
    }

    [Fact]
    public void ReadingResumesAfterABreak()
    {
        using var more = new ManualResetEventSlim();
        using var agent = new ScriptedAgent(peer => peer.Obey(number => number < 2 || (number < 3 && more.Wait(Wait.Limit)) ? Record(1, 0, [(byte)number]) : null));
        using var capture = LiveCapture.Open(agent.Url("eth0"));
        Assert.Equal([0, 1], [capture.ReadPacket()!.Data.Span[0], capture.ReadPacket()!.Data.Span[0]]);
        using var pause = new CancellationTokenSource(50);
        Assert.ThrowsAny<OperationCanceledException>(() => capture.ReadPacket(pause.Token));
        more.Set();
        Assert.Equal(2, capture.ReadPacket()!.Data.Span[0]);
        capture.Stop();
        Assert.Null(capture.ReadPacket());
    }

    [Fact]
    public void CountersGoOnPastThirtyTwoBits()
    {
        long[] totals = [0xFFFF_FFF0, 0x1_0000_0010, 0x1_F000_0000, 0x2_0000_0005];
        int asked = 0;
        using var agent = new ScriptedAgent(peer => peer.Obey(statistics: () => Words([.. Enumerable.Repeat((uint)totals[Math.Min(asked++, 3)], 3)])));
        using var capture = LiveCapture.Open(agent.Url("eth0"));
        Assert.All(totals, total => Assert.Equal((total, total, total), capture.GetStatistics().Select(each => (each.Received, each.Dropped, each.DroppedByInterface)).Single()));
    }

    [Theory]
    [InlineData("greeting", "a text of more than 1024 bytes")]
    [InlineData("listing", "more than 1024 interfaces")]
    [InlineData("cut listing", "closed the connection")]
    [InlineData("link type", "no valid link type")]
    [InlineData("length", "a packet of 4294967295 bytes")]
    [InlineData("cut packet", "closed the connection")]
    [InlineData("reply", "reply does not end")]
    public void AnAgentThatBreaksTheProtocolGivesAClearError(string fault, string message)
    {
        byte[] letters = Encoding.ASCII.GetBytes(new string('x', 4096));
        using var agent = new ScriptedAgent(
            greet: fault == "greeting" ? peer => peer.SendForEver(letters) : null,
            list: fault switch
            {
                "listing" => peer => peer.SendForEver(Bytes(ScriptedAgent.UsualListing)),
                "cut listing" => peer => peer.Send("04 65746830 ff 41"),
                "link type" => peer => peer.Send("04 65746830 00 ffffffff 00 00"),
                _ => null,
            },
            monitor: peer =>
            {
                peer.ExpectStart(UsualMonitor);
                if (fault == "reply")
                {
                    peer.Expect(Barrier);
                    peer.Send([.. "Invalid BPF.\0"u8]);
                    peer.SendForEver(letters);
                }

                peer.Send(Words(1, 0, fault == "length" ? uint.MaxValue : 100, 100, 0));
            });
        Assert.Contains(message, Assert.Throws<LiveCaptureException>(() =>
        {
            using var capture = LiveCapture.Open(agent.Url("eth0"), Once);
            if (fault == "reply")
                capture.SetFilter(null);
            capture.ReadPacket();
        }).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void AnAgentThatFloodsPastTheStopIsCutOff()
    {
        using var agent = new ScriptedAgent(peer => peer.SendForEver(Record(1, 0, new byte[200_000])));
        using var capture = LiveCapture.Open(agent.Url("eth0"));
        new CaptureRecorder(capture) { Duration = TimeSpan.Zero }.Record(static _ => { });
        Assert.Equal("the agent did not answer when the capture ended", capture.GetStatistics(Wait.Limit)[0].Failure);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void AStopFetchesWhatASlowAgentStillHoldsOrCountsIt(bool catchesUp)
    {
        // It has taken three packets when it is first asked, and more each time after. It sends them only after its second answer.
        uint asked = 0;
        using var agent = new ScriptedAgent(peer => peer.Obey(number => catchesUp && asked >= 2 && number < 3 ? Record(1, 0, [1]) : null, () => Words(3 + asked++, 0, 0)));
        using var capture = LiveCapture.Open(agent.Url("eth0"), new() { BufferTimeout = TimeSpan.Zero });
        int delivered = VethFixture.Drain(capture).Count;
        Assert.Equal(catchesUp ? 3 : 0, delivered);
        Assert.Equal((3, 3 - delivered, null), capture.GetStatistics().Select(each => (each.Received, each.Dropped, each.Failure)).Single());
    }

    [Fact]
    public async Task ARecordingLearnsOfDropsAsItGoes()
    {
        using var agent = new ScriptedAgent(peer => peer.Obey(statistics: () => Words(7, 7, 0)));
        using var capture = LiveCapture.Open(agent.Url("eth0"));
        Task recording = new CaptureRecorder(capture).RecordAsync(Stream.Null);
        Wait.Until(() => capture.GetStatistics(TimeSpan.Zero)[0].Dropped == 7, "the drops");
        capture.Stop();
        await recording.WaitAsync(Wait.Limit);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void AfterALimitOnlyTheRecordedPacketsCountAsDelivered(int sources)
    {
        using var agent = new ScriptedAgent(peer => peer.Obey(number => number == 0 ? [.. Enumerable.Repeat(Record(1, 0, [1]), 50).SelectMany(record => record)] : null));
        using var capture = LiveCapture.Open(((string[])["eth0", "wan0"])[..sources].Select(agent.Url));
        using var file = new MemoryStream();
        new CaptureRecorder(capture) { Limit = 7 }.Record(file, new() { Format = CaptureFormat.PcapNg, LeaveOpen = true });
        IEnumerable<InterfaceStatisticsBlock> closing = Captures.Blocks(file.ToArray()).OfType<InterfaceStatisticsBlock>();
        Assert.Equal((7, 7), (Captures.Packets(file.ToArray()).Count, closing.Sum(block => block.Options.TryGet(StatisticsOptions.Delivered, out ulong count) ? (int)count : 0)));
    }

    [Fact]
    public void AFullSiteIsAskedAllAtOnce()
    {
        // No agent answers until all of its chassis have been asked.
        CountdownEvent[] listings = [.. Enumerable.Range(0, 8).Select(_ => new CountdownEvent(8))], statistics = [.. listings.Select(_ => new CountdownEvent(8))];
        static bool Meet(CountdownEvent all) => all.IsSet || all.Signal() || all.Wait(Wait.Limit);
        ScriptedAgent[] agents = [.. Enumerable.Range(0, 64).Select(unit => new ScriptedAgent(
            peer => peer.Obey(statistics: () => Meet(statistics[unit / 8]) ? Words(7, 7, 0) : []), peer => peer.Send(Meet(listings[unit / 8]) ? ScriptedAgent.UsualListing : "")))];
        try
        {
            var options = new LiveCaptureOptions { Site = AcnSite.Parse(string.Join('\n', agents.Select((agent, index) => $"{agent.Address} s_I_{(index / 8) + 1}_{(index % 8) + 1}"))) };
            Assert.Equal(Enumerable.Range(0, 64).Select(unit => $"wan_{(8 * unit) + 1}"), LiveCapture.ListInterfaces("acn://*/wan0", options).Select(info => info.Source));
            using var capture = LiveCapture.Open("acn://*/eth0", options);
            Assert.Equal(Enumerable.Repeat(7L, 64), capture.GetStatistics(Wait.Limit).Select(each => each.Dropped));
        }
        finally
        {
            Array.ForEach(agents, agent => agent.Dispose());
        }
    }

    [Fact]
    public async Task SilentAgentsHoldUpNeitherFlushingNorRotationNorTheEnd()
    {
        using var folder = new TempFolder();
        using var silent = new ScriptedAgent(
            peer =>
            {
                peer.ExpectStart(UsualMonitor);
                peer.AwaitClose();
            },
            peer => peer.Send(string.Concat(Enumerable.Range(0, 63).Select(port => $"01 {port + 0x30:x2} 00 00000001 00 00"))),
            peer => peer.Send("00"));
        using var busy = new ScriptedAgent(peer => peer.Obey(number => number < 5 ? Record(1, 0, new byte[60_000]) : null));
        using var capture = LiveCapture.Open([busy.Url("eth0"), .. Enumerable.Range(0, 63).Select(port => silent.Url($"{(char)(port + 0x30)}"))]);
        var recorder = new CaptureRecorder(capture) { StatisticsInterval = Never };
        Task recording = Task.Factory.StartNew(
            () => recorder.RecordPieces(folder.PathOf("out.pcapng"), new() { MaxLength = 200_000 }), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        Wait.Until(() => folder.Names.Length == 3 && new FileInfo(folder.PathOf(folder.Names[2])).Length > 60_000, "the last packet to be flushed");
        Assert.Equal(5, capture.GetStatistics(TimeSpan.Zero)[0].Received);

        capture.Stop();
        await recording.WaitAsync(Wait.Limit);
        Assert.Equal(5, folder.Names.Sum(name => Captures.Packets(File.ReadAllBytes(folder.PathOf(name))).Count));
        Assert.Equal([null, .. Enumerable.Repeat("the agent did not answer when the capture ended", 63)], capture.GetStatistics().Select(each => each.Failure));
    }

    [Fact]
    public void ALostSourceComesBackWithTheFilterThatWasSetMeanwhile()
    {
        int connections = 0;
        using var agent = new ScriptedAgent(peer =>
        {
            if (Interlocked.Increment(ref connections) > 1)
                peer.Obey(number => number == 0 ? Record(2, 0, [peer.LongestProgram == 4 ? (byte)2 : (byte)0]) : null);
            peer.ExpectStart(UsualMonitor);
            peer.Send([.. Record(1, 0, [1]), .. Record(1, 0, [9, 9])[..^1]]);
        });
        ConcurrentQueue<CaptureWarningKind> warnings = [];
        using var capture = LiveCapture.Open(agent.Url("eth0"), new() { OnWarning = warning => warnings.Enqueue(warning.Kind) });
        Assert.Equal(1, capture.ReadPacket()!.Data.Span[0]);
        Assert.IsType<InterfaceStatisticsBlock>(Assert.Single(capture.ReadBatch()!.Blocks));
        capture.SetFilter(PacketFilter.Parse("len >= 1"));
        Assert.Equal(2, capture.ReadPacket()!.Data.Span[0]);
        Assert.Equal([CaptureWarningKind.SourceLost, CaptureWarningKind.SourceRestored], warnings.Where(static kind => kind != CaptureWarningKind.Unreliable));
        Assert.Equal((2, "the agent closed the connection"), capture.GetStatistics().Select(each => (each.Received, each.Failure)).Single());
    }

    /// <summary>Packets whose times and bytes look like replies: the empty text, the start of either refusal, and statistics.</summary>
    private static byte[] Lookalike(int number) => Record(
        (number % 4) switch { 0 => 0, 1 => 0x496E7661, 2 => 0x496E7375, _ => (uint)number },
        (uint)number % 1_000_000,
        (number % 5) switch { 0 => [], 1 => [.. "Invalid BPF.\0\0"u8], 2 => Words((uint)number, 0, 0), 3 => [0], _ => [.. "Insufficient resources for BPF.\0"u8] });

    private static int ReadLookalikes(LiveCapture capture)
    {
        int count = 0;
        for (; capture.ReadPacket() is { } packet; count++)
            Assert.True(Lookalike(count).AsSpan().SequenceEqual(Record((uint)(packet.Timestamp.UnixNanoseconds / 1_000_000_000), (uint)(packet.Timestamp.UnixNanoseconds / 1000 % 1_000_000), packet.Data.ToArray())));
        return count;
    }
}
