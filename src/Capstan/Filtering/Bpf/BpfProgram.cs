using Capstan.Filtering.Bpf;

namespace Capstan.Bpf;

/// <summary>A verified program of classic BPF. It never changes, and any number of threads may run it at once.</summary>
public sealed class BpfProgram
{
    private readonly BpfInstruction[] _instructions;

    /// <summary>Copies and verifies a program.</summary>
    /// <exception cref="FormatException">The program is not valid. The message names the instruction, counting from 0, and the reason.</exception>
    public BpfProgram(IEnumerable<BpfInstruction> instructions)
    {
        ArgumentNullException.ThrowIfNull(instructions);
        _instructions = [.. instructions.Take(MaxLength + 1)];
        BpfVerifier.Verify(_instructions);
        Instructions = Array.AsReadOnly(_instructions);
    }

    /// <summary>Lower than <see cref="MaxSteps"/> for a program from the network.</summary>
    internal int StepLimit { get; init; } = MaxSteps;

    /// <summary>The most instructions that a program may have.</summary>
    public static int MaxLength => 1 << 20;

    /// <summary>
    /// How many instructions the backward jumps of one run may go back over in all, before the run ends with 0. That is 128 for each of the
    /// shortest headers in a 256 KiB packet. A program without loops is never stopped.
    /// </summary>
    public static int MaxSteps => 1 << 22;

    /// <summary>The instructions, in order.</summary>
    public IReadOnlyList<BpfInstruction> Instructions { get; }

    /// <summary>
    /// Whether Linux takes this as a socket filter with the same meaning: at most 4,096 instructions, no backward jump, no scratch word read
    /// before it is written, and no load at a negative offset, where the kernel keeps data of its own.
    /// </summary>
    public bool FitsLinuxKernel => LinuxRules.Allow(_instructions);

    /// <summary>Parses the output of <c>tcpdump -ddd</c>, or the same with commas for line ends as iptables and tc take it.</summary>
    /// <exception cref="FormatException">The text is not such a listing, or the program is not valid.</exception>
    public static BpfProgram Parse(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        return new BpfProgram(ListingParser.Parse(text));
    }

    /// <summary>Runs the program on one packet, without allocating.</summary>
    /// <param name="data">The captured bytes.</param>
    /// <param name="originalLength">The packet's length on the wire, which is what <c>len</c> loads.</param>
    /// <returns>
    /// The program's result, where 0 rejects the packet. It is also 0 after a load beyond <paramref name="data"/>, a division by zero, or a loop
    /// that passes <see cref="MaxSteps"/>.
    /// </returns>
    public uint Run(ReadOnlySpan<byte> data, uint originalLength) => BpfInterpreter.Run(_instructions, data, originalLength, StepLimit);

    /// <summary>The program as <c>tcpdump -d</c> prints it.</summary>
    public override string ToString() => ToString(BpfListing.Assembly);

    /// <summary>The program exactly as tcpdump prints it in one of its forms. Every line ends in a line feed.</summary>
    public string ToString(BpfListing listing) =>
        Enum.IsDefined(listing) ? ListingWriter.Write(_instructions, listing) : throw new ArgumentOutOfRangeException(nameof(listing));
}
