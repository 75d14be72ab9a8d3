using Capstan.Live;
using Capstan.PcapNg;
using Capstan.Tests.Filtering;

namespace Capstan.Tests.Cli;

public sealed class StatisticsBlockTests : CommandTest
{
    private static readonly RawCapture Raw = RawCapture.Big;

    [Fact]
    public void BlocksPrintsTimesByTheInterfacesClock()
    {
        byte[] end = Raw.Option(0, []), clock = [.. Raw.Option(9, [3]), .. Raw.Option(14, Raw.U64(100)), .. end];
        byte[] statistics = Raw.Block(5, [.. new byte[12], .. Raw.Option(2, Raw.U64(1500)), .. Raw.Option(3, Raw.U64(2500)), .. end]);
        string path = Folder.Write("in.pcapng", [.. Raw.Section(), .. Raw.Interface(options: clock), .. statistics]);
        Assert.Equal(["isb_starttime: 101.500000000", "isb_endtime: 102.500000000"], Run("blocks", path).Lines[^2..].Select(line => line.Trim()));
        Assert.Equal("101.500000000", Objects(Run("blocks", path, "--json"))[^1].GetProperty("options")[0].GetProperty("time").GetString());
        Assert.Contains("isb_starttime: 1500 ticks", Run("blocks", path, "--reverse").Output);
    }

    [Theory]
    [InlineData(null, 3ul, 3ul)]
    [InlineData("port 80", null, 2ul)]
    public void TheCountBeforeTheFilterIsWrittenOnlyIfKnown(string? filter, ulong? before, ulong after)
    {
        string served = Folder.Write("three.pcap", [.. Raw.Pcap(), .. ((int[])[80, 81, 80]).SelectMany(port => Raw.Record(1, 0, Frame.Web(port)))]);
        using var agent = CaptureAgent.Start(new() { Interfaces = [new ServedInterface("eth0", served)], AcnPort = 0 });
        Run(["capture", "-i", $"acn://127.0.0.1:{agent.AcnEndPoint!.Port}/eth0", "-c", $"{after}", "-o", "out.pcapng", .. filter is null ? [] : (string[])["-f", filter]]).Expect(0);

        OptionList counts = Captures.Blocks(File.ReadAllBytes(Folder.PathOf("out.pcapng"))).OfType<InterfaceStatisticsBlock>().Last().Options;
        Assert.Equal(before, counts.TryGet(StatisticsOptions.Received, out ulong received) ? received : null);
        Assert.Equal([after], counts.GetAll(StatisticsOptions.Accepted));
        Assert.Equal(after, Objects(Run("info", "--json", "out.pcapng"))[0].GetProperty("interfaces")[0].GetProperty("received").GetUInt64());
    }
}
