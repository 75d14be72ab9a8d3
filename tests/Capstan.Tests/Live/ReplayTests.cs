using System.Diagnostics;
using System.Text.Json;
using Capstan.Live;
using Capstan.Live.Local;
using Capstan.Live.Local.Libpcap;
using Capstan.Tests.Cli;

namespace Capstan.Tests.Live;

/// <summary>Sends on the end "far" of a veth pair, with tcpdump at the end "near".</summary>
public sealed class ReplayTests : CommandTest
{
    private static readonly byte[] Last = VethFixture.Udp(9999);

    [SkippableTheory]
    [InlineData(false)]
    [InlineData(true)]
    public void ASenderSendsOrSaysWhyNot(bool usesLibpcap)
    {
        using var net = new VethFixture();
        LocalInterfaces.ChosenLibrary.Value = usesLibpcap ? PcapLibrary.UsualNames : null;
        using Witness witness = net.Near.Witness("near", 2);
        using PacketSender sender = net.Far.Enter(static () => PacketSender.Open("far"));
        Assert.Equal(LinkType.Ethernet, sender.LinkType);
        byte[][] frames = [VethFixture.Udp(1, length: 1514), VethFixture.Udp(2, 9, 1514, 0x8100_0005)];
        sender.Send(frames[0]);
        Assert.Contains("too long", Assert.Throws<LiveCaptureException>(() => sender.Send(new byte[1515])).Message, StringComparison.Ordinal);
        Assert.Contains("too short", Assert.Throws<LiveCaptureException>(() => sender.Send(new byte[13])).Message, StringComparison.Ordinal);
        sender.Send(frames[1]);
        Assert.Equal(frames, Seen(witness));
        net.Far.Ip("link set dev far down");
        Assert.Equal(LiveErrorKind.Lost, Assert.Throws<LiveCaptureException>(() => sender.Send(Last)).Kind);
        sender.Dispose();
        Assert.Throws<ObjectDisposedException>(() => sender.Send(Last));
    }

    [SkippableTheory]
    [InlineData("--top-speed -c 2 --loop 2", new[] { 0, 1, 0, 1 })]
    [InlineData("--rate 5000 --from +1s --to +4s --loop 2", new[] { 1, 2, 3, 1, 2, 3 })]
    [InlineData("--speed 1000 --packets 2 --loop 2", new[] { 1, 4, 1, 4 })]
    [InlineData("--max-pause 1ms -f udp[0:2]>3 --deep --loop 2", new[] { 4, 5, 4, 5 })]
    [InlineData("--top-speed --contains ABC --matches ^[,-] --inner --loop 2", new[] { 2, 3, 2, 3 })]
    public void EachLoopSendsTheSelectionOfAllFiles(string flags, int[] expected)
    {
        using var net = new VethFixture();
        byte[][] frames = [.. Enumerable.Range(0, 6).Select(static number => VethFixture.Udp(number, length: 80))];
        Write("a.pcapng", frames[..3]);
        Write("b.pcapng.zst", frames[3..], firstSecond: 3);
        using Witness witness = net.Near.Witness("near", expected.Length);
        Assert.Equal($"sent={expected.Length}", Counts(Replay(net, $"a.pcapng b.pcapng.zst -i far {flags}").Expect(0)));
        Assert.Equal(expected.Select(number => frames[number]), Seen(witness));
    }

    [SkippableFact]
    public void WhatCannotBeSentIsCountedAndTheRestArrives()
    {
        using var net = new VethFixture();
        net.Near.Ip("link set dev near mtu 1000");
        CaptureInterface ethernet = new(LinkType.Ethernet), raw = new(LinkType.Raw);
        byte[][] good = VethFixture.Numbered(200);
        byte[] file = Captures.Write(writer =>
        {
            foreach (byte[] frame in (byte[][])[.. good[..70], new byte[3000], new byte[5], good[70], new byte[1400], .. good[71..]])
                writer.Write(new PacketView(ethernet, default, frame));
            writer.Write(new PacketView(ethernet, default, Last, originalLength: 61));
            writer.Write(new PacketView(raw, default, Last.AsSpan(14)));
        });
        using Witness witness = net.Near.Witness("near", good.Length);
        ToolResult result = net.Far.Run(Command with { Input = file }, "replay", "-", "-i", "far", "--top-speed", "--json").Expect(1);
        Assert.Equal("sent=200 unsent=5 tooLong=1 tooShort=1 cut=1 wrongLinkType=1 dropped=1", Counts(result));
        Assert.Equal(good, Seen(witness));
    }

    [SkippableFact]
    public void ADeclaredCheckSequenceIsLeftOff()
    {
        const int TopOfLinkType = 23, HasFourBytesOfFcs = 0x24;
        using var net = new VethFixture();
        Write("in.pcap", [[.. Last, 1, 2, 3, 4]]);
        byte[] file = File.ReadAllBytes(Folder.PathOf("in.pcap"));
        file[TopOfLinkType] = HasFourBytesOfFcs;
        Folder.Write("in.pcap", file);
        using Witness witness = net.Near.Witness("near", 1);
        Replay(net, "in.pcap -i far").Expect(0);
        Assert.Equal([Last], Seen(witness));
    }

    [SkippableFact]
    public void RawPacketsGoToATunOrAreConverted()
    {
        using var net = new VethFixture();
        using FileStream tun = net.Far.Tun();
        Write("raw.pcapng", [Last[14..]], LinkType.Raw);
        using Witness onTun = net.Far.Witness("tun0", 1), onVeth = net.Near.Witness("near", 1);
        Assert.Contains("--to-ethernet", net.Far.Run(Command, "replay", "raw.pcapng", "-i", "far").Expect(1).Output, StringComparison.Ordinal);
        Replay(net, "raw.pcapng -i far --to-ethernet").Expect(0);
        Replay(net, "raw.pcapng -i tun0").Expect(0);
        Assert.Equal(Last[12..], Seen(onVeth)[0][12..]);
        Assert.Equal(Last[14..], Seen(onTun)[0]);
    }

