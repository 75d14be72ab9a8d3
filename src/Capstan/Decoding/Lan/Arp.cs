namespace Capstan.Decoding;

/// <summary>Address resolution (RFC 826), and its reverse and inverse forms, which share the layout.</summary>
internal static class Arp
{
    public const uint ClassicalAtm = 19;

    private const string Operations = "1=request|reply|reverse request|reverse reply|8=inverse request|inverse reply|NAK";

    public static Decoder? DecodeReverse(ref Dissector packet)
    {
        packet.Found.IsReverseArp = true;
        return Decode(ref packet);
    }

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Found.Arp = packet.Position;
        packet.Begin("arp", "operation senderAddress targetAddress");
        uint hardware = packet.UInt16("hardwareType", "1=Ethernet|6=IEEE 802|ARCNET|15=Frame Relay|ATM|19=ATM|24=IEEE 1394|32=InfiniBand");
        packet.Hex16("protocolType", EtherTypes.Names);
        if (hardware == ClassicalAtm)
            ReadAtm(ref packet);
        else
            ReadAddresses(ref packet);
        packet.Limit(0);
        return null;
    }

    private static void ReadAddresses(ref Dissector packet)
    {
        uint hardwareLength = packet.UInt8("hardwareLength"), addressLength = packet.UInt8("addressLength");
        packet.UInt16("operation", Operations);
        packet.Mac("senderHardware", hardwareLength);
        packet.Address("senderAddress", addressLength);
        packet.Mac("targetHardware", hardwareLength);
        packet.Address("targetAddress", addressLength);
    }

    /// <summary>ATMARP (RFC 2225) gives each of its six addresses a length. That of an ATM number has the number's format above it.</summary>
    private static void ReadAtm(ref Dissector packet)
    {
        const uint LengthBits = 0x3F;
        uint senderNumber = packet.UInt8() & LengthBits, senderSubaddress = packet.UInt8() & LengthBits;
        packet.UInt16("operation", Operations);
        uint senderAddress = packet.UInt8(), targetNumber = packet.UInt8() & LengthBits, targetSubaddress = packet.UInt8() & LengthBits;
        uint targetAddress = packet.UInt8();
        packet.Mac("senderHardware", senderNumber);
        packet.Bytes("senderSubaddress", senderSubaddress);
        packet.Address("senderAddress", senderAddress);
        packet.Mac("targetHardware", targetNumber);
        packet.Bytes("targetSubaddress", targetSubaddress);
        packet.Address("targetAddress", targetAddress);
    }
}
