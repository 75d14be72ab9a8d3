using Capstan.Bpf;
using Capstan.Filtering.Bpf;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Live.Sources;

/// <summary>
/// Rewrites a program for a driver that is not Linux, or not known. Npcap compares numbers as signed, and macOS has no remainder or
/// exclusive or. The result passes at least the same packets on each of them, and decides alike whether comparisons are signed or not.
/// </summary>
internal static class DriverPrograms
{
    /// <summary>The most that Npcap, macOS and the BSDs take.</summary>
    public const int MaxInstructions = 512;

    private const uint TopBit = 0x8000_0000, LongestPacket = 1 << 24;

    /// <param name="program">One that has no loops, and returns only constants.</param>
    /// <param name="pass">The verdict for a packet that the driver cannot judge.</param>
    public static IReadOnlyList<BpfInstruction> MakePortable(IReadOnlyList<BpfInstruction> program, BpfInstruction pass)
    {
        // Each instruction has two places, so that a test of the top bit can go ahead of it.
        var steps = new Step[2 * program.Count];
        Bounds?[] bounds = FindBounds(program);
        bool isChanged = false;
        for (int index = 0; index < program.Count; index++)
        {
            (ushort code, byte ifTrue, byte ifFalse, uint operand) = program[index];
            int place = 2 * index, next = place + 2;
            Step own = code == (Jmp | Ja) ? new(code, 0, next + (2 * (int)operand), null)
                : (code & ClassMask) == Jmp ? new(code, operand, next + (2 * ifTrue), next + (2 * ifFalse))
                : new(code, operand, null, null);
            Step? ahead = bounds[index] is { } known ? Guard(own, place + 1, known, pass) : null;
            (steps[place], steps[place + 1]) = (ahead ?? new(Jmp | Ja, 0, place + 1, null), own);
            isChanged |= ahead is not null;
        }

        return isChanged ? JumpLayout.Arrange(steps) : program;
    }

    /// <summary>What must go ahead of a step; null if all drivers agree on it.</summary>
    private static Step? Guard(Step step, int place, Bounds known, BpfInstruction pass)
    {
        var undecided = new Step(pass.Code, pass.Operand, null, null);
        return step.Code switch
        {
            Alu | Mod | K or Alu | Mod | X or Alu | Xor | K or Alu | Xor | X => undecided,
            Jmp | Jgt | X or Jmp | Jge | X when known.Most >= TopBit || known.MostIndex >= TopBit => undecided,

            // Two numbers with the same top bit are in the same order, signed or not.
            Jmp | Jgt | K or Jmp | Jge | K when step.Operand < TopBit && known.Most >= TopBit => new(Jmp | Jset, TopBit, step.IfTrue, place),
            Jmp | Jgt | K or Jmp | Jge | K when step.Operand >= TopBit && known.Least < TopBit => new(Jmp | Jset, TopBit, place, step.IfFalse),
            _ => null,
        };
    }

    /// <summary>What holds ahead of each instruction; null where none leads to it. Jumps go forward, so one pass is enough.</summary>
    private static Bounds?[] FindBounds(IReadOnlyList<BpfInstruction> program)
    {
        var bounds = new Bounds?[program.Count];
        uint[] stored = new uint[ScratchWords];
        void Reach(int index, Bounds way) => bounds[index] = bounds[index] is { } other
            ? new(Math.Min(way.Least, other.Least), Math.Max(way.Most, other.Most), Math.Max(way.MostIndex, other.MostIndex))
            : way;

        bounds[0] = new(0, 0, 0);
        for (int index = 0; index < program.Count; index++)
        {
            BpfInstruction step = program[index];
            if (bounds[index] is not { } known || (step.Code & ClassMask) == Ret)
                continue;

            if (step.Code is St or Stx)
                stored[step.Operand] = Math.Max(stored[step.Operand], step.Code == St ? known.Most : known.MostIndex);
            if ((step.Code & ClassMask) != Jmp)
            {
                Reach(index + 1, After(step, known, stored));
            }
            else if (step.Code == (Jmp | Ja))
            {
                Reach(index + 1 + (int)step.Operand, known);
            }
            else
            {
                bool isOrder = step.Code is (Jmp | Jgt | K) or (Jmp | Jge | K);
                Reach(index + 1 + step.JumpIfTrue, isOrder ? known with { Least = Math.Max(known.Least, step.Operand) } : known);
                Reach(index + 1 + step.JumpIfFalse, isOrder ? known with { Most = Math.Min(known.Most, step.Operand) } : known);
            }
        }

        return bounds;
    }

    private static Bounds After(BpfInstruction step, Bounds known, uint[] stored)
    {
        uint Loaded() => (step.Code & ModeMask) switch
        {
            Imm => step.Operand,
            Mem => stored[step.Operand],
            Len => LongestPacket,
            _ => uint.MaxValue >> (32 - (8 * SizeOf(step))),
        };

        return (step.Code & ClassMask) switch
        {
            Ld => new(0, Loaded(), known.MostIndex),
            Ldx => known with { MostIndex = Loaded() },
            Alu => new(0, MostAfter(step, known), known.MostIndex),
            Misc => step.Code == (Misc | Tax) ? known with { MostIndex = known.Most } : new(0, known.MostIndex, known.MostIndex),
            _ => known,
        };
    }

    private static uint MostAfter(BpfInstruction arithmetic, Bounds known)
    {
        bool isConstant = (arithmetic.Code & X) == 0;
        ulong left = known.Most, right = isConstant ? arithmetic.Operand : known.MostIndex;
        return uint.CreateSaturating((arithmetic.Code & OperationMask) switch
        {
            Add or Or => left + right,
            Mul => left * right,
            And => Math.Min(left, right),
            Lsh when isConstant => left << (int)right,
            Rsh when isConstant => left >> (int)right,
            Div or Rsh => left,
            _ => uint.MaxValue,
        });
    }

    /// <summary>The range of the accumulator, and the most that the index register holds.</summary>
    private readonly record struct Bounds(uint Least, uint Most, uint MostIndex);
}
