using System.Net;
using System.Net.Sockets;
using Capstan.Bpf;
using Capstan.Live;
using Capstan.Live.Agent;
using Capstan.Live.Local.Libpcap;
using Capstan.Live.Remote;
using Capstan.Live.Rpcap;
using Capstan.Live.Sources;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;
using Capstan.Tests.Limits;

namespace Capstan.Tests.Live;

/// <summary>Capturing on Windows and macOS, against a stand-in that has their drivers' habits.</summary>
public sealed class DriverTests
{
    private static readonly uint[] Hosts = [.. Enumerable.Range(0, 65).Select(static i => (i % 2 == 0 ? 0x0A00_0000 : 0xC0A8_0000) + (3 * (uint)i))];
    private static readonly string HostList = string.Join(" or ", Hosts.Select(static host => $"ip src {Text(host)}"));

    /// <summary>From each host and its neighbour, to two ports, with and without a tag.</summary>
    private static readonly byte[][] Frames =
        [.. Hosts.SelectMany(static host => Enumerable.Range(0, 8).Select(i => Frame(host + (uint)(i & 1), (i & 2) == 0 ? 53 : 22, isTagged: i >= 4)))];

    [SkippableTheory]
    [InlineData(true)]
    [InlineData(false)]
    public void ACaptureHasWhatTheFilterSelectsFromAFile(bool isNpcap)
    {
        using var driver = new StandInDriver(isNpcap);
        string[] filters =
        [
            HostList, "ip[12:4] > 0x0a000010", "ip[12:4] < 0xc0a80020", "ip[12:4] > ip[16:4]", "vlan", "vlan 7 and udp port 53", "not port 22", "not ip",
            "len > 142", "ip[15] % 2 = 1", "ip[15] ^ 1 = 1", "udp port 53 or ether[600000] = 1", Sums(600),
        ];
        foreach (string expression in filters)
        {
            var filter = PacketFilter.Parse(expression);
            BpfProgram exact = filter.Compile(LinkType.Ethernet);
            byte[][] wanted = Array.FindAll(Frames, frame => exact.Run(frame, (uint)frame.Length) != 0);
            Assert.NotEmpty(wanted);

            // As an agent does, it starts with a filter that passes nothing.
            using var capture = LiveCapture.Open("Wi-Fi", new() { Filter = PacketFilter.Parse("1 = 0") });
            capture.SetFilter(filter);
            driver.Receive(Frames);
            Assert.True(wanted.Select(Convert.ToHexString).SequenceEqual(Drain(capture).Frames.Select(Convert.ToHexString)), expression);
        }

        Assert.Equal(isNpcap ? 2 : 0, driver.ClockType());
    }

    [SkippableFact]
    public void NpcapStillHoldsBackWhatCannotMatch()
    {
        using var driver = new StandInDriver(isNpcap: true);
        byte[][] listed = [.. Hosts.Select(static host => Frame(host, 53))];
        StandInDriver.SetFilter(PacketFilter.Parse(HostList).Compile(LinkType.Ethernet).Instructions);
        Assert.InRange(driver.Receive(listed), 0, Hosts.Length - 1);

        using var capture = LiveCapture.Open("Wi-Fi", new() { Filter = PacketFilter.Parse(HostList) });
        Assert.Equal(Hosts.Length, driver.Receive(listed));
        Assert.Equal(0, driver.Receive(Hosts.Select(static host => Frame(host + 1, 53))));
    }

    [SkippableTheory]
    [InlineData(true)]
    [InlineData(false)]
    public void AServerPassesEveryMatchHoweverItCompares(bool isSigned)
    {
        using var driver = new StandInDriver(isSigned);
        var random = new Random(20);
        uint Number() => random.Next(4) switch { 0 => 0x7FFF_FFFF + (uint)random.Next(3), 1 => (uint)random.Next(300), _ => Hosts[random.Next(Hosts.Length)] };
        string Pick(string choices) => choices.Split(',') is var all ? all[random.Next(all.Length)] : "";
        string Value() => Pick($"ip[12:4],ip[16:4],ip[12:2],len,ip[12:4] {Pick("+,-,*,&,|,^")} {Number()},ip[12] << {random.Next(22, 26)},ip[12:4] >> 1,-len");
        string Test() => $"({Value()}) {Pick(">,>=,<,<=")} {(random.Next(4) == 0 ? $"({Value()})" : $"{Number()}")}";
        int heldBack = 0;
        for (int round = 0; round < 300; round++)
        {
            string expression = $"{Test()} {Pick("and,or")} {Test()} {Pick("and,or")} {Test()}";
            BpfProgram exact = PacketFilter.Parse(expression).Compile(LinkType.Ethernet);
            StandInDriver.SetFilter(RpcapPrefilter.For(exact, LinkType.Ethernet, exclusion: null));
            foreach (byte[] frame in Enumerable.Range(0, 40).Select(_ => Frame(Number(), 53)))
            {
                bool isKept = driver.Receive(frame) == 1;
                Assert.True(isKept || exact.Run(frame, (uint)frame.Length) == 0, expression);
                heldBack += isKept ? 0 : 1;
            }
        }

        Assert.InRange(heldBack, 1000, 11_000);
    }

