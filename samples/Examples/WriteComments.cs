using Capstan;
using Capstan.Decoding;
using Capstan.PcapNg;

namespace Examples;

/// <summary>Copies a capture's packets to a pcapng file that has a comment of its own, and one on each packet that opens a TCP connection.</summary>
internal static class WriteComments
{
    public static void Run(string input, string output)
    {
        using var reader = CaptureReader.Open(input);

        // If the input turns out to be damaged, no output appears.
        CaptureWriter.WriteFile(output, writer => Copy(reader, writer), new() { Format = CaptureFormat.PcapNg });
    }

    private static void Copy(CaptureReader reader, CaptureWriter writer)
    {
        writer.Write(new SectionHeaderBlock([CommonOptions.Comment.Create("New connections are marked")]));
        foreach (PacketView packet in reader)
        {
            if (packet.Decode().TryGetTcp(out TcpHeader tcp) && tcp.Flags == TcpControlBits.Syn)
                writer.Write(packet.ToPacket().WithComment($"Opens port {tcp.DestinationPort}"));
            else
                writer.Write(packet);
        }
    }
}
