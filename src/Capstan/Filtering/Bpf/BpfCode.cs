using Capstan.Bpf;

namespace Capstan.Filtering.Bpf;

/// <summary>The bit fields of an opcode, which combine with <c>|</c>.</summary>
internal static class BpfCode
{
    // Classes.
    public const ushort Ld = 0x00, Ldx = 0x01, St = 0x02, Stx = 0x03, Alu = 0x04, Jmp = 0x05, Ret = 0x06, Misc = 0x07;

    // Sizes and addressing modes of loads.
    public const ushort Word = 0x00, Half = 0x08, Byte = 0x10;
    public const ushort Imm = 0x00, Abs = 0x20, Ind = 0x40, Mem = 0x60, Len = 0x80, Msh = 0xA0;

    // Arithmetic and jumps.
    public const ushort Add = 0x00, Sub = 0x10, Mul = 0x20, Div = 0x30, Or = 0x40, And = 0x50, Lsh = 0x60, Rsh = 0x70, Neg = 0x80, Mod = 0x90, Xor = 0xA0;
    public const ushort Ja = 0x00, Jeq = 0x10, Jgt = 0x20, Jge = 0x30, Jset = 0x40;

    // Where the operand comes from. Only a return can name A.
    public const ushort K = 0x00, X = 0x08, A = 0x10;

    // Register transfers.
    public const ushort Tax = 0x00, Txa = 0x80;

    public const ushort ClassMask = 0x07, SizeMask = 0x18, ModeMask = 0xE0, OperationMask = 0xF0;

    public const int ScratchWords = 16;

    public static int SizeOf(BpfInstruction load) => (load.Code & SizeMask) switch { Word => 4, Half => 2, _ => 1 };
}
