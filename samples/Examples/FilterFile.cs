using Capstan;

namespace Examples;

/// <summary>Saves the packets of a capture that match a filter.</summary>
internal static class FilterFile
{
    public static void Run(string input, string expression, string output)
    {
        // One filter fits every link type, so it needs no open file or interface.
        var filter = PacketFilter.Parse(expression);
        using var reader = CaptureReader.Open(input);
        CaptureWriter.WriteFile(output, writer =>
        {
            foreach (PacketView packet in reader)
            {
                if (filter.Matches(packet))
                    writer.Write(packet);
            }
        });
    }
}
