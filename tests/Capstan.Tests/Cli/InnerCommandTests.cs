using Capstan.Tests.Filtering;
using Capstan.Tests.Live;

namespace Capstan.Tests.Cli;

/// <summary>The commands on two connections inside one tunnel, and deep filters on live sources.</summary>
public sealed class InnerCommandTests : CommandTest
{
    [Theory]
    [InlineData(4789)]
    [InlineData(9999)]
    public void StatsSplitExportAndFiltersSeeTheInnerConversations(int port)
    {
        Folder.Write("in.pcap", Filters.Pcap(1, ((int[])[1, 3, 1]).Select(host => new Sample(Tunnelled(host, port)))));
        string[] inner = port == 4789 ? ["--inner"] : ["--inner", "--tunnel-port", $"vxlan={port}"];
        Assert.Single(Objects(Run("stats", "in.pcap", "--json"))[0].GetProperty("conversations").EnumerateArray());
        Assert.Equal(
            ["2", "1"],
            Objects(Run(["stats", "in.pcap", "--json", .. inner]))[0].GetProperty("conversations").EnumerateArray()
                .Select(row => Run(["count", "in.pcap", "-f", row.GetProperty("filter").GetString()!, .. inner[1..]]).Expect(0).Output.Trim()));
        Assert.Contains("in 2 pieces", Run(["split", "in.pcap", "--by", "conversation", "-o", "out/", .. inner]).Expect(0).Output, StringComparison.Ordinal);

        string[] witnessed = Tool.Tshark.Run("-nr", Folder.PathOf("in.pcap"), "-d", $"udp.port=={port},vxlan", "-T", "fields", "-E", "occurrence=l", "-e", "ip.src").Lines;
        Assert.Equal(witnessed, Run(["export", "in.pcap", "--columns", "source", "-o", "-", .. inner]).Expect(0).Lines[1..].Select(line => line.Trim()));
    }

    [Fact]
    public void APlainFilterThatDoesNotFitPointsToDeep()
    {
        byte[] ip = Stacks.IP(false, 1, 6, Frame.Tcp(80));
        Folder.Write("nflog.pcap", Filters.Pcap(239, [new([2, 0, 0, 0, (byte)(4 + ip.Length), 0, 9, 0, .. ip])]));
        Assert.Contains("--deep", Run("count", "nflog.pcap", "-f", "tcp port 80").Expect(2).Error, StringComparison.Ordinal);
        Assert.Equal("1", Run("count", "nflog.pcap", "-f", "tcp port 80", "--deep").Expect(0).Output.Trim());
    }

    [Fact]
    public void PacketsOfOneInstantHaveNoRate()
    {
        Folder.Write("in.pcap", RandomCapture.Join([RawCapture.Little.Pcap(), .. Enumerable.Repeat(RawCapture.Little.Record(1, 0, Frame.Web()), 3)]));
        Assert.DoesNotContain("bit/s", Run("stats", "in.pcap").Expect(0).Output + Run("stats", "in.pcap", "--html", "-").Expect(0).Output, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("near", "--deep")]
    [InlineData("near", "--inner")]
    [InlineData("acn://127.0.0.1/eth0", "--deep")]
    [InlineData("rpcap://127.0.0.1/eth0", "--inner")]
    public void ALiveFilterSelectsWhatItDoesInAFileAndTheSnapLengthComesAfterIt(string source, string depth)
    {
        var random = new Random(5);
        byte[][] frames = [.. Enumerable.Range(0, 400).Select(_ => Stacks.Next(random)), .. Stacks.Fragments(false, Stacks.Udp(80, new byte[150]), 1)];
        Folder.Write("sent.pcap", Filters.Pcap(1, frames.Select(frame => new Sample(frame))));
        long[] numbers = Numbers("sent.pcap", "-f", "dst port 80", depth);

        using var veth = new VethFixture();
        using var agent = new SiteProcess(veth.Near.Start(Command, "agent", "--serve", "eth0=near", "--rpcap-port", "2002", "--buffer-size", "8MiB"));
        agent.Await("rpcap listening");
        using var collector = new SiteProcess(veth.Near.Start(Command, "capture", "-i", source, "-f", "dst port 80", depth, "-s", "30", "-o", "out.pcapng"));
        collector.Await("capturing on");
        veth.Receive(frames);
        Signal(collector.Process, "TERM");
        collector.ExpectExit(0);

        Assert.Equal(
            numbers.Select(number => (Convert.ToHexString(frames[number - 1][..30]), (uint)frames[number - 1].Length)),
            Captures.Packets(File.ReadAllBytes(Folder.PathOf("out.pcapng"))).Select(packet => (Convert.ToHexString(packet.Data.Span), packet.OriginalLength)));
        Run("check", "out.pcapng").Expect(0);
    }

    private static byte[] Tunnelled(int host, int port) =>
        Stacks.InEthernet(Stacks.IP(false, 2, 17, Stacks.Vxlan(Stacks.InEthernet(Stacks.IP(false, host, 6, Frame.Tcp(443))), port)));
}
