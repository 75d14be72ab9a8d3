using Capstan.Bpf;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Live.Sources;

/// <summary>What decides how far a filter can be left to a kernel or to another machine.</summary>
internal static class ProgramTraits
{
    /// <summary>Kernels disagree on long shifts, and a computed result would cut the packet.</summary>
    public static bool IsUnportable(BpfInstruction step) => step.Code is (Alu | Lsh | X) or (Alu | Rsh | X) or (Ret | A);

    /// <summary>Whether the index register can hold more than the length of an IPv4 header.</summary>
    public static bool ComputesIndex(IEnumerable<BpfInstruction> program) => program.Any(static step => step.Code is (Misc | Tax) or (Ldx | Mem) or (Ldx | Imm) or (Ldx | Len));
}
