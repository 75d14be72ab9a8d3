using System.Globalization;
using Capstan.PcapNg;
using Capstan.Tests.Cli;

namespace Capstan.Tests.Live;

/// <summary>Agents and a collector as real processes, each in a network namespace, with live traffic. TShark reads the result.</summary>
public sealed class WholeSiteTests : CommandTest
{
    private const string Name = "site.pcapng";
    private const int ProbePort = 8000;

    private int _lastProbe;

    [SkippableFact]
    public void LocalAndRemoteSourcesMakeOneFileInTimeOrder()
    {
        using var site = new SiteFixture(Command);
        SiteMachine[] machines = [site.Hub, site.AddUnit(), site.AddUnit()];
        Array.ForEach(machines[1..], unit => site.StartAgent(unit));
        File.WriteAllLines(Folder.PathOf("hosts"), machines[1..].Select(unit => $"{unit.Address} test_I_1_{unit.Number}"));

        // The long wait keeps a busy machine from making packets late.
        SiteProcess collector = site.StartCollector("--site", "hosts", "-i", "near", "acn://*/eth0", "-f", "len < 100", "--merge-wait", "1m", "-o", Name);
        AwaitFlow(machines);
        for (int first = 0; first < 500; first += 100)
            Array.ForEach(machines, machine => machine.Send(first, 100));
        Array.ForEach(machines, machine => machine.Send(500, 10, length: 200));
        Stop(collector, exitCode: 0);

        Seen[] packets = Dissect();
        Assert.Equal(packets.Select(packet => packet.Time).Order(), packets.Select(packet => packet.Time));
        Assert.All(machines, machine => Assert.Equal(Enumerable.Range(0, 500), NumbersFrom(machine, packets)));
        Assert.All(machines, machine => Assert.Equal(((ulong)packets.Count(packet => packet.Source == machine.Source), 0ul), CountsOf(machine)));
        Assert.Empty(machines.SelectMany(GapsOf));
    }

    [SkippableFact]
    public void WhatAStoppedCollectorMissesIsCounted()
    {
        // More than the agent's ring and both socket buffers hold.
        const int Flood = 50_000;
        using var site = new SiteFixture(Command);
        SiteMachine unit = site.AddUnit();
        site.StartAgent(unit, "near", "--buffer-size", "40MiB");
        SiteProcess collector = site.StartCollector("-i", unit.Source, "--snaplen", "1500", "-o", Name);
        AwaitFlow(unit);
        Signal(collector.Process, "STOP");
        unit.Send(0, Flood, length: 1500);
        Signal(collector.Process, "CONT");
        Stop(collector, exitCode: 0);

        Seen[] packets = Dissect();
        int[] numbers = NumbersFrom(unit, packets);
        Assert.InRange(numbers.Length, 1, Flood - 1);
        Assert.Equal(numbers.Distinct().Order(), numbers);
        Assert.Equal(((ulong)(packets.Length + Flood - numbers.Length), (ulong)(Flood - numbers.Length)), CountsOf(unit));
        Assert.Contains($" {Flood - numbers.Length} dropped", collector.Said, StringComparison.Ordinal);
    }

    private static void Stop(SiteProcess collector, int exitCode)
    {
        Signal(collector.Process, "TERM");
        collector.ExpectExit(exitCode);
    }

    private static int[] NumbersFrom(SiteMachine machine, Seen[] packets)
    {
        Seen[] own = Array.FindAll(packets, packet => packet.Port == SiteMachine.FirstPort + machine.Number);
        Assert.All(own, packet => Assert.Equal(machine.Source, packet.Source));
        return [.. own.Select(packet => packet.Number)];
    }

    /// <summary>Sends probes until one from each machine is in the file. What they were sent before them is then there too.</summary>
    private void AwaitFlow(params SiteMachine[] machines)
    {
        byte[][] probes = [.. machines.Select(_ => VethFixture.Udp(++_lastProbe, ProbePort))];
        Wait.Until(
            () =>
            {
                foreach ((SiteMachine machine, byte[] probe) in machines.Zip(probes))
                    machine.Net.Send("far", probe);
                byte[] file = File.ReadAllBytes(Folder.PathOf(Name));
                return probes.All(probe => file.AsSpan().IndexOf(probe) >= 0);
            },
            "probes to reach the file");
    }

    private Seen[] Dissect()
    {
        string[] fields = ["-e", "frame.time_epoch", "-e", "frame.interface_name", "-e", "udp.dstport", "-e", "udp.srcport"];
        return
        [
            .. Tool.Tshark.Run(["-n", "-r", Folder.PathOf(Name), "-d", "udp.port==0-65535,data", "-T", "fields", .. fields]).Expect(0).Lines
                .Select(line => line.Split('\t'))
                .Select(row => new Seen(decimal.Parse(row[0], CultureInfo.InvariantCulture), row[1], int.Parse(row[2], CultureInfo.InvariantCulture), int.Parse(row[3], CultureInfo.InvariantCulture))),
        ];
    }

    private InterfaceStatisticsBlock[] StatisticsOf(SiteMachine machine)
    {
        using var reader = CaptureReader.Open(Folder.PathOf(Name));
        return [.. reader.ReadBlocks().OfType<InterfaceStatisticsBlock>().Where(block => reader.Interfaces[(int)block.InterfaceId].Name == machine.Source)];
    }

    private (ulong Received, ulong Dropped) CountsOf(SiteMachine machine)
    {
        OptionList last = StatisticsOf(machine)[^1].Options;
        Assert.True(last.TryGet(StatisticsOptions.Accepted, out ulong received) & last.TryGet(StatisticsOptions.DroppedBySystem, out ulong dropped));
        return (received, dropped);
    }

    private string[] GapsOf(SiteMachine machine) =>
        [.. StatisticsOf(machine).Select(block => block.Options.TryGet(CommonOptions.Comment, out string? comment) ? comment : "").Where(comment => comment.StartsWith("gap:", StringComparison.Ordinal))];

    private sealed record Seen(decimal Time, string Source, int Port, int Number);
}
