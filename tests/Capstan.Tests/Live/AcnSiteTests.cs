using System.Net.Sockets;
using System.Text;
using Capstan.Live;
using Capstan.Live.Acn;
using Capstan.Tests.Cli;
using static Capstan.Tests.Live.AgentPeer;

namespace Capstan.Tests.Live;

/// <summary>Hosts files, site names, and the commands on a site of scripted agents.</summary>
public sealed class AcnSiteTests : CommandTest
{
    [Theory]
    [InlineData("utf-8", "\n")]
    [InlineData("utf-16", "\r\n")]
    [InlineData("utf-16BE", "\r")]
    public void AHostsFileIsReadHoweverItWasSaved(string encoding, string lineEnd)
    {
        string[] lines =
        [
            "\uFEFF127.0.0.9 old_I_1_2", "127.0.0.1 localhost # not_I_1_1", "#127.0.0.1 off_I_1_1", " \t127.0.0.3:5000\talias site_I_8_8.example", "::1 s_I_2_1", "[::1]:7 s_I_2_2#x",
            "127.0.0.1 s_I_9_1", "127.0.0.1 s_I_1_12", "127.1 s_I_3_1", "127.0.0.1:65536 s_I_3_1", "s_I_3_1", "127.0.0.010 s_I_3_1", "127.0.0.2 site_I_1_2",
        ];
        List<CaptureWarning> warnings = [];
        var site = AcnSite.Load(Folder.Write("hosts", Encoding.GetEncoding(encoding).GetBytes(string.Join(lineEnd, lines))), warnings.Add);
        Assert.Equal(["1 2 acn://127.0.0.2:49152/", "2 1 acn://[::1]:49152/", "2 2 acn://[::1]:7/", "8 8 acn://127.0.0.3:5000/"], site.Units.Select(unit => $"{unit.Chassis} {unit.Slot} {unit.Url}"));
        Assert.Equal(Enumerable.Range(7, 7).Select(line => $"{line}"), warnings.Select(warning => warning.Message.Split(", line ")[1].Split(':')[0]));
    }

    [Theory]
    [InlineData("wan_1", 1, 1, "wan0")]
    [InlineData("wan_81", 2, 3, "wan0")]
    [InlineData("wan_512", 8, 8, "wan7")]
    [InlineData("eth_2_3", 2, 3, "eth0")]
    [InlineData("eth1_1_1", 1, 1, "eth1")]
    [InlineData("lo_1_8", 1, 8, "lo")]
    [InlineData(null, 1, 1, "wan8")]
    [InlineData(null, 1, 1, "uplink")]
    public void SiteNamesAreLibpcaps(string? siteName, int chassis, int slot, string name)
    {
        Assert.Equal(siteName, SiteNames.Of(AcnSite.Parse($"127.0.0.1 s_I_{chassis}_{slot}").Units[0], name));
        Assert.Equal(siteName is null ? null : (chassis, slot, name), SiteNames.Parse(siteName ?? name));
    }

    [Fact]
    public void ASiteNameContactsOnlyItsOwnUnit()
    {
        using ScriptedAgent other = new(), own = new();
        LiveCapture.Open(["eth_2_3", own.Url("eth0")], new() { Site = AcnSite.Parse($"{other.Address} s_I_1_1\n{own.Address} s_I_2_3") }).Dispose();
        Assert.Empty(other.Peers);
        Assert.Equal(["", "eth0"], own.Peers.Select(peer => peer.Name));
    }

    [SkippableFact]
    public void ADeadUnitIsLeftOutOfAListingAndStatedInACapture()
    {
        using Socket dead = ScriptedAgent.DeadPort();
        using ScriptedAgent first = new(), second = new();
        Hosts($"{first.Address} s_I_1_1\n{dead.LocalEndPoint} s_I_1_2\n{second.Address} s_I_2_3");
        ToolResult listed = Run("interfaces", "--site", "hosts", "--json").Expect(1);
        Assert.Equal(["eth_1_1", "wan_1", "eth_2_3", "wan_81"], Objects(listed).Select(each => each.GetProperty("source").GetString()));
        Assert.Contains($"skipped chassis 1, slot 2: cannot reach {dead.LocalEndPoint}", listed.Error, StringComparison.Ordinal);
        Assert.Matches(@"/wan0 +SITA +- +ALC", Run("interfaces", first.Url()).Expect(0).Output);
        Assert.Contains($"skipped acn://{dead.LocalEndPoint}/eth0", Run("capture", "--site", "hosts", "-i", "acn://*/eth0", "--duration", "0.1", "-o", "out").Expect(1).Error, StringComparison.Ordinal);
        Assert.Equal(
            [first.Url("eth0"), $"acn://{dead.LocalEndPoint}/eth0", second.Url("eth0")],
            Objects(Run("info", "--json", "out"))[0].GetProperty("interfaces").EnumerateArray().Select(each => each.GetProperty("name").GetString()));

        Hosts($"{dead.LocalEndPoint} s_I_1_2");
        Assert.Contains("no unit of hosts answers", Run("interfaces", "--site", "hosts").Expect(2).Error, StringComparison.Ordinal);
    }

