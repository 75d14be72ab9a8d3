namespace Capstan.Decoding;

/// <summary>The data channel between an access point and its controller (RFC 5415), when DTLS does not hide it.</summary>
internal static class Capwap
{
    private const int FixedLength = 8;
    private const uint Wifi = 1;
    private const uint Native = 0x100, Fragment = 0x80, HasWirelessData = 0x20, HasRadioAddress = 0x10, KeepAlive = 0x08;

    public static TunnelMatch Match(ReadOnlySpan<byte> payload)
    {
        if (payload.Length < FixedLength || payload[0] != 0)
            return TunnelMatch.No;

        uint header = ByteOrder.BigEndian.ReadUInt32(payload);
        bool hasRightLength = (4 * (header >> 19) > FixedLength) == ((header & (HasWirelessData | HasRadioAddress)) != 0);
        bool hasRightOffset = (header & Fragment) != 0 ? (payload[7] & 7) == 0 : payload[6..8] is [0, 0];
        bool isKnown = ((header >> 9) & 0x1F) == Wifi || header == (0x0010_0000 | KeepAlive);
        return isKnown && hasRightLength && hasRightOffset && (header & 7) == 0 ? TunnelMatch.Certain : TunnelMatch.Possible;
    }

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("capwap", "fragment keepAlive");
        int start = packet.Position;
        Bits header = packet.Bits(4);
        uint length = 4 * ((header.Value >> 19) & 0x1F);
        packet.Note("headerLength", length);
        header.Field("radio", 0x0007_C000);
        uint binding = header.Field("binding", 0x3E00, "1=802.11|3=EPCGlobal");
        header.Flags(null, null, null, "keepAlive", null, null, "lastFragment", "fragment", "native");
        packet.UInt16("fragmentId");
        packet.Note("fragmentOffset", packet.UInt16() & 0xFFF8);
        if ((header.Value & HasRadioAddress) != 0)
            packet.Mac("radioAddress", packet.UInt8());
        packet.SkipTo(start + length);
        if ((header.Value & (Fragment | KeepAlive)) != 0)
            return null;
        if ((header.Value & Native) == 0)
            return Ethernet.Decode;

        // Cisco swaps the two bytes of the frame control, and others do not. The one with the version has its low bits clear.
        return binding != Wifi ? null : (packet.Peek(1) & 3) == 0 ? Wlan.DecodeSwapped : Wlan.Decode;
    }
}
