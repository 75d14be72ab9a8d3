using System.Net;
using Capstan.Bpf;

namespace Capstan.Tests.Filtering;

/// <summary>A deep filter and the decoders have one meaning of a packet's addresses.</summary>
public sealed class DecoderAgreementTests
{
    public static TheoryData<bool, bool> InputsAndDepths { get; } = new() { { false, false }, { false, true }, { true, false }, { true, true } };

    [Theory]
    [MemberData(nameof(InputsAndDepths))]
    public void TheFilterOnAPacketsDecodedEndsSelectsIt(bool isCorpus, bool isInner)
    {
        int tried = 0;
        foreach ((string name, byte[] file) in Inputs(isCorpus))
        {
            var random = new Random(file.Length);
            ILookup<string?, long> byFilter = PacketsOf(file).ToLookup(packet => Describe(packet.Decode(isInner)), packet => packet.Number);
            foreach (IGrouping<string?, long> packets in byFilter.Where(group => group.Key is not null).OrderBy(_ => random.Next()).Take(isCorpus ? 6 : 60))
            {
                long[] missed = [.. packets.Except(Kept(PacketFilter.Parse(packets.Key!, new() { Deep = true, Inner = isInner }), file))];

                // A later fragment of a tunnel has the addresses of what its first one carries.
                missed = [.. missed.Where(number => !(isInner && PacketsOf(file).First(packet => packet.Number == number).Decode().IsFragment))];
                Assert.True(missed.Length == 0, $"{name}: '{packets.Key}' misses packet {missed.FirstOrDefault()}");
                tried++;
            }
        }

        Assert.InRange(tried, 30, int.MaxValue);
    }

    [Theory]
    [MemberData(nameof(InputsAndDepths))]
    public void TheFilterOfferedForAConversationSelectsExactlyIt(bool isCorpus, bool isInner)
    {
        List<string> wrong = [];
        int tried = 0;
        foreach ((string name, byte[] file) in Inputs(isCorpus))
        {
            var statistics = new TrafficStatistics { Inner = isInner };
            ReadSound(file, statistics.Add);

            // Packets that are cut inside an extension header count under its number, which the filter also finds in whole ones.
            foreach (ConversationTraffic row in statistics.GetConversations(isCorpus ? 6 : 60).Where(row => isCorpus || (int)row.Conversation.Protocol is not (51 or 60)))
            {
                long expected = row.Forward.Packets + row.Backward.Packets;
                foreach (bool isDeep in (bool[])[false, true])
                {
                    int count = Kept(PacketFilter.Parse(row.Filter, new() { Deep = isDeep }), file).Count;
                    if (count != expected)
                        wrong.Add($"{name}: '{row.Filter}', deep {isDeep}, selects {count} for {expected}");
                }

                tried++;
            }
        }

        Assert.True(wrong.Count == 0, string.Join('\n', wrong));
        Assert.InRange(tried, 30, int.MaxValue);
    }

    [Theory]
    [InlineData("tcp port 80", false)]
    [InlineData("not tcp port 80 and src host 10.0.0.1", false)]
    [InlineData("vlan and udp", false)]
    [InlineData("tcp[13] = 2 or ip6", false)]
    [InlineData("tcp port 80", true)]
    [InlineData("src net 10.0.0.2/31", true)]
    public void AKernelsProgramPassesEveryMatchAndLeavesOutSomeOthers(string expression, bool isInner)
    {
        var random = new Random(7);
        Sample[] samples = [.. Enumerable.Range(0, 3000).Select(_ => new Sample(Stacks.Next(random)))];
        var filter = PacketFilter.Parse(expression, new() { Deep = true, Inner = isInner });
        BpfProgram program = filter.CompilePrefilter(new CaptureInterface(LinkType.Ethernet))!;
        bool[] passed = Filters.Run(program, samples);
        List<long> matches = Kept(filter, Filters.Pcap(1, samples));
        Assert.True(program.FitsLinuxKernel);
        Assert.NotEmpty(matches);
        Assert.All(matches, number => Assert.True(passed[number - 1], $"{samples[number - 1]}"));
        Assert.Contains(false, passed);
    }

