using Capstan.Bpf;
using Capstan.Filtering.Bpf;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Live.Sources;

/// <summary>Linux and Npcap run a filter on frames without their outer VLAN tag, and put the tag back afterwards.</summary>
internal static class StrippedTags
{
    private const uint TagLength = 4, LengthSlot = ScratchWords - 1, LongestIPv4Header = 60;

    private static readonly uint[] TagTypes = [0x8100, 0x88A8];
    private static readonly BpfInstruction Pass = new(Ret, 0, 0, LiveCaptureOptions.MaxSnapLength);

    /// <summary>Passes a frame that the filter itself might not. Its length tells it from the filter's own verdicts.</summary>
    private static readonly BpfInstruction Undecided = Pass with { Operand = Pass.Operand - 1 };

    /// <summary>How many bytes of a packet a program can read, up to a limit.</summary>
    public static int ReachOf(BpfProgram? program, int limit)
    {
        IReadOnlyList<BpfInstruction> steps = program?.Instructions ?? [];
        long index = ProgramTraits.ComputesIndex(steps) ? limit : LongestIPv4Header;
        long End(BpfInstruction load) => (long)load.Operand + SizeOf(load) + ((load.Code & ModeMask) == Ind ? index : 0);
        return (int)Math.Min(limit, steps.Where(ReadsPacket).Select(End).DefaultIfEmpty().Max());
    }

    private static bool ReadsPacket(BpfInstruction step) => (step.Code & ClassMask) is Ld or Ldx && (step.Code & ModeMask) is Abs or Ind or Msh;

    /// <summary>Passes a frame that matches as it is, or would with a tag put back. Null if everything must pass.</summary>
    /// <param name="program">A compiled filter.</param>
    /// <param name="linkType">What it was compiled for.</param>
    /// <param name="longest">The most bytes that are taken of a packet.</param>
    /// <param name="isRemote">Whether what passes crosses the network.</param>
    public static BpfProgram? Widen(BpfProgram program, LinkType linkType, int longest, bool isRemote)
    {
        IReadOnlyList<BpfInstruction> steps = program.Instructions;
        if (steps.Any(ProgramTraits.IsUnportable))
            return null;
        if (linkType is not (LinkType.Ethernet or LinkType.LinuxSll))
            return program;

        // "not port 22" matches every tagged frame. Passing all for its sake would send the very traffic that it is there to keep off the network.
        bool namesTags = steps.Any(static step => step.Code == (Jmp | Jeq) && TagTypes.Contains(step.Operand));
        uint tagOffset = linkType == LinkType.Ethernet ? 12u : 14u;
        BpfInstruction[][] copies =
        [
            .. TagTypes.Select(type => steps.Select(step => WithoutTag(step, tagOffset, type)).ToArray())
                .Where(copy => Outcomes(copy) is (true, var canReject) && (canReject || namesTags || !isRemote)),
        ];
        if (copies.Length == 0)
            return program;

        // A read past the end, or a division by zero, would reject a frame before the later copies saw it.
        if (steps.Any(static step => step is { Code: Alu | Div | X or Alu | Mod | X } or { Code: St or Stx, Operand: LengthSlot }))
            return null;
        List<BpfInstruction> code =
            [new(Ld | Len, 0, 0, 0), new(Jmp | Jge, 1, 0, (uint)ReachOf(program, longest)), Pass, new(Alu | Add, 0, 0, TagLength), new(St, 0, 0, LengthSlot)];
        foreach (BpfInstruction[] copy in copies)
            code.AddRange(copy.Select((step, i) => step is { Code: Ret, Operand: 0 } ? new(Jmp | Ja, 0, 0, (uint)(copy.Length - 1 - i)) : step));
        return new BpfProgram([.. code, .. steps]);
    }

    /// <summary>The same step for a frame that has lost a tag of one type. A step that reads the rest of the tag passes the frame.</summary>
    private static BpfInstruction WithoutTag(BpfInstruction step, uint tagOffset, uint tagType) => step switch
    {
        { Code: Ld | Len or Ldx | Len } => new((ushort)((step.Code & ClassMask) | Mem), 0, 0, LengthSlot),
        _ when !ReadsPacket(step) => step,
        _ when step.Operand >= tagOffset + TagLength => step with { Operand = step.Operand - TagLength },
        _ when (step.Code & ModeMask) == Abs && step.Operand + SizeOf(step) <= tagOffset => step,
        { Code: Ld | BpfCode.Half | Abs } when step.Operand == tagOffset => new(Ld | Imm, 0, 0, tagType),
        _ => Undecided,
    };

    /// <summary>Follows every path of a program without loops, deciding the comparisons of constants.</summary>
    private static (bool CanPass, bool CanReject) Outcomes(BpfInstruction[] code)
    {
        (bool canPass, bool canReject) = (false, false);
        HashSet<(int, uint?)> seen = [];
        Stack<(int At, uint? Accumulator)> open = new([(0, null)]);
        while (open.TryPop(out (int At, uint? Accumulator) state))
        {
            if (!seen.Add(state))
                continue;

            (BpfInstruction step, int next, uint? known) = (code[state.At], state.At + 1, state.Accumulator);
            foreach (int skip in SkipsOf(step, known))
                open.Push((next + skip, step.Code == (Ld | Imm) ? step.Operand : (step.Code & ClassMask) == Jmp ? known : null));

            canPass |= step is { Code: Ret, Operand: not 0 };
            canReject |= step is { Code: Ret, Operand: 0 } || step == Undecided;
        }

        return (canPass, canReject);
    }

    /// <summary>How many instructions a step can jump over, given the accumulator if it is known.</summary>
    private static int[] SkipsOf(BpfInstruction step, uint? known) => step.Code switch
    {
        Ret => [],
        Jmp | Ja => [(int)step.Operand],
        Jmp | Jeq when known is not null => [known == step.Operand ? step.JumpIfTrue : step.JumpIfFalse],
        Jmp | Jgt when known is not null => [known > step.Operand ? step.JumpIfTrue : step.JumpIfFalse],
        _ => (step.Code & ClassMask) == Jmp ? [step.JumpIfTrue, step.JumpIfFalse] : [0],
    };
}
