using Capstan.Bpf;
using Capstan.Filtering.Bpf;

namespace Capstan.Live.Remote;

/// <summary>Classic BPF as both remote protocols carry it: eight big-endian bytes an instruction.</summary>
internal static class WirePrograms
{
    public const int InstructionLength = 8;

    /// <summary>Enough for a list of 10,000 hosts.</summary>
    public const int MaxInstructions = 65_536;

    /// <summary>Enough for <c>protochain</c> over hundreds of headers, and a few microseconds for an endless loop.</summary>
    private const int StepLimit = 8192;

    public static BpfProgram AcceptAll { get; } = new([new BpfInstruction(BpfCode.Ret, 0, 0, LiveCaptureOptions.MaxSnapLength)]);

    public static byte[] Encode(IReadOnlyList<BpfInstruction> program)
    {
        byte[] bytes = new byte[InstructionLength * program.Count];
        for (int i = 0, at = 0; i < program.Count; i++, at += InstructionLength)
        {
            ByteOrder.BigEndian.WriteUInt16(bytes, at, program[i].Code);
            (bytes[at + 2], bytes[at + 3]) = (program[i].JumpIfTrue, program[i].JumpIfFalse);
            ByteOrder.BigEndian.WriteUInt32(bytes, at + 4, program[i].Operand);
        }

        return bytes;
    }

    /// <summary>The verified program, with a step limit; null if it is not valid.</summary>
    public static BpfProgram? Decode(byte[] bytes)
    {
        try
        {
            return Limited(bytes.Chunk(InstructionLength).Select(static step => new BpfInstruction(ByteOrder.BigEndian.ReadUInt16(step), step[2], step[3], ByteOrder.BigEndian.ReadUInt32(step, 4))));
        }
        catch (FormatException)
        {
            return null;
        }
    }

    /// <summary>A program that passes what both pass. The first must return only constants, as compiled filters do.</summary>
    public static BpfProgram Both(BpfProgram first, BpfProgram second)
    {
        int count = first.Instructions.Count;
        return Limited(
        [
            .. first.Instructions.Select((step, i) => step is { Code: BpfCode.Ret, Operand: not 0 } ? new BpfInstruction(BpfCode.Jmp, 0, 0, (uint)(count - 1 - i)) : step),

            // The second finds the registers as they are at a start.
            new BpfInstruction(BpfCode.Ld, 0, 0, 0),
            .. second.FitsLinuxKernel ? [] : Enumerable.Range(0, BpfCode.ScratchWords).Select(static slot => new BpfInstruction(BpfCode.St, 0, 0, (uint)slot)),
            new BpfInstruction(BpfCode.Ldx, 0, 0, 0),
            .. second.Instructions,
        ]);
    }

    private static BpfProgram Limited(IEnumerable<BpfInstruction> instructions) => new(instructions) { StepLimit = StepLimit };
}