    [SkippableTheory]
    [InlineData("eth_1_1 wan_2", "Interface (wan1) does not exist. The agent's interfaces are: eth0, wan0")]
    [InlineData("eth_1_1 eth_5_5", "hosts has no line with _I_5_5")]
    [InlineData("eth_1_2 wan_9", "none of the sources can be opened")]
    [InlineData("acn://*/eth7", "none of the sources can be opened")]
    [InlineData("acn://*", "names no interface")]
    [InlineData("eth_1_2", "cannot reach")]
    public void AWrongNameOrNoSourceLeftMakesNoFile(string sources, string message)
    {
        using Socket dead = ScriptedAgent.DeadPort();
        using var agent = new ScriptedAgent();
        Hosts($"{agent.Address} s_I_1_1\n{dead.LocalEndPoint} s_I_1_2");
        Assert.Contains(message, Run(["capture", "--site", "hosts", "-o", "out", "--duration", "1", "-i", .. sources.Split(' ')]).Expect(2).Error, StringComparison.Ordinal);
        Assert.Equal(["hosts"], Folder.Names);
    }

    [SkippableFact]
    public void AGapIsRecordedAndASilentAgentStillLeavesAFinishedFile()
    {
        int connections = 0;
        using var flaky = new ScriptedAgent(peer =>
        {
            if (Interlocked.Increment(ref connections) > 1)
                peer.Obey(number => number == 0 ? Record(3, 0, new byte[60]) : null);
            peer.Read(8);
            peer.Send(Record(1, 0, new byte[60]));
        });
        using var silent = new ScriptedAgent(peer =>
        {
            peer.Send([.. Record(2, 0, new byte[7]), .. Record(4, 0, new byte[7])]);
            peer.AwaitClose();
        });
        Hosts($"{flaky.Address} s_I_1_1\n{silent.Address} s_I_2_3");
        string said = Run("capture", "--site", "hosts", "-i", "eth_1_1", "wan_81", "-c", "3", "--merge-wait", "1m", "-o", "out.pcapng").Expect(1).Error;
        Assert.Contains("the agent did not answer when the capture ended", said, StringComparison.Ordinal);
        Run("check", "out.pcapng").Expect(0);
        Assert.Matches("(?s)gap: the connection was lost.*gap: reconnected after.*lost: the agent did not answer", File.ReadAllText(Folder.PathOf("out.pcapng"), Encoding.Latin1));
        Assert.Equal(
            [$"1.000000000\t{flaky.Url("eth0")}\teth_1_1", $"2.000000000\t{silent.Url("wan0")}\twan_81: ALC", $"3.000000000\t{flaky.Url("eth0")}\teth_1_1"],
            Tool.Tshark.Run("-n", "-r", Folder.PathOf("out.pcapng"), "-T", "fields", "-e", "frame.time_epoch", "-e", "frame.interface_name", "-e", "frame.interface_description").Lines);
    }

    [SkippableFact]
    public void AnAgentsControlCharactersStayText()
    {
        using var refusing = new ScriptedAgent(greet: peer => peer.Send([.. "\e[2Jno\nway\0"u8]));
        using var listing = new ScriptedAgent(list: peer => peer.Send("04 1b5b324a 02 0d07 00000001 00 00"));
        Assert.EndsWith(": \\x1b[2Jno\\nway\n", Run("capture", "-i", refusing.Url("eth0")).Expect(2).Error, StringComparison.Ordinal);
        Assert.EndsWith(": \\x1b[2Jno\\nway\n", Run("interfaces", refusing.Url()).Expect(2).Error, StringComparison.Ordinal);
        Assert.Matches(@"/\\x1b\[2J +ETHERNET +\\r\\x07", Run("interfaces", listing.Url()).Expect(0).Output);
    }

    private void Hosts(string text) => File.WriteAllText(Folder.PathOf("hosts"), text);
}
