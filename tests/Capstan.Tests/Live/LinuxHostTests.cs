using Capstan.Live;
using Capstan.Live.Agent;
using Capstan.Live.Local;
using Capstan.Live.Local.Libpcap;

namespace Capstan.Tests.Live;

/// <summary>Linux machines that differ from the usual one: in their interfaces, their libraries, or who may read their keys.</summary>
public sealed class LinuxHostTests : IDisposable
{
    private static readonly byte[] Frame = [.. Convert.FromHexString("02000000000102000000000288b5"), .. new byte[50]];

    private readonly TempFolder _folder = new();

    private Tool Unshare => new("unshare") { Folder = _folder.Root };

    public void Dispose() => _folder.Dispose();

    [SkippableTheory]
    [InlineData("uplink", false)]
    [InlineData("a-name-of-more-than-15-letters", false)]
    [InlineData("a-name-of-more-than-15-letters", true)]
    public void AnAlternativeNameWorksEverywhere(string name, bool usesLibpcap)
    {
        using NetworkNamespace here = new(), there = new();
        here.Veth(there);
        here.Ip($"link property add dev near altname {name} altname another");
        using Witness witness = there.Witness("far", 1);
        here.Enter(() =>
        {
            LocalInterfaces.ChosenLibrary.Value = usesLibpcap ? PcapLibrary.UsualNames : null;
            List<CaptureWarning> warnings = [];
            using var agent = new AgentState(new() { Interfaces = [new("eth0", name)], OnWarning = warnings.Add });
            Assert.Single(agent.List());

            // A recorder waits for its sources, and so watches the link by this name.
            using var capture = LiveCapture.Open(name, new() { WaitForSources = true, OnWarning = warnings.Add });
            using var sender = PacketSender.Open(name);
            sender.Send(Frame);
            Wait.Until(() => capture.ReadBatch(TimeSpan.FromSeconds(1))?.Count == 1, "the frame");
            Assert.Empty(warnings);
        });
        Assert.Equal(Frame, Assert.Single(Captures.Packets(witness.Finish())).Data.ToArray());
    }

    [SkippableTheory]
    [InlineData("edsa", "", LinkType.DsaTagEdsa, false)]
    [InlineData("dsa", "", LinkType.DsaTagDsa, false)]
    [InlineData("brcm", "", LinkType.DsaTagBrcm, false)]
    [InlineData("brcm-prepend", "", LinkType.DsaTagBrcmPrepend, false)]
    [InlineData("none", "", LinkType.Ethernet, false)]
    [InlineData("mtk", "", LinkType.Ethernet, true)]
    [InlineData("edsa", "99", LinkType.Ethernet, false)]
    public void ASwitchConduitHasTheLinkTypeOfItsTag(string tag, string otherIndex, LinkType expected, bool warns)
    {
        using var here = new NetworkNamespace();
        here.Veth(here);
        string script = $"""
            mkdir -p net/near/dsa && cat /sys/class/net/near/address > net/near/address
            echo {otherIndex}$(cat /sys/class/net/near/ifindex) > net/near/ifindex
            echo {tag} > net/near/dsa/tagging && mount --bind net /sys/class/net || exit 9
            "$1" -i near -L > tcpdump.txt 2>&1
            "$0" capture -i near --duration 1ms -o out.pcapng
            """;
        ToolResult result = here.Run(Unshare, "--mount", "sh", "-c", script, Tool.Capstan.FullPath, Tool.Tcpdump.FullPath);
        Assert.True(warns == result.Error.Contains($"switch tag '{tag}'", StringComparison.Ordinal), result.Error);
        using var reader = CaptureReader.Open(_folder.PathOf("out.pcapng"));
        while (reader.ReadBatch() is not null)
        {
        }

        Assert.Equal(expected, Assert.Single(reader.Interfaces).LinkType);
        if (expected != LinkType.Ethernet)
            Assert.Contains($" {LinkTypes.NameOf(expected)} (", File.ReadAllText(_folder.PathOf("tcpdump.txt")), StringComparison.Ordinal);
    }

    [SkippableTheory]
    [InlineData("certificate probe -o probe", "making a certificate")]
    [InlineData("agent --serve eth0=lo --rpcap-port 2002 --tls-cert secret", "TLS")]
    [InlineData("query nats://127.0.0.1:1", "NATS")]
    [InlineData("record -i lo --store store --max-size 1MB --min-free 0 --nats nats://127.0.0.1:1", "NATS")]
    public void WhatNeedsOpenSslSaysSo(string arguments, string purpose) =>
        Assert.Contains($"{purpose} needs OpenSSL", WithoutOpenSsl($"\"$0\" {arguments}").Expect(2).Error, StringComparison.Ordinal);

    [SkippableFact]
    public void CapturingAndPasswordsNeedNoOpenSsl()
    {
        ToolResult result = WithoutOpenSsl("""
            "$0" capture -i lo --duration 1ms -o out.pcapng || exit
            "$0" record -i lo --duration 1ms --store store --max-size 1MB --min-free 0 --metrics 127.0.0.1:0 || exit
            "$0" agent --serve eth0=lo --rpcap-port 2002 --password-file secret 2> log &
            trap "kill $!" EXIT
            until grep -q 2002 log; do kill -0 $! || { cat log >&2; exit 9; }; sleep 0.05; done
            "$0" interfaces rpcap://127.0.0.1:2002 --user me --password-file secret || exit
            "$0" interfaces rpcaps://127.0.0.1:2002
            """).Expect(2);
        Assert.Contains("eth0", result.Output, StringComparison.Ordinal);
        Assert.Contains("TLS needs OpenSSL", result.Error, StringComparison.Ordinal);
    }

    [SkippableTheory]
    [InlineData("capstan-agent")]
    [InlineData("capstan-record")]
    public void AUnitPassesRootsSecretsAndStartsWithoutThem(string name)
    {
        string[] unit = File.ReadAllLines(Path.Join(Tool.RepositoryRoot, "packaging", $"{name}.service"));
        IEnumerable<string> Named(string key) =>
            unit.Where(line => line.StartsWith(key, StringComparison.Ordinal)).Select(line => line[key.Length..].Split(':')[0]);
        Assert.Contains("key", Named("LoadCredential="));
        Assert.Equal(Named("LoadCredential="), Named("SetCredential="));
        Assert.Contains("Restart=always", unit);

        string path = _folder.PathOf($"{name}.service");
        File.WriteAllLines(path, unit.Select(static line => line.Replace("/usr/local/bin/capstan", Tool.Capstan.FullPath, StringComparison.Ordinal)));
        ToolResult result = new Tool("systemd-analyze").Run("verify", path).Expect(0);
        Assert.DoesNotContain(name, result.Output + result.Error, StringComparison.Ordinal);
    }

    /// <summary>Runs a script, in which $0 is the command, where each libssl is an empty file.</summary>
    private ToolResult WithoutOpenSsl(string script)
    {
        const string Hide = "for f in /usr/lib/*/libssl.so* /usr/lib*/libssl.so*; do [ ! -f $f ] || mount --bind /dev/null $f || exit 9; done\n";
        using var here = new NetworkNamespace();
        _folder.Write("secret", "sesame\n"u8);
        return here.Run(Unshare, "--mount", "sh", "-c", Hide + script, Tool.Capstan.FullPath);
    }
}
