using Capstan.Bpf;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Filtering.Bpf;

/// <summary>What Linux asks of a socket filter beyond what the verifier does.</summary>
internal static class LinuxRules
{
    private const int MaxLength = 4096;

    public static bool Allow(ReadOnlySpan<BpfInstruction> program)
    {
        if (program.Length > MaxLength)
            return false;

        foreach (BpfInstruction instruction in program)
        {
            bool isPacketLoad = (instruction.Code & ClassMask) is Ld or Ldx && (instruction.Code & ModeMask) is Abs or Ind or Msh;
            if ((isPacketLoad || instruction.Code == (Jmp | Ja)) && (int)instruction.Operand < 0)
                return false;
        }

        return WritesScratchBeforeReading(program);
    }

    private static bool WritesScratchBeforeReading(ReadOnlySpan<BpfInstruction> program)
    {
        // For each instruction, a bit for each word that some way into it leaves unwritten. Jumps go forward, so one pass is enough.
        int[] unwritten = new int[program.Length + 1];
        unwritten[0] = ~0;
        for (int index = 0; index < program.Length; index++)
        {
            (ushort code, byte ifTrue, byte ifFalse, uint operand) = program[index];
            int words = unwritten[index], next = index + 1;
            if (code is (Ld | Mem) or (Ldx | Mem) && (words & (1 << (int)operand)) != 0)
                return false;

            if (code == (Jmp | Ja))
            {
                unwritten[next + (int)operand] |= words;
            }
            else if ((code & ClassMask) == Jmp)
            {
                unwritten[next + ifTrue] |= words;
                unwritten[next + ifFalse] |= words;
            }
            else
            {
                // This takes in returns on purpose: the kernel's check supposes that they fall through.
                unwritten[next] |= code is St or Stx ? words & ~(1 << (int)operand) : words;
            }
        }

        return true;
    }
}