    [Theory]
    [InlineData("host 10.0.0.1", 0, 0, 1)]
    [InlineData("host 10.0.0.2", 1, 1, 0)]
    [InlineData("tcp port 80", 0, 0, 1)]
    [InlineData("udp port 4789", 1, 1, 0)]
    [InlineData("vxlan 42 and tcp port 80", 0, 1, 1)]
    [InlineData("vxlan 43 and tcp port 80", 0, 0, 0)]
    [InlineData("ether src 2:0:0:0:0:1 and len > 90", 1, 1, 1)]
    [InlineData("inner tcp port 80", 1, 1, 1)]
    public void EachDepthLooksAtItsOwnPacket(string expression, int plain, int deep, int inner)
    {
        byte[] carried = Stacks.InPppoe(Stacks.IP(false, 1, 6, Frame.Tcp(80)));
        byte[] frame = Stacks.InEthernet(Stacks.IP(false, 2, 17, Stacks.Vxlan(expression.StartsWith('v') ? [.. Frame.Ethernet(0x8100), 0, 5, .. Frame.Web()[12..]] : carried)));
        int Count(PacketFilterOptions options) => Kept(PacketFilter.Parse(expression, options), Filters.Pcap(1, [new(frame)])).Count;
        Assert.Equal((plain, deep, inner), (Count(new()), Count(Filters.Deep), Count(new() { Inner = true })));
    }

    [Fact]
    public void ArpIsFoundInsideATunnel()
    {
        byte[] arp = [.. Frame.Ethernet(0x0806), 0, 1, 8, 0, 6, 4, 0, 1, .. new byte[6], 10, 7, 7, 1, .. new byte[6], 10, 7, 7, 2];
        byte[] file = Filters.Pcap(1, [new(Stacks.InEthernet(Stacks.IP(false, 2, 17, Stacks.Vxlan(arp))))]);
        Assert.Equal([1, 1, 0, 0], ((string[])["inner arp", "inner dst host 10.7.7.2", "inner rarp", "deep arp"]).Select(text => Kept(PacketFilter.Parse(text), file).Count));
    }

    private static IEnumerable<(string Name, byte[] File)> Inputs(bool isCorpus)
    {
        if (isCorpus)
            return Corpus.Files.Where(file => file.Packets is > 0 and < 3000).Select(file => (file.Name, File.ReadAllBytes(file.Path)));
        return Enumerable.Range(0, 3 * Filters.Rounds).Select(seed =>
        {
            var random = new Random(seed);
            return ($"seed {seed}", Filters.Pcap(1, Enumerable.Range(0, 1500).Select(_ => new Sample(Stacks.Next(random)).Cut(random.Next(34, 900)))));
        });
    }

    private static string? Describe(DecodedPacket decoded) => decoded.IPVersion == 0 ? null
        : $"src host {new IPAddress(decoded.SourceAddress)} and dst host {new IPAddress(decoded.DestinationAddress)}"
            + (decoded.HasPorts ? $" and src port {decoded.SourcePort} and dst port {decoded.DestinationPort} and proto {(int)decoded.Protocol}" : "");

    private static List<Packet> PacketsOf(byte[] file)
    {
        List<Packet> packets = [];
        ReadSound(file, batch => packets.AddRange(Enumerable.Range(0, batch.Count).Select(index => batch[index].ToPacket())));
        return packets;
    }

    private static List<long> Kept(PacketFilter filter, byte[] file)
    {
        List<long> numbers = [];
        ReadSound(file, batch =>
        {
            filter.Apply(batch);
            numbers.AddRange(Enumerable.Range(0, batch.Count).Select(index => batch[index].Number));
        });
        return numbers;
    }

    private static void ReadSound(byte[] file, Action<PacketBatch> take)
    {
        using CaptureReader reader = Captures.Open(file);
        try
        {
            while (reader.ReadBatch() is { } batch)
                take(batch);
        }
        catch (CaptureFormatException)
        {
            // Some public captures are cut short.
        }
    }
}
