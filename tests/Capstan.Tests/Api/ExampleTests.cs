using System.Globalization;
using Capstan.Live;
using Capstan.Tests.Cli;
using Capstan.Tests.Compatibility;
using Capstan.Tests.Live;

namespace Capstan.Tests.Api;

/// <summary>The programs in samples/Examples, each against an independent tool.</summary>
public sealed class ExampleTests : CommandTest
{
    private const string Current = "current";

    private static readonly Tool Dotnet = new(Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet");
    private static readonly string Examples = Path.Join(AppContext.BaseDirectory, "Examples.dll");

    /// <summary>The first five also run as 0.1.0 compiled them, on today's assemblies.</summary>
    public static TheoryData<string> Builds => [Current, "0.1.0"];

    [SkippableTheory]
    [MemberData(nameof(Builds))]
    public void CountDnsAgreesWithTshark(string build)
    {
        string[] flags = Fields(Office, "dns", "dns.flags.response");
        Assert.Equal(4, flags.Length);
        Assert.Equal(
            [$"{flags.Count(flag => flag is "0" or "False")} queries, {flags.Count(flag => flag is "1" or "True")} answers"], Example(build, "count-dns", Office));
    }

    [SkippableTheory]
    [MemberData(nameof(Builds))]
    public void WriteCommentsAddsCommentsAndKeepsTheRest(string build)
    {
        const string Syn = "tcp.flags == 2";
        string output = Folder.PathOf("out.pcapng");
        Example(build, "write-comments", Office, output);

        string[] kept = ["frame.time_epoch", "frame.interface_name", "frame.packet_flags", "frame.len", "tcp.checksum"];
        Assert.Equal(Fields(Office, "frame", kept), Fields(output, "frame", kept));
        Assert.Equal(Fields(Office, $"!({Syn})", "frame.comment"), Fields(output, $"!({Syn})", "frame.comment"));
        Assert.Equal(["Opens port 80", "Opens port 80"], Fields(output, Syn, "frame.comment"));
        Assert.Contains("New connections are marked", new Tool("capinfos").Run("-k", output).Expect(0).Output, StringComparison.Ordinal);
    }

    [SkippableTheory]
    [MemberData(nameof(Builds))]
    public void ReadBlocksSeesTheWholeFile(string build)
    {
        string[] lines = Example(build, "read-blocks", Office);
        long end = 0;
        foreach (string[] words in lines.Where(line => line[0] != ' ').Select(line => line.Split(' ')))
        {
            Assert.Equal($"{end}", words[0]);
            end += long.Parse(words[1], CultureInfo.InvariantCulture);
        }

        Assert.Equal(new FileInfo(Office).Length, end);
        Assert.Equal(
            Fields(Office, "frame", "frame.cap_len", "frame.time_epoch").Select(line => line.Replace(" ", " bytes at ", StringComparison.Ordinal)),
            lines.Select(line => line.Split("Enhanced Packet: ")).Where(parts => parts.Length == 2).Select(parts => parts[1]));
        Assert.Contains($"  opt_comment = {Fields(Office, "frame.comment", "frame.comment")[0]}", lines);
    }

    [SkippableTheory]
    [MemberData(nameof(Builds))]
    public void CaptureLiveSeesWhatTcpdumpSees(string build)
    {
        using var net = new VethFixture();
        using Witness witness = net.Near.Witness("near", 3, "udp port 53");
        using var example = new SiteProcess(net.Near.Start(Dotnet, ProgramOf(build), "capture-live", "near", "udp port 53", "3"));
        example.Await("capturing on near");
        net.Far.Send("far", Enumerable.Range(1, 6).Select(number => VethFixture.Udp(number, port: number % 2 == 0 ? 53 : 9, length: 60 + number)));
        example.ExpectExit(0);

        string[] seen = Fields(Folder.Write("witness.pcap", witness.Finish()), "frame", "ip.src", "udp.srcport", "ip.dst", "udp.dstport", "frame.len");
        Assert.Equal(
            seen.Select(line => line.Split(' ')).Select(words => $"{words[0]}:{words[1]} > {words[2]}:{words[3]} {words[4]}"),
            example.Process.StandardOutput.ReadToEnd().Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => line.Split(' ', 2)[1]));
    }

