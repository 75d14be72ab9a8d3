using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using Capstan.Live.Ssh;
using Capstan.Tests.Cli;
using Capstan.Tests.Limits;
using static Capstan.Tests.Live.VethFixture;

namespace Capstan.Tests.Live;

/// <summary>ssh:// sources, through the system's ssh and a real sshd.</summary>
public sealed class SshSourceTests : CommandTest
{
    private const string Far = $"{SshServer.Url}/far";

    [SkippableTheory]
    [InlineData("tcpdump", "fish")]
    [InlineData("dumpcap", "sh")]
    [InlineData("capstan", "bash")]
    public void EachProgramGivesWhatTheFilterMeansHereAndNotItsOwnConnection(string tool, string shell)
    {
        using var server = new SshServer(Folder, shell, tool);
        File.WriteAllText(Folder.PathOf(".bashrc"), "printf 'welcome'");
        using RunningCommand capture = server.Start("capture", "-i", Far, "-f", "not (arp or udp port 7)", "-s", "100", "-o", "out.pcapng");
        capture.Await("capturing on");

        // In a file, "udp port 7" does not match the tagged frame. In Linux's kernel it does.
        byte[][] wanted = [Udp(101), Udp(102, port: 7, length: 60, 0x8100_0005), Udp(103, length: 1000)];
        server.Net.Near.Send("near", [Udp(100, port: 7), .. wanted]);
        capture.InterruptGroup();
        Assert.Contains("3 packets captured", capture.Expect(0), StringComparison.Ordinal);
        Assert.Equal(wanted.Select(frame => frame.Take(100).ToArray()), Frames("out.pcapng"));
        Wait.Until(() => !server.HasSessions, "the remote processes to end");
    }

    [SkippableFact]
    public void AHostileNameIsOnlyANameAndKillingTheCommandEndsTheRemoteProgram()
    {
        const string Name = "a';>x;'$(>y)\"";
        using var server = new SshServer(Folder, "sh", "tcpdump");
        server.Net.Far.Veth(server.Net.Far, Name, "other");
        using (RunningCommand listing = server.Start("interfaces", SshServer.Url))
            Assert.Contains($"{SshServer.Url}/{Name}", listing.Expect(0), StringComparison.Ordinal);

        using RunningCommand capture = server.Start("capture", "-i", $"{SshServer.Url}/{Name}", "--deep", "-f", "udp port 9");
        capture.Await("capturing on");
        server.Net.Far.Send("other", Udp(4001, port: 7), Udp(4002, port: 9, length: 60, 0x8100_0005));
        capture.Await("4002");
        Assert.DoesNotContain(".4001", capture.Said, StringComparison.Ordinal);
        Assert.Contains("filtered here", capture.Said, StringComparison.Ordinal);
        capture.Kill();
        Wait.Until(() => !server.HasSessions, "the remote processes to end");
    }

    [SkippableFact]
    [Limit("Silence of an SSH source")]
    public void ADeadLinkIsAGapAndTheCaptureGoesOn()
    {
        using var server = new SshServer(Folder, "sh", "tcpdump");
        File.WriteAllText(Folder.PathOf("hosts"), $"{SshServer.Url} site_I_1_2");
        using RunningCommand capture = server.Start("capture", "--site", "hosts", "-i", "lo_1_2", "-f", "udp", "-c", "1", "-o", "out.pcapng");
        capture.Await("capturing on");
        server.Net.Far.Ip("route add blackhole 10.9.0.1/32");
        capture.Await("the machine does not answer; reconnecting");
        server.Net.Far.Ip("route delete blackhole 10.9.0.1/32");
        capture.Await("reconnected after");
        server.Net.Far.Send("lo", Udp(1));
        capture.Expect(1);
        Assert.Equal([Udp(1)], Frames("out.pcapng"));
        Assert.Matches("(?s)gap: the connection was lost.*gap: reconnected after", File.ReadAllText(Folder.PathOf("out.pcapng"), Encoding.Latin1));
    }

    [SkippableFact]
    public void WhatTheRemoteKernelDropsIsCounted()
    {
        using var server = new SshServer(Folder, "sh");
        server.Script("remote/tcpdump", $"echo $$ > {Folder.PathOf("pid")}; exec {Tool.Tcpdump.FullPath} \"$@\"");
        using RunningCommand capture = server.Start("capture", "-i", Far, "-f", "udp", "--buffer-size", "1MiB", "-o", "out.pcapng");
        capture.Await("capturing on");
        Shell("kill -STOP $(cat pid)").Expect(0);
        server.Net.Near.Send("near", Numbered(3000));
        Shell("kill -CONT $(cat pid)").Expect(0);
        Wait.Until(() => Run("count", "out.pcapng").Output.Trim() is not ("0" or ""), "packets");
        capture.InterruptGroup();
        capture.Await("captured in");
        int dropped = int.Parse(Regex.Match(capture.Said, @"captured in .* s, (\d+) dropped").Groups[1].Value, CultureInfo.InvariantCulture);
        Assert.InRange(dropped, 1, 2999);
        Assert.Equal(3000 - dropped, Frames("out.pcapng").Count);
    }

