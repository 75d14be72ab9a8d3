using Capstan.Bpf;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Filtering.Bpf;

/// <summary>Checks all that the interpreter and the listings take for granted.</summary>
internal static class BpfVerifier
{
    public static void Verify(ReadOnlySpan<BpfInstruction> program)
    {
        if (program.IsEmpty)
            throw new FormatException("the BPF program has no instructions");
        if (program.Length > BpfProgram.MaxLength)
            throw new FormatException($"the BPF program has more than {BpfProgram.MaxLength} instructions");

        for (int index = 0; index < program.Length; index++)
        {
            if (FindFault(program[index], index, program.Length) is { } fault)
                throw new FormatException($"BPF instruction {index} {fault}");
        }

        if ((program[^1].Code & ClassMask) != Ret)
            throw new FormatException($"BPF instruction {program.Length - 1} is the last but is not a return");
    }

    private static string? FindFault(BpfInstruction instruction, int index, int length)
    {
        uint operand = instruction.Operand;
        return instruction.Code switch
        {
            var code when !IsKnown(code) => $"has the unknown opcode 0x{code:x2}",
            (Ld | Mem) or (Ldx | Mem) or St or Stx when operand >= ScratchWords => $"uses scratch word {operand}, but the last is {ScratchWords - 1}",
            (Alu | Div | K) or (Alu | Mod | K) when operand == 0 => "divides by zero",
            (Alu | Lsh | K) or (Alu | Rsh | K) when operand >= 32 => $"shifts by {operand} bits, but the most is 31",
            Jmp | Ja => FindJumpFault(index + 1L + (int)operand, length),
            var code when (code & ClassMask) == Jmp => FindJumpFault(index + 1L + Math.Max(instruction.JumpIfTrue, instruction.JumpIfFalse), length),
            _ => null,
        };
    }

    private static string? FindJumpFault(long target, int length) =>
        target < 0 ? "jumps to before the start of the program" : target >= length ? $"jumps to {target}, but the last instruction is {length - 1}" : null;

    // Each case takes the class out and compares all the bits that are left, so a stray one makes the opcode unknown.
    private static bool IsKnown(ushort code) => (code & ClassMask, code & ~ClassMask) switch
    {
        (Ld or Ldx, Imm or Mem or Len) => true,
        (Ld, var rest) => (rest & ~SizeMask) is Abs or Ind && (rest & SizeMask) is Word or BpfCode.Half or BpfCode.Byte,
        (Ldx, BpfCode.Byte | Msh) or (St or Stx, 0) or (Alu, Neg) or (Jmp, Ja) or (Ret, K or A) or (Misc, Tax or Txa) => true,
        (Alu, var rest) => (rest & ~X) is Add or Sub or Mul or Div or Mod or And or Or or Xor or Lsh or Rsh,
        (Jmp, var rest) => (rest & ~X) is Jeq or Jgt or Jge or Jset,
        _ => false,
    };
}
