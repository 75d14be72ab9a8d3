using Capstan.Bpf;
using Capstan.Filtering.Bpf;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Tests.Filtering;

public class BpfProgramTests
{
    private static readonly BpfInstruction ReturnA = Op(Ret | A);

    private static readonly ushort[] Opcodes = [.. Enumerable.Range(0, 256).Select(code => (ushort)code).Where(code => IsValid(Probe(code)))];

    public static TheoryData<string> Expressions =>
    [
        "tcp port 80 or udp portrange 50-70",
        "ip6 and not tcp",
        "ip protochain 6",
        "not ether[200:4] = 0",
        "tcp[tcpflags] & (tcp-syn|tcp-fin) != 0",
        "(len * 3 + 7) / 2 % 5 > 1 and (ether[5] << 3 | 0x81) ^ 0xf0000001 >= 0xf0000100",
        "len + 0xf0000000 - 9 >> 2 & 1 = 1",
        "-len & 4 = 4",
        "ether[ether[5]:2] > ether[len - 9] * ether[4] or ether[ether[11]:4] & ether[3] != 0",
        "len / (ether[5] & 3) >= len % ether[4]",
        "(len << (ether[5] & 63) | len >> (ether[11] & 63)) ^ ether[1] > ether[2] + ether[3]",
        "ether[0xfffffff0:4] = 1 or ether[0xfffff004] = 2 or ether[0xfffff03c:2] = 3 or ether[0xfffff001] = 4 or ether[0xfffff040] = 5",
    ];

    [SkippableTheory]
    [MemberData(nameof(Expressions))]
    public void ListingsAreTcpdumps(string expression) => Assert.All([true, false], optimise =>
    {
        string file = Path.Join(Tool.RepositoryRoot, "samples", "web.pcap"), numbers = Listing("-ddd", file, expression, optimise);
        var program = BpfProgram.Parse(numbers);
        Assert.Equal(numbers, program.ToString(BpfListing.Numbers));
        Assert.Equal(Listing("-dd", file, expression, optimise), program.ToString(BpfListing.C));
        Assert.Equal(Listing("-d", file, expression, optimise), program.ToString());
    });

    [SkippableTheory]
    [MemberData(nameof(Expressions))]
    public void TcpdumpsProgramsSelectTheSamePackets(string expression)
    {
        string[] names = ["PcapPlusPlus/4KHttpRequests.pcap", "PcapPlusPlus/ip6_fragments.pcap", "tcpdump/edns-opts.pcap", "tcpdump/mptcp-v0.pcap"];
        foreach (string file in names.Select(Corpus.PathOf))
        {
            List<Packet> packets = Captures.Packets(File.ReadAllBytes(file));
            Assert.All([true, false], optimise =>
            {
                var program = BpfProgram.Parse(Listing("-ddd", file, expression, optimise));
                Assert.Equal(
                    Captures.Lines(Tcpdump(file, expression, optimise, "-w", "-").Bytes),
                    packets.Where(packet => program.Run(packet.Data.Span, packet.OriginalLength) != 0).Select(Captures.Line));
            });
        }
    }

    [Fact]
    public void InstructionsThatTcpdumpNeverEmitsAreListed() => Assert.Equal(
        "(000) ldx      #pktlen\n(001) stx      M[15]\n(002) ret      \n", new BpfProgram([Op(Ldx | Len), Op(Stx, 15), ReturnA]).ToString());

    [Theory]
    [InlineData(Ld | Word | Abs, 0, 1, 0x02030405)]
    [InlineData(Ld | Word | Abs, 0, 2, 0)]
    [InlineData(Ld | Word | Abs, 0, 0xFFFFFFFE, 0)]
    [InlineData(Ld | BpfCode.Half | Ind, 2, 1, 0x0405)]
    [InlineData(Ld | BpfCode.Half | Ind, 2, 2, 0)]
    [InlineData(Ld | BpfCode.Byte | Ind, 0xFFFFFFFF, 2, 0)]
    [InlineData(Ldx | BpfCode.Byte | Msh, 0, 5, 0)]
    [InlineData(Ld | Len, 0, 0, 1500)]
    [InlineData(Ld | Mem, 0, 3, 0)]
    [InlineData(Alu | Div | X, 0, 0, 0)]
    [InlineData(Alu | Mod | X, 0, 0, 0)]
    [InlineData(Alu | Div | K, 0, 2, 0x40000000)]
    [InlineData(Alu | Mul | K, 0, 2, 2)]
    [InlineData(Alu | Lsh | X, 32, 0, 0)]
    [InlineData(Alu | Rsh | X, 33, 0, 0)]
    [InlineData(Alu | Rsh | X, 31, 0, 1)]
    [InlineData(Alu | Neg, 0, 0, 0x7FFFFFFF)]
    public void EdgesHaveLibpcapsMeaning(int code, uint x, uint operand, uint expected) =>
        Assert.Equal(expected, new BpfProgram([Op(Ld | Imm, 0x80000001), Op(Ldx | Imm, x), Op(code, operand), ReturnA]).Run([1, 2, 3, 4, 5], 1500));

