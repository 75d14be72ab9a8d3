using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using Capstan.Bpf;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Filtering.Bpf;

/// <summary>Runs verified programs with libpcap's meaning.</summary>
internal static class BpfInterpreter
{
    public static uint Run(ReadOnlySpan<BpfInstruction> program, ReadOnlySpan<byte> data, uint originalLength, int maxSteps)
    {
        Scratch scratch = default;
        uint a = 0, x = 0;
        int next = 0, stepsLeft = maxSteps;
        while (true)
        {
            ref readonly BpfInstruction instruction = ref program[next++];
            uint k = instruction.Operand;
            switch (instruction.Code)
            {
                case Ld | Word | Abs when Holds(data, k, 4): a = BinaryPrimitives.ReadUInt32BigEndian(data.Slice((int)k, 4)); break;
                case Ld | BpfCode.Half | Abs when Holds(data, k, 2): a = BinaryPrimitives.ReadUInt16BigEndian(data.Slice((int)k, 2)); break;
                case Ld | BpfCode.Byte | Abs when Holds(data, k, 1): a = data[(int)k]; break;
                case Ld | Word | Ind when Holds(data, (long)x + k, 4): a = BinaryPrimitives.ReadUInt32BigEndian(data.Slice((int)(x + k), 4)); break;
                case Ld | BpfCode.Half | Ind when Holds(data, (long)x + k, 2): a = BinaryPrimitives.ReadUInt16BigEndian(data.Slice((int)(x + k), 2)); break;
                case Ld | BpfCode.Byte | Ind when Holds(data, (long)x + k, 1): a = data[(int)(x + k)]; break;
                case Ldx | BpfCode.Byte | Msh when Holds(data, k, 1): x = (data[(int)k] & 0xFu) * 4; break;

                case Ld | Imm: a = k; break;
                case Ld | Len: a = originalLength; break;
                case Ld | Mem: a = scratch[(int)k]; break;
                case Ldx | Imm: x = k; break;
                case Ldx | Len: x = originalLength; break;
                case Ldx | Mem: x = scratch[(int)k]; break;
                case St: scratch[(int)k] = a; break;
                case Stx: scratch[(int)k] = x; break;
                case Misc | Tax: x = a; break;
                case Misc | Txa: a = x; break;

                case Alu | Add | K: a += k; break;
                case Alu | Sub | K: a -= k; break;
                case Alu | Mul | K: a *= k; break;
                case Alu | Div | K: a /= k; break;
                case Alu | Mod | K: a %= k; break;
                case Alu | And | K: a &= k; break;
                case Alu | Or | K: a |= k; break;
                case Alu | Xor | K: a ^= k; break;
                case Alu | Lsh | K: a <<= (int)k; break;
                case Alu | Rsh | K: a >>= (int)k; break;
                case Alu | Neg: a = 0 - a; break;

                case Alu | Add | X: a += x; break;
                case Alu | Sub | X: a -= x; break;
                case Alu | Mul | X: a *= x; break;
                case Alu | Div | X when x != 0: a /= x; break;
                case Alu | Mod | X when x != 0: a %= x; break;
                case Alu | And | X: a &= x; break;
                case Alu | Or | X: a |= x; break;
                case Alu | Xor | X: a ^= x; break;

                // C# would use only the low five bits of the count.
                case Alu | Lsh | X: a = x < 32 ? a << (int)x : 0; break;
                case Alu | Rsh | X: a = x < 32 ? a >> (int)x : 0; break;

                case Jmp | Jeq | K: next += a == k ? instruction.JumpIfTrue : instruction.JumpIfFalse; break;
                case Jmp | Jgt | K: next += a > k ? instruction.JumpIfTrue : instruction.JumpIfFalse; break;
                case Jmp | Jge | K: next += a >= k ? instruction.JumpIfTrue : instruction.JumpIfFalse; break;
                case Jmp | Jset | K: next += (a & k) != 0 ? instruction.JumpIfTrue : instruction.JumpIfFalse; break;
                case Jmp | Jeq | X: next += a == x ? instruction.JumpIfTrue : instruction.JumpIfFalse; break;
                case Jmp | Jgt | X: next += a > x ? instruction.JumpIfTrue : instruction.JumpIfFalse; break;
                case Jmp | Jge | X: next += a >= x ? instruction.JumpIfTrue : instruction.JumpIfFalse; break;
                case Jmp | Jset | X: next += (a & x) != 0 ? instruction.JumpIfTrue : instruction.JumpIfFalse; break;

                case Jmp | Ja:
                    // Only going back can repeat an instruction, so charging for that distance bounds the run at no cost to other programs.
                    stepsLeft += Math.Min((int)k, 0);
                    if (stepsLeft < 0)
                        return 0;
                    next += (int)k;
                    break;

                case Ret | K: return k;
                case Ret | A: return a;

                // A load beyond the captured bytes, or a division by zero.
                default: return 0;
            }
        }
    }

    private static bool Holds(ReadOnlySpan<byte> data, long offset, int size) => offset + size <= data.Length;

    [InlineArray(ScratchWords)]
    private struct Scratch
    {
        private uint _word;
    }
}
