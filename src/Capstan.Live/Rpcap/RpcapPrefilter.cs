using Capstan.Bpf;
using Capstan.Live.Remote;
using Capstan.Live.Sources;

namespace Capstan.Live.Rpcap;

/// <summary>The program that a server gets. It passes every match on any system, as a server does not name its own. The client judges exactly.</summary>
internal static class RpcapPrefilter
{
    /// <param name="program">A compiled filter; null passes all.</param>
    /// <param name="linkType">What it was compiled for.</param>
    /// <param name="exclusion">A program that rejects the capture's own connections.</param>
    public static IReadOnlyList<BpfInstruction> For(BpfProgram? program, LinkType linkType, BpfProgram? exclusion)
    {
        IReadOnlyList<BpfInstruction> least = Portable(exclusion ?? WirePrograms.AcceptAll);
        if (program is not { FitsLinuxKernel: true } || StrippedTags.Widen(program, linkType, RpcapWire.MaxSnapLength, isRemote: true) is not { } wide)
            return least;

        IReadOnlyList<BpfInstruction> whole = Portable(exclusion is null ? wide : WirePrograms.Both(exclusion, wide));
        return whole.Count <= RpcapWire.MaxInstructions ? whole : least;
    }

    /// <summary>How many bytes of a packet a program can read, up to the most that a server sends.</summary>
    public static int ReachOf(BpfProgram? program) => StrippedTags.ReachOf(program, RpcapWire.MaxSnapLength);

    private static IReadOnlyList<BpfInstruction> Portable(BpfProgram program) =>
        DriverPrograms.MakePortable(program.Instructions, WirePrograms.AcceptAll.Instructions[0]);
}
