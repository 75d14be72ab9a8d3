namespace Capstan.Decoding;

/// <summary>Address resolution (RFC 826), and its reverse and inverse forms, which share the layout.</summary>
internal static class Arp
{
    public static Decoder? DecodeReverse(ref Dissector packet)
    {
        packet.Found.IsReverseArp = true;
        return Decode(ref packet);
    }

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Found.Arp = packet.Position;
        packet.Begin("arp", "operation senderAddress targetAddress");
        packet.UInt16("hardwareType", "1=Ethernet|6=IEEE 802|ARCNET|15=Frame Relay|ATM|24=IEEE 1394|32=InfiniBand");
        packet.Hex16("protocolType", EtherTypes.Names);
        uint hardwareLength = packet.UInt8("hardwareLength"), addressLength = packet.UInt8("addressLength");
        packet.UInt16("operation", "1=request|reply|reverse request|reverse reply|8=inverse request|inverse reply|NAK");
        packet.Mac("senderHardware", hardwareLength);
        packet.Address("senderAddress", addressLength);
        packet.Mac("targetHardware", hardwareLength);
        packet.Address("targetAddress", addressLength);
        packet.Limit(0);
        return null;
    }
}
