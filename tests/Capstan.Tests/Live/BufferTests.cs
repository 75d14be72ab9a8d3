using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using Capstan.Live;
using Capstan.Tests.Cli;
using static Capstan.Tests.Live.VethFixture;

namespace Capstan.Tests.Live;

/// <summary>What the kernel's rings hold while nobody reads, in each of their shapes.</summary>
public sealed class BufferTests : CommandTest
{
    private const int Default = 80 << 20;

    /// <summary>Blocks; small blocks beside large ones; frames beside blocks.</summary>
    public static TheoryData<int, int> Shapes => new() { { Default, 50 }, { 16 << 20, 50 }, { 16 << 20, 0 }, { 16 << 20, 5 } };

    [SkippableFact]
    public void AStallOfThirtySecondsDropsNothing()
    {
        const int Count = 30_000, Length = 1514;
        using VethFixture busy = new(), quiet = new();
        using SiteProcess agent = new(busy.Near.Start(Command, "agent", "--serve", "eth0=near", "--serve", "eth1=any", "--acn-port", "0", "--rpcap-port", "0"));
        using AcnScript acn = busy.Near.Enter(() => new AcnScript(IPEndPoint.Parse(agent.AwaitAddress("ACN")))).Open("eth0");
        acn.MonitorAndPause(timeout: 1);
        using RpcapScript rpcap = busy.Near.Enter(() => new RpcapScript(IPEndPoint.Parse(agent.AwaitAddress("rpcap")))).LogIn().Open("eth1");
        using RpcapScript data = busy.Near.Enter(() => rpcap.Data(rpcap.Start()));
        LiveCaptureOptions usual = new(), prompt = new() { BufferTimeout = TimeSpan.Zero };
        using LiveCapture full = busy.Open(usual), fullPrompt = busy.Open(prompt), light = quiet.Open(usual), lightAny = quiet.Open(usual, "any");
        using LiveCapture lightPrompt = quiet.Open(prompt), lightSmall = quiet.Open(new() { BufferSize = 4 << 20 });
        using Witness witness = quiet.Near.Witness("near", Count / 10, "-s", "100");
        Signal(agent.Process, "STOP");

        // A sender that falls behind catches up in a burst, which uses no more of a ring.
        using Socket toBusy = busy.Far.OpenSender("far"), toQuiet = quiet.Far.OpenSender("far");
        byte[][] frames = [.. Enumerable.Range(0, Count).Select(number => Udp(number, length: Length))];
        long start = Stopwatch.GetTimestamp();
        for (int number = 0; number < Count; number++)
        {
            while (Stopwatch.GetElapsedTime(start).TotalMilliseconds < number)
                Thread.Sleep(1);
            toBusy.Send(frames[number]);
            if (number % 10 == 0)
                toQuiet.Send(Udp(number));
        }

        LiveCapture[] heavy = [full, fullPrompt], sparse = [light, lightAny, lightPrompt, lightSmall];
        Assert.All(heavy, capture => Assert.True(frames.Zip(DataOf(Drain(capture))).Count(pair => pair.First.SequenceEqual(pair.Second)) == Count));
        string[] seen = [.. Captures.Lines(witness.Finish())];
        Assert.All(sparse.Except([lightAny]), capture => Assert.Equal(seen, Drain(capture).Select(Captures.Line)));
        Assert.Equal(Count / 10, Drain(lightAny).Count);
        Assert.All([.. heavy, .. sparse], capture => Assert.Equal(0, capture.GetStatistics()[0].Dropped));

        Signal(agent.Process, "CONT");
        Assert.Equal((Count, 0), acn.Statistics());
        acn.Monitor(timeout: 1);
        Assert.True(frames.All(frame => frame.SequenceEqual(acn.ReadPacket().Data)));
        Assert.True(frames.All(frame => frame.AsSpan(14).SequenceEqual(data.ReadPacket().AsSpan(^(Length - 14)))));
    }

    [SkippableTheory]
    [MemberData(nameof(Shapes))]
    public void MixedLengthsComeWholeAndInTcpdumpsOrder(int size, int timeout)
    {
        using var net = new VethFixture();
        net.Near.Ip("link set dev near mtu 65000");
        net.Far.Ip("link set dev far mtu 65000");
        var random = new Random(13);
        int[] lengths = [43, 60, 1514, .. Enumerable.Range(1515, 8), 9000, 15_360, 15_361, 31_744, 31_745, 64_000];
        byte[][] frames =
        [
            .. Enumerable.Range(0, 150).Select(number => Udp(number, 9, lengths[random.Next(lengths.Length)], number % 5 == 0 ? [0x88A8_0007] : [])),
        ];
        LiveCaptureOptions options = new() { BufferSize = size, BufferTimeout = TimeSpan.FromMilliseconds(timeout) };
        using Witness witness = net.Near.Witness("near", frames.Length, "-s", "70000"), cooked = net.Near.Witness("any", frames.Length, "-s", "70000");
        using LiveCapture capture = net.Open(options), any = net.Open(options, "any");
        net.Far.Send("far", frames);
        Assert.Equal(Captures.Lines(witness.Finish()), Take(capture, frames.Length).Select(Captures.Line));
        Assert.Equal(Captures.Lines(cooked.Finish()), Drain(any).Select(Captures.Line));
        Assert.Empty(Drain(capture));
    }