    /// <summary>The first queue refuses a packet when it is full. The second takes it, and drops an older one.</summary>
    [SkippableTheory]
    [InlineData("pfifo", true)]
    [InlineData("pfifo_head_drop", false)]
    public void OnlyWhatPassedASlowQueueCountsAsSent(string queue, bool losesNothing)
    {
        using var net = new VethFixture();
        var tc = new Tool("tc");
        Requirement.Needs(net.Far.Run(tc, "qdisc add dev far root handle 1: tbf rate 500kbit burst 1600 limit 1600".Split(' ')).ExitCode == 0, "no tbf");
        net.Far.Run(tc, $"qdisc add dev far parent 1:1 {queue} limit 5".Split(' ')).Expect(0);
        Write("in.pcapng", VethFixture.Numbered(200));
        JsonElement counts = Objects(Replay(net, "in.pcapng -i far --top-speed").Expect(losesNothing ? 0 : 1))[0];
        int arrived = JsonSerializer.Deserialize<JsonElement>(net.Near.Ip("-j -s link show dev near"))[0]
            .GetProperty("stats64").GetProperty("rx").GetProperty("packets").GetInt32();
        Assert.Equal((arrived, 200 - arrived), (counts.GetProperty("sent").GetInt32(), counts.GetProperty("dropped").GetInt32()));
    }

    [SkippableTheory]
    [InlineData("signal", 130, "1 packet sent on far .* 0 not sent; interrupted")]
    [InlineData("link set dev near down", 1, "as the interface went down or away")]
    [InlineData("link delete dev near", 1, "as the interface went down or away")]
    public void ALongPauseEndsWithTheCounts(string cause, int exitCode, string expected)
    {
        using var net = new VethFixture();
        Write("in.pcapng", VethFixture.Numbered(2));
        using Process replay = net.Far.Start(Command, "replay", "in.pcapng", "-i", "far", "--speed", "0.01");
        Assert.Contains("the next packet is due in", replay.StandardError.ReadLine(), StringComparison.Ordinal);
        if (cause == "signal")
            Signal(replay, "INT");
        else
            net.Near.Ip(cause);
        Assert.Equal(exitCode, ExitCodeOf(replay));
        Assert.Matches(expected, replay.StandardOutput.ReadToEnd());
    }

    [SkippableFact]
    public void TheRealClockIsWaitedFor()
    {
        using var net = new VethFixture();
        Write("in.pcapng", VethFixture.Numbered(4));
        Assert.True(Objects(Replay(net, "in.pcapng -i far --speed 8").Expect(0))[0].GetProperty("seconds").GetDouble() >= 0.375);
    }

    [SkippableFact]
    public void MistakesSendNothing()
    {
        using var net = new VethFixture();
        Write("in.pcapng", VethFixture.Numbered(1));
        net.Far.Ip("link add name lone type veth peer name unplugged");
        net.Far.Ip("link set dev lone up");
        using Witness witness = net.Near.Witness("near", 1);
        (string Line, string Message)[] mistakes =
        [
            ("in.pcapng", "name one interface"), ("in.pcapng -i far -i lo", "name one interface"), ("in.pcapng -i any", "name one interface"),
            ("in.pcapng -i f*", "name one interface"), ("in.pcapng -i rpcap://127.0.0.1/far", "name one interface"),
            ("in.pcapng -i fa", "no interface named"), ("in.pcapng -i lone", "no carrier"), ("in.pcapng -i unplugged", "is down"),
            ("in.pcapng -i far --rate 5 --top-speed", "only one of"), ("in.pcapng -i far --speed 0", "not more than 0"),
            ("in.pcapng - -i far --loop 2", "cannot read standard input again"),
        ];
        Assert.All(mistakes, mistake => Assert.Contains(mistake.Message, Replay(net, mistake.Line).Expect(2).Error, StringComparison.Ordinal));
        ToolResult denied = net.Far.Run(new Tool("setpriv"), "--bounding-set=-net_raw", Command.FullPath, "replay", Web, "-i", "far");
        Assert.Contains("no permission to send on far", denied.Expect(2).Error, StringComparison.Ordinal);
        net.Far.Send("far", Last);
        Assert.Equal([Last], Seen(witness));
    }

    private static byte[][] Seen(Witness witness) => VethFixture.DataOf(Captures.Packets(witness.Finish()));

    private static string Counts(ToolResult result) => string.Join(' ', Objects(result)[0].EnumerateObject()
        .Where(static key => key.Name is not ("interface" or "bytes" or "seconds" or "mostBehindSeconds" or "interrupted") && key.Value.GetInt64() != 0)
        .Select(static key => $"{key.Name}={key.Value}"));

    private ToolResult Replay(VethFixture net, string line) => net.Far.Run(Command, ["replay", "--json", .. line.Split(' ')]);

    /// <summary>The packets are a second apart.</summary>
    private void Write(string name, byte[][] frames, LinkType linkType = LinkType.Ethernet, int firstSecond = 0)
    {
        var source = new CaptureInterface(linkType);
        using var writer = CaptureWriter.Create(Folder.PathOf(name));
        for (int index = 0; index < frames.Length; index++)
            writer.Write(new PacketView(source, Timestamp.FromUnixTime(1_700_000_000 + firstSecond + index), frames[index]));
    }
}
