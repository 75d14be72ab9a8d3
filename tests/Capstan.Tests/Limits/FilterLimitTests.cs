using Capstan.Bpf;
using Capstan.Tests.Live;

namespace Capstan.Tests.Limits;

public sealed class FilterLimitTests : LimitTest
{
    private const int LargeHeap = 768;

    private static readonly BpfInstruction Accept = new(0x06, 0, 0, 1), Load = new(0x00, 0, 0, 0);

    [Fact, Limit("An expression or filter file")]
    public void Length()
    {
        Compile("ip".PadLeft(Stated()), 128).Expect(0);
        Says(Compile("ip".PadLeft(Stated() + 1), 128), 2, $"longer than {Stated()} characters");
        Says(Capped(192, "bpf", "--filter-file", "/dev/zero"), 2, $"longer than {Stated()} characters");
        string text = "ip".PadLeft(Stated() + 1);
        Allocating(1, () => Assert.Throws<FilterException>(() => PacketFilter.Parse(text)));
    }

    [Theory, Limit("Nesting of parentheses, `not` and arithmetic")]
    [InlineData("(", "tcp", ")", "")]
    [InlineData("not ", "tcp", "", "")]
    [InlineData("", "len", " * len", " = 1")]
    public void Nesting(string opening, string core, string closing, string end)
    {
        ToolResult Nest(int depth) => Compile(Repeat(opening, depth) + core + Repeat(closing, depth) + end);
        Nest(Stated()).Expect(0);
        Says(Nest(Stated() + 1), 2, $"limit of {Stated()} levels");
    }

    [Fact, Limit("Tests in a compiled filter")]
    public void Tests()
    {
        // Each term is at least 25 tests, for two versions of IP, three protocols and both ends.
        string ports = string.Join(" and ", Enumerable.Range(1, (Stated() / 25) + 1));
        Says(Compile($"port {ports}", LargeHeap), 2, $"limit of {Stated():N0} tests");
    }

    [Fact, Limit("Instructions in a compiled filter")]
    public void Instructions()
    {
        // Each term is a load, 98 operations and a jump.
        string operations = Repeat("*3", 98);
        Says(Compile(Terms((Stated() / 100) + 1, number => $"link[{number}]{operations}=7"), LargeHeap), 2, $"limit of {Stated():N0} instructions");
    }

    [Fact, Limit("Steps to compute an offset")]
    public void OffsetSteps()
    {
        // Each tunnel adds about ten steps.
        ToolResult Tunnels(int count) => Compile(Terms(count, static _ => "geneve").Replace(" or ", " and ", StringComparison.Ordinal));
        Tunnels(Stated() / 11).Expect(0);
        Says(Tunnels((Stated() / 10) + 1), 2, $"limit of {Stated()} steps");
    }

    [Fact, Limit("Values that arithmetic holds at once in BPF")]
    public void ScratchWords()
    {
        // The deeper operand is computed first, so only a full tree keeps a value waiting at each level.
        static string Tree(int depth, int leaf) => depth == 0 ? $"tcp[{leaf}]" : $"({Tree(depth - 1, 2 * leaf)}-{Tree(depth - 1, (2 * leaf) + 1)})";
        ToolResult Holding(int count) => Compile($"{Tree(count, 0)} = 1", LargeHeap);
        Holding(Stated()).Expect(0);
        Says(Holding(Stated() + 1), 2, $"{Stated()} scratch words");
    }

    [Theory, Limit("VLAN tags, MPLS labels or IPv6 extension headers in the BPF program of a deep filter")]
    [InlineData("vlan")]
    [InlineData("mpls")]
    [InlineData("ipv6")]
    public void Depth(string kind)
    {
        byte[] plain = VethFixture.Udp(1);
        byte[] Behind(int count) => kind switch
        {
            "vlan" => VethFixture.Udp(1, tags: [.. Enumerable.Repeat(0x8100_0001u, count)]),
            "mpls" => [.. plain[..12], .. AcnScript.Hex($"8847 {Repeat("00010040", count - 1)} 00010140"), .. plain[14..]],
            _ => [.. plain[..12], .. AcnScript.Hex($"86dd 60000000 {(8 * count) + 26:x4} 3c40 {Repeat("00", 32)} {Repeat("3c00010400000000", count - 1)} 1100010400000000"), .. plain[34..]],
        };
        int most = Stated();
        var program = BpfProgram.Parse(Capped("bpf", "--deep", "-ddd", "udp port 9").Expect(0).Output);
        Assert.Equal([true, false], ((int[])[most, most + 1]).Select(count => program.Run(Behind(count), 1000) != 0));
        Assert.Equal("2", Capped("count", "--deep", "-f", "udp port 9", WritePcap(2, index => Behind(most + index))).Expect(0).Output.Trim());
    }

    [Fact, Limit("Packets from a later IP fragment to a first one that comes after it")]
    public void FragmentReach()
    {
        byte[][] fragments = Filtering.Stacks.Fragments(isIPv6: false, Filtering.Stacks.Udp(5060, new byte[70]), 1);
        ToolResult Count(int distance)
        {
            byte[][] frames = [fragments[1], .. Enumerable.Repeat(VethFixture.Udp(1), distance - 1), fragments[0]];
            byte[] file = RandomCapture.Join([RawCapture.Little.Pcap(), .. frames.Select(frame => RawCapture.Little.Record(1, 0, frame))]);
            return Capped("count", "--deep", "-f", "port 5060", Folder.Write("fragments.pcap", file));
        }

        Assert.Equal("2", Count(Stated()).Expect(0).Output.Trim());
        Says(Count(Stated() + 1), 0, "came too long before the first");
    }

    [Fact, Limit("A `BpfProgram`")]
    public void ProgramLength()
    {
        int most = Stated();
        Assert.Equal(most, Allocating(32, () => new BpfProgram(Enumerable.Repeat(Accept, most))).Instructions.Count);
        Assert.All([most + 1, int.MaxValue], count => Allocating(32, () => Assert.Throws<FormatException>(() => new BpfProgram(Enumerable.Repeat(Accept, count)))));
    }

    [Fact, Limit("Backward jumps of a `BpfProgram`, for one packet")]
    public void Steps()
    {
        // Counts down from the packet's length, and goes back four instructions each time.
        var loop = new BpfProgram([new(0x80, 0, 0, 0), new(0x15, 3, 0, 0), new(0x14, 0, 0, 1), new(0x04, 0, 0, 0), new(0x05, 0, 0, unchecked((uint)-4)), Accept]);
        uint rounds = (uint)Stated() / 4;
        Assert.Equal((1u, 0u), Allocating(1, () => (loop.Run([], rounds), loop.Run([], rounds + 1))));
    }

    [Fact, Limit("A filter in the Linux kernel")]
    public void KernelProgram()
    {
        bool Fits(int count) => Allocating(1, () => new BpfProgram([.. Enumerable.Repeat(Load, count - 1), Accept]).FitsLinuxKernel);
        Assert.Equal((true, false), (Fits(Stated()), Fits(Stated() + 1)));
    }

    private static string Terms(int count, Func<int, string> term) => string.Join(" or ", Enumerable.Range(0, count).Select(term));

    private ToolResult Compile(string expression, int heap = SmallHeap) => Capped(heap, "bpf", "-ddd", "--filter-file", WriteText("filter", expression));
}