    [SkippableTheory]
    [MemberData(nameof(Shapes))]
    public void TheLongestPacketComesWhole(int size, int timeout)
    {
        using var space = new NetworkNamespace();
        space.Ip("link set dev lo mtu 262144");
        using LiveCapture capture = space.Enter(() => LiveCapture.Open("lo", new() { BufferSize = size, BufferTimeout = TimeSpan.FromMilliseconds(timeout) }));
        byte[][] frames = [Udp(1), Udp(2, length: 262_144), Udp(3)];
        SendLong(space, frames);
        Assert.Equal(frames, DataOf(Drain(capture)));
    }

    [SkippableFact]
    public void APacketLongerThanTheLinkAllowedAtFirstIsWarnedOf()
    {
        using var space = new NetworkNamespace();
        List<CaptureWarning> warnings = [];
        using LiveCapture capture = space.Enter(() => LiveCapture.Open("lo", new() { OnWarning = warnings.Add }));
        using LiveCapture wide = space.Enter(() => LiveCapture.Open("lo", new() { BufferSize = 320 << 20 }));
        space.Ip("link set dev lo mtu 262144");
        byte[][] frames = [Udp(1, length: 200_000), Udp(2, length: 200_000)];
        SendLong(space, frames);
        Assert.Equal(2, Drain(capture).Count);
        Assert.Matches("200000 bytes was cut .* 320MiB", Assert.Single(warnings).Message);
        Assert.Equal(frames, DataOf(Drain(wide)));
    }

    [SkippableTheory]
    [InlineData(0)]
    [InlineData(50)]
    public void AFilterChangeAndDropsAddUpOverTwoRings(int timeout)
    {
        using var net = new VethFixture();
        net.Near.Ip("link set dev near mtu 9000");
        net.Far.Ip("link set dev far mtu 9000");
        using LiveCapture capture = net.Open(new() { BufferSize = 1, BufferTimeout = TimeSpan.FromMilliseconds(timeout) });
        byte[][] frames = [Udp(1), Udp(2, 7, 9000), Udp(3, 7), Udp(4, length: 9000)];
        net.Near.Send("near", frames);
        capture.SetFilter(PacketFilter.Parse("udp dst port 7"));
        capture.Send(frames[1]);
        capture.Send(frames[2]);
        Assert.Equal(frames[1..3], DataOf(Take(capture, 2)));

        net.Near.Send("near", Enumerable.Range(0, 80_000).Select(number => frames[number % 4]));
        int kept = 2 + Drain(capture).Count;
        Assert.InRange(kept, 100, 30_000);
        Assert.Equal((40_002, 40_002 - kept), capture.GetStatistics().Select(counts => (counts.Received, counts.Dropped)).Single());
    }

    [SkippableFact]
    public void TheAgentTakesABufferSizeWaitsForItsAddressAndOutlivesAHangUp()
    {
        using var net = new VethFixture();
        using SiteProcess agent = new(net.Near.Start(
            Command, "agent", "--serve", "eth0=near", "--acn-port", "0", "--listen", "127.0.0.1", "--buffer-size", "2MiB", "--wait-to-listen"));
        var address = IPEndPoint.Parse(agent.AwaitAddress("ACN"));
        Signal(agent.Process, "HUP");
        agent.Await("SIGHUP ignored");
        using AcnScript client = net.Near.Enter(() => new AcnScript(address)).Open("eth0").MonitorAndPause();
        net.Near.Send("near", Numbered(3000));
        Assert.InRange(client.Statistics().Dropped, 1, 2999);

        using SiteProcess next = new(net.Near.Start(Command, "agent", "--serve", "lo", "--acn-port", $"{address.Port}", "--wait-to-listen"));
        next.Await("trying again");
        Signal(agent.Process, "TERM");
        Assert.Equal(0, ExitCodeOf(agent.Process));
        next.Await("ACN listening");
    }

    private static void SendLong(NetworkNamespace space, byte[][] frames)
    {
        using Socket sender = space.OpenSender("lo");
        sender.SendBufferSize = 1 << 20;
        Array.ForEach(frames, frame => sender.Send(frame));
    }
}
