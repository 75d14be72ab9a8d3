using System.Collections.Concurrent;
using System.Net.Sockets;
using Capstan.Live;
using Capstan.Live.Local;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;
using static Capstan.Tests.Live.VethFixture;

namespace Capstan.Tests.Live;

/// <summary>What <see cref="LiveCaptureOptions.WaitForSources"/> does for local interfaces, on the kernel's own links.</summary>
public sealed class WatchedInterfaceTests
{
    private readonly ConcurrentQueue<CaptureWarning> _warnings = [];
    private readonly List<GapNotice> _notices = [];
    private readonly List<Packet> _packets = [];

    private LiveCaptureOptions Options => Small with { WaitForSources = true, OnWarning = _warnings.Enqueue };

    [SkippableTheory]
    [InlineData("down", false)]
    [InlineData("carrier", false)]
    [InlineData("remove", false)]
    [InlineData("rename", false)]
    [InlineData("move", false)]
    [InlineData("down", true)]
    [InlineData("remove", true)]
    public void EachPacketIsDeliveredOnceOrWasSentInsideTheGap(string fault, bool usesLibpcap)
    {
        using var net = new VethFixture();
        using LiveCapture capture = Open(net, Options with { Filter = PacketFilter.Parse("udp dst port 9") }, usesLibpcap);
        using var traffic = new Traffic(net.Far);
        ReadUntil(capture, () => _packets.Count >= 20);

        Action mend = Break(net, fault);
        ReadUntil(capture, () => _notices.Count == 1);
        Assert.True(capture.Context.Sources[0].OpenGap is { IsOpen: true });
        traffic.Await(20);
        traffic.Rebind(mend);
        ReadUntil(capture, () => _notices is [.., { IsOpen: false }] && _packets[^1].Timestamp > _notices[^1].To);
        traffic.Await(20);
        traffic.Dispose();
        ReadUntil(capture, () => NumberOf(_packets[^1]) == traffic.Sent.Count - 1);
        ReadToEnd(capture);

        Assert.Equal([true, false], _notices.Select(static notice => notice.IsOpen));
        Assert.Equal([CaptureWarningKind.SourceLost, CaptureWarningKind.SourceRestored], _warnings.Select(static warning => warning.Kind));
        Assert.Null(capture.Context.Sources[0].OpenGap);
        int[] numbers = [.. _packets.Select(NumberOf)], missing = [.. Enumerable.Range(0, traffic.Sent.Count).Except(numbers)];
        Assert.Equal(numbers.Distinct().Order(), numbers);
        Assert.InRange(missing.Length, 19, int.MaxValue);
        Assert.All(missing, number => Assert.True(traffic.Sent[number].After >= _notices[1].From && traffic.Sent[number].Before <= _notices[1].To));
        Assert.True(_notices[1].From >= capture.Context.Start);
        Assert.Equal(Enumerable.Range(1, numbers.Length).Select(static number => (long)number), _packets.Select(static packet => packet.Number));
        Assert.Equal((numbers.Length, numbers.Length), (capture.GetStatistics()[0].Received, capture.GetStatistics()[0].Delivered));
        Assert.Single(_packets.DistinctBy(static packet => packet.Interface));
    }

    [SkippableFact]
    public void AnOutageBetweenTwoLooksIsStatedThoughNobodyReads()
    {
        using var net = new VethFixture();
        using LiveCapture capture = net.Open(Options);
        Timestamp before = Timestamp.Now;
        net.Near.Run(new Tool("sh"), "-c", "printf 'link set near down\\nlink set near up\\n' | ip -batch -").Expect(0);
        Timestamp after = Timestamp.Now;
        ReadToEnd(capture);
        Assert.Contains(_notices, notice => !notice.IsOpen && notice.From <= after && notice.To >= before);
        Assert.Null(capture.Context.Sources[0].OpenGap);
    }

    [Fact]
    public void ADeviceOfLibpcapThatIsNoLinkIsNotTakenForGone()
    {
        using var probe = new LinkProbe("bluetooth-monitor", first: null);
        Assert.Equal(new LinkState(Fault: null), probe.Look(source: null));
    }

    [SkippableTheory]
    [InlineData(false)]
    [InlineData(true)]
    public void AnInterfaceThatIsDownAtTheStartIsAwaitedAndOneThatIsMissingIsNot(bool usesLibpcap)
    {
        using var net = new VethFixture();
        net.Near.Ip("link set near down");
        Assert.Equal(LiveErrorKind.NoSuchInterface, Assert.Throws<LiveCaptureException>(() => net.Open(Options, "naer")).Kind);
        using LiveCapture capture = Open(net, Options, usesLibpcap);
        Assert.Equal("the interface is down", capture.GetStatistics()[0].Failure);
        net.Near.Ip("link set near up");
        net.Far.AwaitUp("far");
        ReadUntil(capture, () => _notices.Count == 2);
        net.Receive(Numbered(5));
        ReadToEnd(capture);
        Assert.Equal(Numbered(5), DataOf(_packets));
        Assert.Equal(capture.Context.Start, _notices[1].From);
    }

