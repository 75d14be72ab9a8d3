using System.Runtime.InteropServices;
using System.Text;
using Capstan.Bpf;
using Capstan.Filtering.Bpf;
using Capstan.Tests.Filtering;

namespace Capstan.Fuzz.Targets;

/// <summary>
/// The input is a byte as for <see cref="FilterTarget"/>, a program, and packets, with a mark before each packet. If the program is an expression,
/// the fast path must agree with the interpreter. Otherwise it is a listing or raw instructions, and whatever the verifier accepts must run.
/// </summary>
internal sealed class BpfTarget : FuzzTarget
{
    private const byte Instructions = 0xFF, Listing = 0xFE;

    public override IEnumerable<byte[]> Seeds()
    {
        byte[][] frames = [.. Samples.Frames.Select(static frame => (byte[])[.. Parts.Mark, .. frame.Take(70)])];
        foreach ((int index, (byte mode, string expression)) in FilterTarget.Examples().Index())
        {
            byte[] packets = [.. frames[index % frames.Length], .. frames[(index + 3) % frames.Length]];
            yield return [mode, .. Encoding.UTF8.GetBytes(expression), .. packets];
            if (index % 5 == 0 && Filters.Attempt(() => PacketFilter.Parse(expression, Filters.Offline).Compile(LinkType.Ethernet)).Result is { Instructions.Count: < 100 } program)
            {
                yield return index % 25 == 0
                    ? [Listing, .. Encoding.UTF8.GetBytes(program.ToString(BpfListing.Numbers)), .. packets]
                    : [Instructions, .. MemoryMarshal.AsBytes<BpfInstruction>([.. program.Instructions]), .. packets];
            }
        }
    }

    public override IEnumerable<byte[]> Words() => [Parts.Mark.ToArray(), .. new FilterTarget().Words(), .. new DecoderTarget().Words()];

    protected override void Run(byte[] input)
    {
        if (input is not [var mode, .. var rest])
            return;

        List<byte[]> parts = Parts.Split(rest);

        // Each packet also comes cut short, so that loads fail for some packets of a batch and not for their neighbours.
        Sample[] samples = [.. parts.Skip(1).Take(8).SelectMany(static data => Enumerable.Range(0, 10).Select(cut => new Sample(data).Cut(data.Length * (9 - cut) / 9)))];
        if (mode is Instructions or Listing)
        {
            CheckProgram(mode, parts[0], samples);
        }
        else if (Filters.Attempt(() => PacketFilter.Parse(Encoding.UTF8.GetString(parts[0]), FilterTarget.OptionsOf(mode))).Result is { } filter)
        {
            CheckFastPath(filter, Filters.Pcap(FilterTarget.LinkTypeOf(mode), samples));
        }
    }

    private static void CheckFastPath(PacketFilter filter, byte[] file)
    {
        // An inner filter has no program.
        if (filter.Expression.Contains("inner", StringComparison.Ordinal))
            return;

        (string Way, bool[] Verdicts)[] ways = Filters.EveryWay(filter, file);

        // The programs of a deep filter cannot ask the decoders, and a packet alone cannot look ahead for its first fragment.
        bool hasFragments = Captures.Packets(file).Exists(static packet => packet.Decode().IsFragment || packet.Decode(innermost: true).IsFragment);
        ways = !filter.UsesDecoders ? ways : hasFragments ? ways[..2] : ways[2..];
        foreach ((string way, bool[] verdicts) in ways)
            Assert.True(verdicts.AsSpan().SequenceEqual(ways[^1].Verdicts), $"'{filter}': {way} differs from {ways[^1].Way}");
    }

    private static void CheckProgram(byte mode, byte[] code, Sample[] samples)
    {
        BpfProgram program;
        try
        {
            program = mode == Listing ? BpfProgram.Parse(Encoding.UTF8.GetString(code)) : new(MemoryMarshal.Cast<byte, BpfInstruction>(code).ToArray()) { StepLimit = 1000 };
        }
        catch (FormatException error)
        {
            PrintingRules.CheckHarmless(error.Message);
            return;
        }

        Filters.Run(program, mode == Listing ? samples.Take(1) : samples);
        Assert.Equal(program.Instructions, BpfProgram.Parse(program.ToString(BpfListing.Numbers)).Instructions);
        Assert.All(Enum.GetValues<BpfListing>(), listing => Assert.EndsWith("\n", program.ToString(listing), StringComparison.Ordinal));
        Assert.False(program.FitsLinuxKernel && program.Instructions.Any(static instruction => instruction is { Code: BpfCode.Jmp | BpfCode.Ja, Operand: > int.MaxValue }));
    }
}
