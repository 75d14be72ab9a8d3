using Capstan.Tests.Cli;
using static Capstan.Tests.Live.VethFixture;

namespace Capstan.Tests.Live;

/// <summary>The command as rpcap client and as rpcap server, on the loopback of a namespace. The server has a veth as eth0.</summary>
public sealed class RpcapPairTests : CommandTest
{
    private const uint Vlan7 = 0x8100_0007, Vlan8 = 0x8100_0008;

    private static readonly string[] Login = ["--user", "ann", "--password-file", "password"];
    private static readonly byte[][] Wanted = [Udp(2, 9, 60, Vlan7), Udp(5, 9, 1400, Vlan7)];

    [SkippableFact]
    public void WithTlsAndAPasswordAVlanFilterSelectsTaggedFrames()
    {
        using var veth = new VethFixture();
        Run("certificate", "127.0.0.1", "-o", "agent").Expect(0);
        using SiteProcess agent = StartAgent(veth, [.. Login, "--tls-cert", "agent.crt", "--tls-key", "agent.key"]);
        string url = $"rpcaps://{agent.AwaitAddress("rpcap")}/eth0";
        Capture(veth, url, [.. Login, "--tls-ca", "agent.crt"]);

        File.WriteAllText(Folder.PathOf("hosts"), $"{url[..^"eth0".Length]} site_I_1_2");
        Capture(veth, "eth_1_2", [.. Login, "--tls-ca", "agent.crt", "--site", "hosts"]);

        File.WriteAllText(Folder.PathOf("wrong"), "guess\n");
        Assert.Empty(veth.Near.Run(Command, "capture", "-i", url, "--duration", "1", "--user", "ann", "--password-file", "wrong", "--tls-ca", "agent.crt").Expect(2).Output);
        Assert.Contains("certificate", veth.Near.Run(Command, ["capture", "-i", url, "--duration", "1", .. Login]).Expect(2).Error, StringComparison.Ordinal);
    }

    [SkippableTheory]
    [InlineData(true)]
    [InlineData(false)]
    public void TsharkFindsNothingMalformedInAPlainExchange(bool hasPassword)
    {
        using var veth = new VethFixture();
        string[] login = hasPassword ? Login : [];
        using SiteProcess agent = StartAgent(veth, ["--rpcap-data-port", "2003", .. login]);
        string url = $"rpcap://{agent.AwaitAddress("rpcap")}";
        using (var wire = new SiteProcess(veth.Near.Start(Command, "capture", "-i", "lo", "-o", "wire.pcapng")))
        {
            wire.Await("capturing on");
            Assert.Contains("eth0", veth.Near.Run(Command, ["interfaces", url, .. login]).Expect(0).Output, StringComparison.Ordinal);
            Capture(veth, $"{url}/eth0", login);
            Signal(wire.Process, "TERM");
            wire.ExpectExit(0);
        }

        string[] Dissect(string filter, string field) =>
            [.. Tool.Tshark.Run("-nr", Folder.PathOf("wire.pcapng"), "-Y", filter, "-T", "fields", "-e", field).Expect(0).Lines.SelectMany(line => line.Split(','))];
        Assert.Empty(Dissect("_ws.malformed or _ws.expert.severity == error", "frame.number"));

        // Listing, opening, starting and authenticating, each with its reply, and packets.
        Assert.Superset(new HashSet<string>(["0x02", "0x82", "0x03", "0x83", "0x04", "0x84", "0x08", "0x88", "0x07"]), Dissect("rpcap", "rpcap.type").ToHashSet());

        // A server may have stripped the tags, so it is asked for more than a vlan filter selects.
        Assert.Superset(new HashSet<string>(["2", "5"]), Dissect("rpcap and vlan.id == 7", "udp.srcport").ToHashSet());
    }

    private SiteProcess StartAgent(VethFixture veth, string[] arguments)
    {
        File.WriteAllText(Folder.PathOf("password"), "correct horse\n");
        return new SiteProcess(veth.Near.Start(Command, ["agent", "--serve", "eth0=near", "--no-acn", "--rpcap-port", "2002", .. arguments]));
    }

    private void Capture(VethFixture veth, string url, string[] arguments)
    {
        using var client = new SiteProcess(veth.Near.Start(Command, ["capture", "-i", url, "-f", "vlan 7 and udp dst port 9", "-c", "2", "-o", "out.pcapng", .. arguments]));
        client.Await("capturing on");
        veth.Far.Send("far", Udp(0, 9), Udp(1, 9, 60, Vlan8), Wanted[0], Udp(3, 10, 60, Vlan7), Udp(4, 9), Wanted[1]);
        client.ExpectExit(0);

        using var reader = CaptureReader.Open(Folder.PathOf("out.pcapng"));
        List<byte[]> frames = [];
        while (reader.ReadBatch() is { } batch)
        {
            foreach (PacketView packet in batch)
                frames.Add(packet.Data.ToArray());
        }

        Assert.Equal(Wanted, frames);
    }
}