    [SkippableFact]
    public void AStopDuringAGapLeavesItOpenAndAHealthyRunStatesNone()
    {
        using var net = new VethFixture();
        using (LiveCapture healthy = net.Open(Options))
            ReadToEnd(healthy);
        net.Open(Options).Dispose();
        Assert.Empty(_warnings);

        using LiveCapture capture = net.Open(Options);
        net.Receive(Udp(1));
        net.Near.Ip("link delete near");
        ReadToEnd(capture);
        Assert.Equal([Udp(1)], DataOf(_packets));
        Assert.True(Assert.Single(_notices).IsOpen);
        Assert.Contains(capture.GetStatisticsBlocks().OfType<InterfaceStatisticsBlock>(), static block => GapNotice.Read(block) is { IsOpen: true });
    }

    [SkippableFact]
    public void ALinkOfAnotherTypeGetsItsOwnInterfaceAndTheFilterThatWasSetInTheGap()
    {
        using var net = new VethFixture();
        using LiveCapture capture = net.Open(Options with { Filter = PacketFilter.Parse("udp port 9") });
        net.Near.Ip("link delete near");
        ReadUntil(capture, () => _notices.Count == 1);
        capture.SetFilter(PacketFilter.Parse("udp port 53"));
        using FileStream tunnel = net.Near.Tun("near");
        ReadUntil(capture, () => _notices.Count == 2);
        tunnel.Write(Udp(1, port: 9).AsSpan(14));
        tunnel.Write(Udp(2, port: 53).AsSpan(14));
        ReadUntil(capture, () => _packets.Count > 0);
        Assert.Equal([Udp(2, port: 53)[14..]], DataOf(_packets));
        Assert.Equal(LinkType.Raw, _packets[0].Interface.LinkType);
    }

    private static int NumberOf(Packet packet) => (packet.Data.Span[34] << 8) | packet.Data.Span[35];

    private static LiveCapture Open(VethFixture net, LiveCaptureOptions options, bool usesLibpcap) => net.Near.Enter(() =>
    {
        LocalInterfaces.ChosenLibrary.Value = usesLibpcap ? ["libpcap.so.0.8", "libpcap.so.1"] : null;
        return LiveCapture.Open("near", options);
    });

    /// <summary>Takes the link away, and returns what brings one of its name back.</summary>
    private static Action Break(VethFixture net, string fault)
    {
        switch (fault)
        {
            case "down":
                net.Near.Ip("link set near down");
                return () => net.Near.Ip("link set near up");
            case "carrier":
                net.Far.Ip("link set far down");
                return () => net.Far.Ip("link set far up");
            case "move":
                net.Near.Ip($"link set near netns {net.Far.Name}");
                return () =>
                {
                    net.Far.Ip($"link set near netns {net.Near.Name}");
                    net.Near.Ip("link set near up");
                };
            case "rename":
                net.Near.Ip("link set near down");
                net.Near.Ip("link set near name old");
                net.Far.Ip("link set far down");
                net.Far.Ip("link set far name old");
                break;
            default:
                net.Near.Ip("link delete near");
                break;
        }

        return () => net.Near.Veth(net.Far);
    }

    private bool Read(LiveCapture capture)
    {
        if (capture.ReadBatch(TimeSpan.FromMilliseconds(10)) is not { } batch)
            return false;
        _notices.AddRange(batch.Blocks.OfType<InterfaceStatisticsBlock>().Select(GapNotice.Read).OfType<GapNotice>());
        foreach (PacketView packet in batch)
            _packets.Add(packet.ToPacket());
        return true;
    }

    private void ReadUntil(LiveCapture capture, Func<bool> condition) => Wait.Until(
        () =>
        {
            Assert.True(Read(capture), "The capture has ended.");
            return condition();
        },
        "the capture");

    private void ReadToEnd(LiveCapture capture)
    {
        capture.Stop();
        Wait.Until(() => !Read(capture), "the end");
    }

    /// <summary>Numbered frames from the far end, which go on while the link cannot take them. Each is followed by one that the filter rejects.</summary>
    private sealed class Traffic : IDisposable
    {
        private readonly NetworkNamespace _far;
        private readonly Thread _thread;
        private Socket _sender;
        private volatile bool _isStopped;

        public Traffic(NetworkNamespace far)
        {
            (_far, _sender) = (far, far.OpenSender("far"));
            _thread = new Thread(() =>
            {
                for (; !_isStopped && Sent.Count <= ushort.MaxValue; Thread.Sleep(2))
                    SendOne();
            });
            _thread.Start();
        }

        public List<(Timestamp Before, Timestamp After)> Sent { get; } = [];

        /// <summary>Sends nothing until the far end is ready, as what it loses itself never reaches the interface.</summary>
        public void Rebind(Action makeLink)
        {
            lock (Sent)
            {
                makeLink();
                _far.AwaitUp("far");
                _sender.Dispose();
                _sender = _far.OpenSender("far");
            }
        }

        public void Await(int count)
        {
            int wanted = Sent.Count + count;
            Wait.Until(() => Sent.Count >= wanted, "traffic");
        }

        public void Dispose()
        {
            _isStopped = true;
            _thread.Join();
            _sender.Dispose();
        }

        private void SendOne()
        {
            lock (Sent)
            {
                Timestamp before = Timestamp.Now;
                _sender.Send(Udp(Sent.Count), SocketFlags.None, out _);
                _sender.Send(Udp(Sent.Count, port: 10), SocketFlags.None, out _);
                Sent.Add((before, Timestamp.Now));
            }
        }
    }
}