    [SkippableFact]
    public void DropsThatAProgramTakesToItsGraveAreInsideTheGap()
    {
        using var server = new SshServer(Folder, "sh");
        server.Script("remote/dumpcap", $"echo $$ > {Folder.PathOf("pid")}; exec {new Tool("dumpcap").FullPath} \"$@\"");
        using RunningCommand capture = server.Start("capture", "-i", Far, "-f", "udp", "-o", "out.pcapng");
        capture.Await("capturing on");
        Shell("kill -STOP $(cat pid)").Expect(0);
        server.Net.Near.Send("near", [.. Enumerable.Range(0, 12_000).Select(static number => Udp(number, length: 1400))]);
        Shell("kill -CONT $(cat pid)").Expect(0);
        Wait.Until(() => Run("count", "out.pcapng").Output.Trim() == "12000", "the flood");
        Timestamp floodEnd = Timestamp.Now;

        // Signs of life come each second, and must not move the covered time past the flood.
        Thread.Sleep(3000);
        Shell("kill -9 $(cat pid)").Expect(0);
        capture.Await("reconnected after");
        capture.InterruptGroup();
        capture.Expect(1);
        Assert.True(Captures.Summarize(File.ReadAllBytes(Folder.PathOf("out.pcapng"))).Gaps[0].From < floodEnd);
    }

    [SkippableFact]
    public void FailuresAreToldInTheRemotesWords()
    {
        using var server = new SshServer(Folder, "sh");
        void Fails(string url, string words)
        {
            using RunningCommand capture = server.Start("capture", "-i", url);
            Assert.Contains(words, capture.Expect(2), StringComparison.Ordinal);
        }

        Fails("ssh://tester@remote:23/far", "port 23: Connection refused");
        Fails("ssh://stranger@remote/far", "Permission denied");
        server.Script("remote/capstan", @"printf '\033[2Jno\n' >&2; exit 1");
        Fails(Far, @"\x1b[2Jno");
        File.Move(Folder.PathOf("remote/capstan"), Folder.PathOf("unused"));
        server.Script("remote/tcpdump", $"exec {Tool.Tcpdump.FullPath} \"$@\"");
        Fails($"{SshServer.Url}/none0", "none0: No such device");
    }

    [Theory]
    [InlineData("ssh://-oProxyCommand=x/eth0")]
    [InlineData("ssh://a;b/eth0")]
    [InlineData("ssh://-v@host/eth0")]
    [InlineData("ssh://%24(x)@host/eth0")]
    [InlineData("ssh://user:secret@host/eth0")]
    [InlineData("ssh://host/-w")]
    [InlineData("ssh://host/../file")]
    [InlineData("ssh://host/TCP@other")]
    [InlineData("ssh://host/a\nb")]
    [InlineData("ssh://host")]
    public void WhatCouldBeAnOptionOrCodeIsRefused(string url) =>
        Assert.DoesNotContain("secret", Assert.Throws<FormatException>(() => SshUrl.WithInterface(SshUrl.Parse(url))).Message, StringComparison.Ordinal);

    [Theory]
    [InlineData("!(tcp&&port 80)||net 10.0.0.0/8", "not ( tcp and port 80 ) or net 10.0.0.0/8")]
    [InlineData("host fd00::1 and portrange 1-9", "host fd00::1 and portrange 1-9")]
    [InlineData("port 010", null)]
    [InlineData("vlan and tcp", null)]
    [InlineData("tcp[13] = 2", null)]
    [InlineData("deep tcp", null)]
    public void OnlyAPlainFilterIsSent(string expression, string? sent) => Assert.Equal(sent, PortableFilter.Of(PacketFilter.Parse(expression)));

    [Fact]
    [Limit("A filter sent over SSH")]
    public void ALongFilterIsNotSent()
    {
        Assert.Equal("tcp", PortableFilter.Of(PacketFilter.Parse("tcp".PadRight(8192))));
        Assert.Null(PortableFilter.Of(PacketFilter.Parse("tcp".PadRight(8193))));
    }

    [Theory]
    [InlineData("tcpdump: 5 packets captured, 9 packets received by filter, 1 packet dropped by kernel, 3 packets dropped by interface", 1, 3)]
    [InlineData("Packets received/dropped on interface 'eth0': 5/4 (pcap:4/dumpcap:0/flushed:0/ps_ifdrop:2) (55.6%)", 4, 2)]
    public void CountsAreNoError(string line, long dropped, long byInterface)
    {
        var report = new RemoteReport();
        using var text = new StringReader(line);
        report.ReadAll(text);
        Assert.Equal((dropped, byInterface, ""), (report.Dropped, report.DroppedByInterface, report.LastWords));
    }

    private List<byte[]> Frames(string name)
    {
        using var reader = CaptureReader.Open(Folder.PathOf(name));
        List<byte[]> frames = [];
        foreach (PacketView packet in reader)
            frames.Add(packet.Data.ToArray());
        return frames;
    }
}