    [Fact]
    public void AnEndlessLoopRejectsThePacket() => Assert.Equal(0u, new BpfProgram([Op(Jmp | Ja, uint.MaxValue), Op(Ret | K, 1)]).Run([], 0));

    [Fact]
    public void TheLongestProgramRunsToItsEnd()
    {
        IEnumerable<BpfInstruction> additions = Enumerable.Repeat(Op(Alu | Add | K, 1), BpfProgram.MaxLength - 1);
        Assert.Equal(BpfProgram.MaxLength - 1u, new BpfProgram([.. additions, ReturnA]).Run([], 0));
        Assert.Contains("more than 1048576", Assert.Throws<FormatException>(() => new BpfProgram(Enumerable.Repeat(ReturnA, int.MaxValue))).Message);
    }

    [SkippableFact]
    public void ProtochainWalksTheLargestPacket()
    {
        // IPv6 and then nothing but zeros is a chain of eight-byte hop-by-hop headers.
        byte[] packet = new byte[256 * 1024];
        (packet[12], packet[13]) = (0x86, 0xDD);
        var program = BpfProgram.Parse(Listing("-ddd", Path.Join(Tool.RepositoryRoot, "samples", "web.pcap"), "ip6 protochain 6", optimise: true));
        Assert.Equal(0u, program.Run(packet, (uint)packet.Length));
        packet[^10] = 6;
        Assert.NotEqual(0u, program.Run(packet, (uint)packet.Length));
    }

    [Fact]
    public void RunningAllocatesNothing()
    {
        var program = new BpfProgram([Op(Ld | BpfCode.Half | Abs), Op(St, 2), Op(Ldx | Mem, 2), Op(Alu | Add | X), ReturnA]);
        byte[] packet = [1, 2];
        program.Run(packet, 2);
        long before = GC.GetAllocatedBytesForCurrentThread();
        uint result = program.Run(packet, 2);
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.Equal(0x204u, result);
    }

    [Theory]
    [InlineData("2,40 0 0 12,22 0 0 0")]
    [InlineData("'2,40 0 0 12,22 0 0 0,'\n")]
    [InlineData("\uFEFF2\r\n 40\t0  0 12\r\n\r\n22 0 0 0\r\n")]
    public void ListingsParseInTheFormsTheyTravelIn(string text) => Assert.Equal([Op(Ld | BpfCode.Half | Abs, 12), ReturnA], BpfProgram.Parse(text).Instructions);

    [Theory]
    [InlineData("", "has no instructions")]
    [InlineData("(000) ret      #0", "starts with the number of instructions")]
    [InlineData("4000000000,6 0 0 0", "more than 1048576")]
    [InlineData("2,6 0 0 0", "ends after 1 of its 2")]
    [InlineData("1,6 0 0 0,6 0 0 0", "more instructions than its count of 1")]
    [InlineData("1,6 0 0 0 0", "instruction 0 is not four")]
    [InlineData("2,0 0 0 0,6 256 0 0", "instruction 1 is not four")]
    [InlineData("1,14 0 0 0", "instruction 0 has the unknown opcode 0x0e")]
    [InlineData("2,0 0 0 0,0 0 0 0", "instruction 1 is the last but is not a return")]
    [InlineData("2,21 0 1 0,6 0 0 0", "instruction 0 jumps to 2")]
    [InlineData("2,5 0 0 2147483647,6 0 0 0", "instruction 0 jumps to 2147483648")]
    [InlineData("2,5 0 0 4294967294,6 0 0 0", "instruction 0 jumps to before the start")]
    [InlineData("2,148 0 0 0,6 0 0 0", "instruction 0 divides by zero")]
    [InlineData("2,100 0 0 32,6 0 0 0", "instruction 0 shifts by 32")]
    [InlineData("2,2 0 0 16,6 0 0 0", "instruction 0 uses scratch word 16")]
    public void FaultsAreNamed(string text, string reason) => Assert.Contains(reason, Assert.Throws<FormatException>(() => BpfProgram.Parse(text)).Message);