    [SkippableTheory]
    [InlineData(true)]
    [InlineData(false)]
    public void AChangeOfFilterKeepsWhatWasBufferedAndStatesItsGap(bool isNpcap)
    {
        using var driver = new StandInDriver(isNpcap);
        List<CaptureWarning> warnings = [];
        using var capture = LiveCapture.Open("Wi-Fi", new() { Filter = PacketFilter.Parse("udp port 53"), OnWarning = warnings.Add });
        byte[][] before = [.. Enumerable.Range(0, 3000).Select(static i => Frame((uint)i, 53))];
        driver.Receive(before);
        capture.SetFilter(PacketFilter.Parse("udp port 53"));
        Assert.Empty(warnings);

        Timestamp start = Timestamp.Now;
        capture.SetFilter(PacketFilter.Parse("udp port 22"));
        driver.Receive(Frame(1, 53), Frame(2, 22));
        (List<byte[]> frames, List<GapNotice> gaps) = Drain(capture);
        Assert.Equal([.. before, Frame(2, 22)], frames);
        Assert.True(Assert.Single(gaps).From >= start);
        Assert.Contains("empties its buffer", Assert.Single(warnings).Message, StringComparison.Ordinal);
        Assert.Equal(frames.Count, capture.GetStatistics()[0].Received);
    }

    [SkippableTheory]
    [InlineData(true)]
    [InlineData(false)]
    public void AnAgentServesAFriendlyNameAndANewClientCostsNoPacket(bool isNpcap)
    {
        using var driver = new StandInDriver(isNpcap);
        List<CaptureWarning> warnings = [];
        using var agent = new AgentState(new() { Interfaces = [new("eth0", "wi-fi")], OnWarning = warnings.Add });
        Assert.Equal("Wi-Fi", Assert.Single(agent.List()).Description);

        // So many endpoints that their filter is too long for the driver.
        for (int port = 1; port <= 60; port++)
            agent.OwnTraffic.Add(new IPEndPoint(IPAddress.Parse($"2001:db8:{port}::{port}"), port));
        Assert.True(agent.OwnTraffic.Exclude(LinkType.Ethernet)!.Instructions.Count > 512);
        using Forwarder forwarder = new LocalOffer(new("eth0", "wi-fi"), agent).Open();
        forwarder.Start(agent.CaptureDefaults);
        driver.Receive(Frame(1, 53), Frame(2, 53));
        agent.OwnTraffic.Add(new IPEndPoint(IPAddress.Parse("192.0.2.2"), 99));
        byte[] own = Frame(3, 99);
        own[23] = 6;
        driver.Receive(own);
        Assert.Equal(2, forwarder.Read(TimeSpan.Zero).Count);
        Assert.Empty(warnings);
    }

    [Fact, Limit("A filter in the driver of Windows, macOS or BSD")]
    public void TheLongestProgram()
    {
        static int Given(int length) => PcapPrefilter.For(
            new BpfProgram([.. Enumerable.Repeat(new BpfInstruction(0x04, 0, 0, 1), length - 1), new(0x06, 0, 0, 0)]),
            LinkType.Ethernet, 100, SystemKind.MacOS).Length;
        int stated = (int)new LimitAttribute("A filter in the driver of Windows, macOS or BSD").Value;
        Assert.Equal((stated, 1), (Given(stated), Given(stated + 1)));
    }

    [Fact]
    public void AKeepAliveOptionThatTheSystemLacksIsLeftOut()
    {
        List<SocketOptionName> taken = [];
        Sockets.AskForProbes((_, name, _) =>
            taken.Add(name == SocketOptionName.TcpKeepAliveTime ? throw new SocketException((int)SocketError.ProtocolOption) : name));
        Assert.Equal([SocketOptionName.KeepAlive, SocketOptionName.TcpKeepAliveInterval, SocketOptionName.TcpKeepAliveRetryCount], taken);
    }

    private static string Text(uint host) => $"{host >> 24}.{(host >> 16) & 255}.{(host >> 8) & 255}.{host & 255}";

    private static string Sums(int terms) => string.Join(" or ", Enumerable.Range(2, terms).Select(static i => $"ip[15] * {i} = 1200"));

    private static byte[] Frame(uint source, int port, bool isTagged = false) =>
    [
        .. Convert.FromHexString($"020000000001020000000002{(isTagged ? "81000007" : "")}0800"),
        .. Convert.FromHexString($"450000800000000040110000{source:x8}c00002020400{port:x4}006c0000"),
        .. new byte[100],
    ];

    private static (List<byte[]> Frames, List<GapNotice> Gaps) Drain(LiveCapture capture)
    {
        (List<byte[]> frames, List<GapNotice> gaps) = ([], []);
        capture.Stop();
        while (capture.ReadBatch(TimeSpan.FromSeconds(1)) is { } batch)
        {
            gaps.AddRange(batch.BlockList.OfType<InterfaceStatisticsBlock>().Select(GapNotice.Read).OfType<GapNotice>());
            foreach (PacketView packet in batch)
                frames.Add(packet.Data.ToArray());
        }

        return (frames, gaps);
    }
}
