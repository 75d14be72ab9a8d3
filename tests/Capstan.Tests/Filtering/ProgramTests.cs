using Capstan.Bpf;
using Capstan.Filtering.Bpf;

namespace Capstan.Tests.Filtering;

public sealed class ProgramTests
{
    public static TheoryData<string> Everyday { get; } =
    [
        "ip", "tcp", "udp", "icmp", "arp or icmp", "host 10.0.0.1", "src host 10.0.0.1", "host 2001:db8::1", "net 10.0.0.0/8", "net 2001:db8::/32", "port 53",
        "tcp port 443", "udp dst port 53", "portrange 6000-6010", "port 80 or port 443", "not port 22", "host 10.0.0.1 and not port 22",
        "host 10.0.0.1 and host 10.0.0.2", "host 10.0.0.1 or 10.0.0.2 or 10.0.0.3", "tcp port 443 and net 10.0.1.0/24", "tcp[tcpflags] & tcp-syn != 0",
        "tcp[tcpflags] & (tcp-syn|tcp-ack) = tcp-syn", "icmp[icmptype] != icmp-echo and icmp[icmptype] != icmp-echoreply", "ip[6:2] & 0x1fff != 0", "greater 1000",
        "tcp port 80 and (((ip[2:2] - ((ip[0]&0xf)<<2)) - ((tcp[12]&0xf0)>>2)) != 0)", "ether host 2:0:0:0:0:1", "not broadcast and not multicast",
        "vlan 100 and tcp port 80", "vlan and ip6 and tcp port 443", "mpls and ip", "pppoes and udp port 53",
    ];

    [SkippableTheory]
    [MemberData(nameof(Everyday))]
    public void EverydayProgramsAreNoLongerThanTcpdumps(string expression)
    {
        string ours = PacketFilter.Parse(expression).Compile(LinkType.Ethernet).ToString(BpfListing.Assembly);
        string theirs = Libpcap.Compile(1, [expression])[0].Program!.ToString(BpfListing.Assembly);
        Assert.True(ours.AsSpan().Count('\n') <= theirs.AsSpan().Count('\n'), $"Capstan:\n{ours}tcpdump:\n{theirs}");
    }

    [SkippableTheory]
    [MemberData(nameof(Everyday))]
    public void TheKernelAcceptsEverydayPrograms(string expression)
    {
        var filter = PacketFilter.Parse(expression);
        Assert.All([filter.Compile(LinkType.Ethernet), filter.Compile(LinkType.Ethernet, optimize: false)], program =>
        {
            Assert.True(program.FitsLinuxKernel);
            Assert.True(Kernel.Accepts(program));
        });
    }

    [Theory]
    [InlineData(" or host ")]
    [InlineData(" or ")]
    public void TenThousandHostsSelectExactlyThemselves(string joiner)
    {
        static string Host(int index) => $"10.{index >> 16}.{(index >> 8) & 255}.{index & 255}";
        var filter = PacketFilter.Parse("host " + string.Join(joiner, Enumerable.Range(0, 10_000).Select(index => Host(3 * index))));
        int[] probes = [.. Enumerable.Range(0, 310).Select(index => index * 100), 29_997, 29_998];
        byte[] file = Filters.Pcap(1, probes.Select(index => new Sample(Frame.Web(source: Host(index)))));
        Assert.All(Filters.EveryWay(filter, file), way => Assert.Equal(probes.Select(index => index % 3 == 0 && index < 30_000), way.Verdicts));

        // A search, not a scan: no way through the program is long.
        IReadOnlyList<BpfInstruction> code = filter.Compile(LinkType.Ethernet).Instructions;
        int[] longest = new int[code.Count];
        for (int i = code.Count - 1; i >= 0; i--)
        {
            (ushort operation, byte ifTrue, byte ifFalse, uint operand) = code[i];
            longest[i] = 1 + (operation == BpfCode.Ret ? 0 : operation == BpfCode.Jmp ? longest[i + 1 + operand] : Math.Max(longest[i + 1 + ifTrue], longest[i + 1 + ifFalse]));
        }

        Assert.InRange(longest[0], 10, 100);
    }

    [Theory]
    [InlineData("(", "tcp", ")")]
    [InlineData("(", "len", ") > 1")]
    [InlineData("ip[", "0", "]")]
    [InlineData("not (", "tcp", ")")]
    [InlineData("tcp and (udp or (", "ip", "))")]
    public void NestingPastTheLimitIsRefused(string opening, string core, string closing) =>
        Assert.Contains("200", Assert.Throws<FilterException>(() => PacketFilter.Parse(Repeat(opening, 100_000) + core + Repeat(closing, 100_000))).Message);

    [Theory]
    [InlineData("not ", "tcp")]
    [InlineData("-", "54 = len")]
    [InlineData("len + ", "1 > 1080000")]
    [InlineData("ip and len > 1 or ", "tcp")]
    public void LongChainsGiveTheRightVerdictOrNameALimit(string link, string end)
    {
        byte[] file = Filters.Pcap(1, [new(Frame.Web()), new([.. Frame.Ethernet(0x0806), 0])]);
        (List<long>? kept, string? refusal) = Filters.Attempt(() => Filters.Kept(PacketFilter.Parse(Repeat(link, 20_000) + end), file));
        if (refusal is null)
            Assert.Equal([1L], kept);
        else
            Assert.Matches("limit|too ", refusal);
    }

    [Fact]
    public void TheLimitsCanBeChanged()
    {
        string nested = Repeat("(", 250) + "tcp" + Repeat(")", 250);
        Assert.Throws<FilterException>(() => PacketFilter.Parse(nested));
        Assert.True(Filters.Matches(nested, Frame.Web(), new PacketFilterOptions { MaxDepth = 300 }));

        Assert.Throws<FilterException>(() => PacketFilter.Parse("tcp".PadRight(4_194_305)));
        Assert.Throws<FilterException>(() => PacketFilter.Parse("tcp port 80", new PacketFilterOptions { MaxLength = 10 }));
        Assert.True(Filters.Matches("tcp port 80", Frame.Web(), new PacketFilterOptions { MaxLength = 11 }));
    }

    [Theory]
    [InlineData("tcp port 80 and net 10.0.0.0/8")]
    [InlineData("host 10.0.0.1 or 10.0.0.3 or 10.0.0.5 or 10.0.0.7 or 10.0.0.9 or 10.0.0.11 or 10.0.0.13 or 10.0.0.15")]
    [InlineData("ip[2:2] - ((ip[0] & 15) << 2) > tcp[12] >> 4")]
    [InlineData("ip protochain 6")]
    public void NothingIsAllocatedForAPacket(string expression)
    {
        const int Packets = 50_000;
        var filter = PacketFilter.Parse(expression);
        using CaptureReader reader = Captures.Open(Filters.Pcap(1, Enumerable.Repeat(new Sample(Frame.Web()), Packets)));
        long before = 0, matches = 0;
        for (int batches = 1; reader.ReadBatch() is { } batch; batches++)
        {
            foreach (PacketView packet in batch)
                matches += filter.Matches(packet) && filter.Matches(new PacketView(packet.Interface, default, packet.Data)) ? 1 : 0;
            filter.Apply(batch);
            if (batches == 3)
                before = GC.GetAllocatedBytesForCurrentThread();
        }

        // A collection that another test starts can add up to 8 kB to the count. One object a packet would be over 1 MB.
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, Packets);
        Assert.Equal(Packets, matches);
    }

    private static string Repeat(string text, int count) => string.Concat(Enumerable.Repeat(text, count));
}