    [SkippableFact]
    public void TheOpcodesAreTheKernels() =>
        Assert.All(Enumerable.Range(0, 0x200).Select(Probe), program => Assert.Equal(Kernel.Accepts(program), IsValid(program)));

    [SkippableFact]
    public void TheKernelAgreesOnGeneratedPrograms()
    {
        var random = new Random(20);
        int fitting = 0, validOnly = 0;
        for (int round = 0; round < 10_000; round++)
        {
            BpfInstruction[] instructions = Generate(random);
            BpfProgram? program = IsValid(instructions) ? new(instructions) : null;
            bool fits = program is { FitsLinuxKernel: true };
            Assert.True(fits == Kernel.Accepts(instructions), $"Round {round}: {string.Join(", ", instructions)}");
            fitting += fits ? 1 : 0;
            validOnly += program is { FitsLinuxKernel: false } ? 1 : 0;
        }

        Assert.True(fitting > 500 && validOnly > 500, $"{fitting} programs fitted and {validOnly} were only valid");
    }

    [SkippableTheory]
    [InlineData(4096, true)]
    [InlineData(4097, false)]
    public void TheKernelLimitsTheLength(int length, bool fits)
    {
        var program = new BpfProgram([.. Enumerable.Repeat(Op(Misc | Tax), length - 1), ReturnA]);
        Assert.Equal((fits, fits), (program.FitsLinuxKernel, Kernel.Accepts(program)));
    }

    [Theory]
    [InlineData(Ld | Word | Abs, 0xFFFFF000)]
    [InlineData(Ld | BpfCode.Half | Ind, 0xFFF00000)]
    [InlineData(Ldx | BpfCode.Byte | Msh, 0xFFE00000)]
    public void OffsetsThatMeanSomethingElseToTheKernelDoNotFit(int code, uint offset) => Assert.False(new BpfProgram([Op(code, offset), ReturnA]).FitsLinuxKernel);

    private static BpfInstruction Op(int code, uint operand = 0) => new((ushort)code, 0, 0, operand);

    /// <summary>A program that is valid exactly if the opcode is.</summary>
    private static BpfInstruction[] Probe(int code) => [Op(St, 1), Op(code, 1), ReturnA, ReturnA];

    /// <summary>A short program, rich in jumps and in uses of two scratch words, with operands on both sides of each limit.</summary>
    private static BpfInstruction[] Generate(Random random)
    {
        ushort[] favourites = [St, Stx, Ld | Mem, Ldx | Mem, Jmp | Jeq, Jmp | Ja, Ret | A];
        uint[] edges = [2, 15, 16, 31, 32, 1000];
        BpfInstruction Next()
        {
            ushort code = random.GetItems(random.Next(4) == 0 ? Opcodes : favourites, 1)[0];
            uint operand = random.Next(8) > 0 ? (uint)random.Next(2) : code == (Jmp | Ja) ? (uint)random.Next(-4, 4) : random.GetItems(edges, 1)[0];
            return new(code, (byte)random.Next(3), (byte)random.Next(3), operand);
        }

        return [.. Enumerable.Range(0, random.Next(1, 10)).Select(_ => Next()), random.Next(10) == 0 ? Next() : ReturnA];
    }

    private static bool IsValid(BpfInstruction[] instructions) => Record.Exception(() => new BpfProgram(instructions)) is not FormatException;

    private static string Listing(string option, string file, string expression, bool optimise) => Tcpdump(file, expression, optimise, option).Output;

    private static ToolResult Tcpdump(string file, string expression, bool optimise, params string[] options) =>
        Tool.Tcpdump.Run(["-r", file, .. options, optimise ? "-n" : "-nO", "--", expression]).Expect(0);
}
