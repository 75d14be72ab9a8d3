using Capstan.Bpf;
using Capstan.Live.Sources;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Live.Local.Linux;

/// <summary>
/// A program for packets as they are saved, rewritten for packets as the kernel sees them: without their outer VLAN tag, and without
/// a cooked header. Where that cannot be done the kernel passes the packet, and the program itself then judges it in user space.
/// </summary>
internal sealed class KernelFilter
{
    private const uint Ancillary = 0xFFFF_F000, Protocol = Ancillary, PacketType = Ancillary + 4, InterfaceIndex = Ancillary + 8, Hardware = Ancillary + 28;
    private const uint TagControl = Ancillary + 44, IsTagged = Ancillary + 48, TagType = Ancillary + 60;
    private const int MaxInstructions = 4096, TagOffset = 12, TagLength = 4;

    public static readonly BpfInstruction[] RejectAll = [new(Ret, 0, 0, 0)];

    private static readonly BpfInstruction PassWhole = new(Ret, 0, 0, LiveCaptureOptions.MaxSnapLength);

    private readonly LinuxLink _link;

    /// <param name="program">The filter; null passes all.</param>
    /// <param name="link">The link that it is for.</param>
    /// <param name="options">The direction and snap length.</param>
    /// <param name="isRefused">Whether the kernel refused an earlier attempt, so that it gets no part of the program.</param>
    public KernelFilter(BpfProgram? program, LinuxLink link, LiveCaptureOptions options, bool isRefused = false)
    {
        _link = link;
        IsExact = program is null || (program.FitsLinuxKernel && !isRefused && link.LinkType != LinkType.CanSocketCan && program.Instructions.Count < (MaxInstructions / 2) - 16);
        BpfInstruction[] body = program is not null && IsExact ? Translate(program.Instructions) : [PassWhole];

        // A cut packet could not be judged again.
        uint snapLength = IsExact ? (uint)options.SnapLength : PassWhole.Operand;
        Code = [.. SelectDirection(options.Direction), .. body.Select(step => step is { Code: Ret, Operand: not 0 } ? step with { Operand = snapLength } : step)];
    }

    public BpfInstruction[] Code { get; }

    /// <summary>Whether every packet that the kernel passes is a match.</summary>
    public bool IsExact { get; private set; }

    private static BpfInstruction Load(uint offset) => new(Ld | Abs, 0, 0, offset);

    /// <summary>Loopback shows each packet as sent and again as received, and so does CAN. One of the two is dropped here.</summary>
    private BpfInstruction[] SelectDirection(CaptureDirection direction)
    {
        BpfInstruction IfEqual(uint value, byte skipIfTrue, byte skipIfFalse) => new(Jmp | Jeq, skipIfTrue, skipIfFalse, value);
        if (direction == CaptureDirection.Outbound)
            return [Load(PacketType), IfEqual(RingHeader.Outgoing, 1, 0), .. RejectAll];
        if (direction == CaptureDirection.Inbound || _link.Info.IsLoopback || _link.LinkType == LinkType.CanSocketCan)
            return [Load(PacketType), IfEqual(RingHeader.Outgoing, 0, 1), .. RejectAll];
        return _link.Index != 0 ? []
            : [Load(PacketType), IfEqual(RingHeader.Outgoing, 0, 4), Load(Hardware), IfEqual(LinuxLink.LoopbackHardware, 1, 0), IfEqual(LinuxLink.CanHardware, 0, 1), .. RejectAll];
    }

    private BpfInstruction[] Translate(IReadOnlyList<BpfInstruction> program)
    {
        // The kernel wraps an index that libpcap finds out of bounds, and only the header-length load cannot give such an index.
        IsExact &= !program.Any(static step => (step.Code & (ClassMask | ModeMask)) == (Ld | Ind)) || !ProgramTraits.ComputesIndex(program);

        // A program may count on the accumulator's being 0 at its start.
        BpfInstruction[] Copy(int gapStart, int gapLength) => [new(Ld | Imm, 0, 0, 0), .. program.Select(step => Translate(step, gapStart, gapLength) ?? LeaveToUserSpace())];

        BpfInstruction[] plain = Copy(0, _link.CookedLength);

        // Where a tag is still in the data, a filter is shown the tag's type but the cooked header gets the type behind it.
        if (_link.CookedLength > 0)
            return [Load(Protocol), new(Jmp | Jeq, 1, 0, 0x8100), new(Jmp | Jeq, 0, 1, 0x88A8), LeaveToUserSpace(), .. plain];
        return _link.LinkType != LinkType.Ethernet ? plain
            : [Load(IsTagged), new(Jmp | Jeq, 1, 0, 0), new(Jmp | Ja, 0, 0, (uint)plain.Length), .. plain, .. Copy(TagOffset, TagLength)];
    }

    private BpfInstruction LeaveToUserSpace()
    {
        IsExact = false;
        return PassWhole;
    }

    /// <summary>The same step for a packet that lacks some bytes; null if there is none.</summary>
    private BpfInstruction? Translate(BpfInstruction step, int gapStart, int gapLength)
    {
        if (ProgramTraits.IsUnportable(step))
            return null;
        if (gapLength == 0 || (step.Code & ClassMask) is not (Ld or Ldx))
            return step;

        return (step.Code & ModeMask) switch
        {
            Imm or Mem => step,
            Len => null,
            _ when step.Operand >= gapStart + gapLength => step with { Operand = step.Operand - (uint)gapLength },
            Abs when step.Operand + SizeOf(step) <= gapStart => step,
            Abs => FindAncillary(step.Operand, SizeOf(step)) is { } ancillary ? Load(ancillary) : null,
            _ => null,
        };
    }

    private uint? FindAncillary(uint offset, int size) => (_link.LinkType, offset, size) switch
    {
        (LinkType.Ethernet, TagOffset, 2) => TagType,
        (LinkType.Ethernet, TagOffset + 2, 2) => TagControl,
        (LinkType.LinuxSll2, 0, 2) or (LinkType.LinuxSll, 14, 2) => Protocol,
        (LinkType.LinuxSll2, 4, 4) => InterfaceIndex,
        (LinkType.LinuxSll2, 8, 2) or (LinkType.LinuxSll, 2, 2) => Hardware,
        (LinkType.LinuxSll2, 10, 1) or (LinkType.LinuxSll, 0, 2) => PacketType,
        _ => null,
    };
}
