using Capstan.Bpf;
using Capstan.Filtering.Bpf;
using Capstan.Live.Sources;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Live.Local.Libpcap;

/// <summary>The program that libpcap gets. It only spares work: it passes at least every match, whole, and the filter itself then judges in user space.</summary>
internal static class PcapPrefilter
{
    private const uint IsTagged = 0xFFFF_F000 + 48;

    /// <summary>libpcap does not put a VLAN tag back into a packet that was cut before the tag's place.</summary>
    private const int ShortestCut = 64;

    private static readonly BpfInstruction PassWhole = new(Ret, 0, 0, LiveCaptureOptions.MaxSnapLength);

    public static BpfInstruction[] PassAll => [PassWhole];

    public static BpfInstruction[] For(BpfProgram? program, LinkType linkType, int snapLength, SystemKind system)
    {
        if (program is null)
            return [PassWhole with { Operand = (uint)Math.Max(snapLength, ShortestCut) }];

        if (!program.FitsLinuxKernel || program.Instructions.Any(ProgramTraits.IsUnportable))
            return PassAll;

        if (system == SystemKind.Windows)
            return ForDriver(StrippedTags.Widen(program, linkType, LiveCaptureOptions.MaxSnapLength, isRemote: false));
        if (system != SystemKind.Linux)
            return ForDriver(program);

        BpfInstruction[] code = PassingWhole(program.Instructions);
        if (linkType == LinkType.Raw)
            return code;

        // Linux filters a packet without its VLAN tag or cooked header. The load is of a byte, the only form that libpcap's own interpreter knows.
        return linkType == LinkType.Ethernet ? [new(Ld | BpfCode.Byte | Abs, 0, 0, IsTagged), new(Jmp | Jeq, 1, 0, 0), PassWhole, .. code] : PassAll;
    }

    public static bool PassesNothing(BpfInstruction[] code) => Array.TrueForAll(code, static step => step.Code != Ret || step.Operand == 0);

    private static BpfInstruction[] ForDriver(BpfProgram? program) =>
        program is not null && DriverPrograms.MakePortable(program.Instructions, PassWhole) is { Count: <= DriverPrograms.MaxInstructions } code
            ? PassingWhole(code)
            : PassAll;

    private static BpfInstruction[] PassingWhole(IEnumerable<BpfInstruction> code) =>
        [.. code.Select(static step => step is { Code: Ret, Operand: not 0 } ? PassWhole : step)];
}
