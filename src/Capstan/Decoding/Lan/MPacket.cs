namespace Capstan.Decoding;

/// <summary>Ethernet with preemption (IEEE 802.3br). The byte that ends the preamble says whether a frame starts or goes on.</summary>
internal static class MPacket
{
    private const byte Preamble = 0x55;
    private const string Delimiters = "0x07=verify|0x19=respond|0xD5=express|0xE6=start 0|0x4C=start 1|0x7F=start 2|0xB3=start 3"
        + "|0x61=continuation 0|0x52=continuation 1|0x9E=continuation 2|0x2A=continuation 3";

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("mPacket", "delimiter");

        // The first byte can lack some of its bits.
        int start = packet.Peek() == 0x50 ? 1 : 0, length = packet.Rest[start..].IndexOfAnyExcept(Preamble);
        packet.Skip(length < 0 ? packet.Remaining : start + length);
        uint delimiter = packet.Hex8("delimiter", Delimiters);
        if (delimiter is 0x61 or 0x52 or 0x9E or 0x2A)
            packet.Hex8("fragmentCount", "0xE6=0|0x4C=1|0x7F=2|0xB3=3");
        packet.Trailer("crc", 4);
        return delimiter is 0xD5 or 0xE6 or 0x4C or 0x7F or 0xB3 ? Ethernet.Decode : null;
    }
}
