using System.Globalization;
using Capstan.Bpf;

namespace Capstan.Filtering.Bpf;

/// <summary>Reads the decimal listing: a count, then four numbers for each instruction.</summary>
internal static class ListingParser
{
    public static List<BpfInstruction> Parse(ReadOnlySpan<char> text)
    {
        // A byte order mark, or the quotes that the comma form wears in a firewall rule, may have come along.
        text = text.Trim("\uFEFF\"' \t\r\n");
        List<BpfInstruction> program = [];
        int? count = null;
        foreach (Range range in text.SplitAny(",\r\n"))
        {
            ReadOnlySpan<char> line = text[range].Trim();
            if (line.IsEmpty)
                continue;
            if (count is null)
                count = ParseCount(line);
            else if (program.Count < count)
                program.Add(ParseInstruction(line, program.Count));
            else
                throw new FormatException($"the BPF listing has more instructions than its count of {count}");
        }

        return program.Count < count ? throw new FormatException($"the BPF listing ends after {program.Count} of its {count} instructions") : program;
    }

    private static int ParseCount(ReadOnlySpan<char> line) =>
        uint.TryParse(line, NumberStyles.None, CultureInfo.InvariantCulture, out uint count)
            ? count <= BpfProgram.MaxLength ? (int)count : throw new FormatException($"the BPF program has more than {BpfProgram.MaxLength} instructions")
            : throw new FormatException("a BPF listing starts with the number of instructions, as tcpdump -ddd prints it");

    private static BpfInstruction ParseInstruction(ReadOnlySpan<char> line, int index)
    {
        Span<Range> fields = stackalloc Range[5];
        return line.SplitAny(fields, " \t", StringSplitOptions.RemoveEmptyEntries) == 4
            && ushort.TryParse(line[fields[0]], NumberStyles.None, CultureInfo.InvariantCulture, out ushort code)
            && byte.TryParse(line[fields[1]], NumberStyles.None, CultureInfo.InvariantCulture, out byte ifTrue)
            && byte.TryParse(line[fields[2]], NumberStyles.None, CultureInfo.InvariantCulture, out byte ifFalse)
            && uint.TryParse(line[fields[3]], NumberStyles.None, CultureInfo.InvariantCulture, out uint operand)
            ? new BpfInstruction(code, ifTrue, ifFalse, operand)
            : throw new FormatException($"BPF instruction {index} is not four decimal numbers: a 16-bit opcode, two 8-bit jumps and a 32-bit operand");
    }
}