    [SkippableTheory]
    [MemberData(nameof(Builds))]
    public void CaptureSiteGetsEveryUnitsPackets(string build)
    {
        var options = new CaptureAgentOptions { Interfaces = [new("eth0", Web)], AcnPort = 0 };
        using CaptureAgent first = CaptureAgent.Start(options), second = CaptureAgent.Start(options);
        string hosts = Folder.PathOf("site.hosts"), output = Folder.PathOf("site.pcapng");
        File.WriteAllLines(hosts, [$"{first.AcnEndPoint} site_I_1_1", $"{second.AcnEndPoint} site_I_1_2"]);
        string[] served = Fields(Web, "frame", "frame.time_epoch", "frame.len", "ip.checksum");

        Assert.Equal(["found eth_1_1", "found eth_1_2"], Example(build, "capture-site", hosts, output, $"{2 * served.Length}")[..2]);
        string[] written = Fields(output, "frame", "frame.interface_name", "frame.time_epoch", "frame.len", "ip.checksum");
        foreach (string unit in (string[])[$"acn://{first.AcnEndPoint}/eth0 ", $"acn://{second.AcnEndPoint}/eth0 "])
            Assert.Equal(served, written.Where(line => line.StartsWith(unit, StringComparison.Ordinal)).Select(line => line[unit.Length..]));
    }

    [SkippableFact]
    public void FilterFileKeepsWhatTcpdumpKeeps()
    {
        string output = Folder.PathOf("out.pcap");
        Example(Current, "filter-file", Web, "tcp src port 80", output);
        string[] expected = Tool.Tcpdump.Run("-nxx", "-r", Web, "tcp src port 80").Expect(0).Lines;
        Assert.NotEmpty(expected);
        Assert.Equal(expected, Tool.Tcpdump.Run("-nxx", "-r", output).Expect(0).Lines);
    }

    [SkippableFact]
    public void WhatBuildAndSendSendsIsDumpedAndCountedAsTcpdumpSeesIt()
    {
        using var net = new VethFixture();
        string output = Folder.PathOf("dump.pcapng");
        using Witness witness = net.Near.Witness("near", 4);
        using var dump = new SiteProcess(net.Near.Start(Dotnet, Examples, "dump-to-file", "near", output, "4"));
        using var watch = new SiteProcess(net.Near.Start(Dotnet, Examples, "watch-statistics", "near", "4"));
        dump.Await("capturing on near");
        watch.Await("capturing on near");
        net.Far.Run(Dotnet, Examples, "build-and-send", "far", "192.0.2.1", "192.0.2.2").Expect(0);
        dump.ExpectExit(0);
        watch.ExpectExit(0);

        byte[] seen = witness.Finish();
        string told = Tool.Tcpdump.Run("-nvv", "-r", Folder.Write("witness.pcap", seen)).Expect(0).Output;
        Assert.Matches(
            @"(?s)who-has 192.0.2.2 tell 192.0.2.1.*echo request, id 1, seq 1.*udp sum ok.*Flags \[S\], cksum \w+ \(correct\).*mss 1460,sackOK,wscale 7", told);
        List<Packet> packets = Captures.Packets(seen);
        Assert.Equal(VethFixture.DataOf(packets), VethFixture.DataOf(CaptureReader.ReadPackets(output)));
        string total = $"4 packets, {packets.Sum(packet => packet.OriginalLength)} bytes\n";
        Assert.Equal(total, dump.Process.StandardOutput.ReadToEnd());
        Assert.StartsWith(total + "near: 0 dropped, ", watch.Process.StandardOutput.ReadToEnd(), StringComparison.Ordinal);
    }

    private string ProgramOf(string build) => build == Current ? Examples : FirstRelease.InstallExamples(Folder);

    private string[] Example(string build, params string[] arguments) => Dotnet.Run([ProgramOf(build), .. arguments]).Expect(0).Lines;

    private static string[] Fields(string path, string filter, params string[] names) =>
        Tool.Tshark.Run(["-n", "-r", path, "-Y", filter, "-T", "fields", "-E", "separator=/s", .. names.SelectMany(name => (string[])["-e", name])]).Expect(0).Lines;
}
