using System.Globalization;
using System.Text;
using Capstan.Bpf;
using static System.FormattableString;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Filtering.Bpf;

/// <summary>Prints verified programs as tcpdump does, down to its trailing spaces and signed constants.</summary>
internal static class ListingWriter
{
    /// <summary>From this offset on, Linux loads facts about the packet instead of its bytes, one for every fourth offset.</summary>
    private const uint AncillaryStart = 0xFFFFF000;

    private static readonly string[] AncillaryNames =
        ["proto", "type", "ifidx", "nla", "nlan", "mark", "queue", "hatype", "rxhash", "cpu", "xor_x", "vlan_tci", "vlanp", "poff", "random", "vlan_tpid"];

    // Both are indexed by the operation's four bits.
    private static readonly string[] ArithmeticNames = ["add", "sub", "mul", "div", "or", "and", "lsh", "rsh", "neg", "mod", "xor"];
    private static readonly string[] JumpNames = ["ja", "jeq", "jgt", "jge", "jset"];

    public static string Write(ReadOnlySpan<BpfInstruction> program, BpfListing listing)
    {
        var text = new StringBuilder();
        if (listing == BpfListing.Numbers)
            text.Append(CultureInfo.InvariantCulture, $"{program.Length}\n");

        for (int index = 0; index < program.Length; index++)
        {
            (ushort code, byte ifTrue, byte ifFalse, uint operand) = program[index];
            text.Append(listing switch
            {
                BpfListing.C => Invariant($"{{ 0x{code:x}, {ifTrue}, {ifFalse}, 0x{operand:x8} }},"),
                BpfListing.Numbers => Invariant($"{code} {ifTrue} {ifFalse} {operand}"),
                _ => AssemblyLine(program[index], index),
            }).Append('\n');
        }

        return text.ToString();
    }

    private static string AssemblyLine(BpfInstruction instruction, int index)
    {
        string start = Invariant($"({index:000}) {Mnemonic(instruction.Code),-8}");
        string operand = Operand(instruction.Code, instruction.Operand, index);
        return (instruction.Code & ClassMask) == Jmp && instruction.Code != (Jmp | Ja)
            ? Invariant($"{start} {operand,-16} jt {index + 1 + instruction.JumpIfTrue}\tjf {index + 1 + instruction.JumpIfFalse}")
            : $"{start} {operand}";
    }

    private static string Mnemonic(ushort code) => (code & ClassMask) switch
    {
        Ld => (code & SizeMask) switch { BpfCode.Half => "ldh", BpfCode.Byte => "ldb", _ => "ld" },
        Ldx => (code & ModeMask) == Msh ? "ldxb" : "ldx",
        St => "st",
        Stx => "stx",
        Alu => ArithmeticNames[code >> 4],
        Jmp => JumpNames[code >> 4],
        Ret => "ret",
        _ => code == (Misc | Tax) ? "tax" : "txa",
    };

    private static string Operand(ushort code, uint k, int index) => code switch
    {
        (Ret | A) or (Alu | Neg) or (Misc | Tax) or (Misc | Txa) => "",
        (Ld | Mem) or (Ldx | Mem) or St or Stx => Invariant($"M[{k}]"),
        (Ld | Len) or (Ldx | Len) => "#pktlen",
        Ldx | BpfCode.Byte | Msh => Invariant($"4*([{(int)k}]&0xf)"),
        Jmp | Ja => Invariant($"{index + 1 + (int)k}"),
        _ when (code & ~SizeMask) == (Ld | Abs) => $"[{AbsoluteOffset(k)}]",
        _ when (code & ~SizeMask) == (Ld | Ind) => Invariant($"[x + {(int)k}]"),
        _ when (code & X) != 0 => "x",
        (Ld | Imm) or (Ldx | Imm) or (Alu | And | K) or (Alu | Or | K) or (Alu | Xor | K) => Invariant($"#0x{k:x}"),
        _ => (code & ClassMask) == Jmp ? Invariant($"#0x{k:x}") : Invariant($"#{(int)k}"),
    };

    private static string AbsoluteOffset(uint offset)
    {
        (uint slot, uint remainder) = Math.DivRem(offset - AncillaryStart, 4);
        return remainder == 0 && slot < AncillaryNames.Length ? AncillaryNames[slot] : Invariant($"{(int)offset}");
    }
}
