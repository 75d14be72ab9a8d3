
namespace Capstan.Tests.Flows;

/// <summary>The public captures as one, so that a witness starts once. Two hosts' packets come from the first file that has them.</summary>
internal static class PublicTraffic
{
    public static byte[] Of(Func<PacketView, bool> isWanted) => Captures.Write(writer =>
    {
        IEnumerable<string> paths = Directory.GetFiles(Corpus.DataPath("named-flows"), "*.pcap*").Order().Concat(Corpus.Files.Select(static file => file.Path));
        Dictionary<(UInt128, UInt128), string> owners = [];
        var source = new CaptureInterface(LinkType.Ethernet, snapLength: 262_144, resolution: TimestampResolution.Microseconds);
        foreach (string path in paths)
        {
            foreach (PacketView packet in Captures.Packets(File.ReadAllBytes(path)))
            {
                DecodedPacket decoded = packet.Decode();
                (UInt128, UInt128) hosts = Conversation.Of(decoded, out _).Addresses;
                if (decoded.IPVersion == 0 || packet.Decode(innermost: true).Found.IsTunnel || !isWanted(packet) || (!owners.TryAdd(hosts, path) && owners[hosts] != path))
                    continue;

                // One link type and clock, as tcpflow reads only pcap. It also takes padding for data.
                ReadOnlySpan<byte> ip = decoded.Data[decoded.Found.IP..Math.Clamp(decoded.Found.IPEnd, decoded.Found.IP + 20, decoded.Data.Length)];
                byte[] frame = [.. new byte[12], .. RawCapture.Big.U16(decoded.IPVersion == 4 ? 0x0800 : 0x86DD), .. ip];
                uint cut = (uint)Math.Max(0, decoded.Found.IPEnd - decoded.Data.Length);
                writer.Write(new PacketView(source, packet.Timestamp.Seconds is > 0 and < int.MaxValue ? packet.Timestamp : default, frame, (uint)frame.Length + cut));
            }
        }
    },
    Captures.AsPcap);
}
