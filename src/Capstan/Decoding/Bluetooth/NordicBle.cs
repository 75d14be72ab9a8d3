namespace Capstan.Decoding;

/// <summary>A message to or from Nordic Semiconductor's Bluetooth LE sniffer.</summary>
internal static class NordicBle
{
    private const uint AdvertisingPacket = 0x02, Packet = 0x06, FirstPrimaryChannel = 37;
    private const string Types =
        "REQ_FOLLOW|EVENT_FOLLOW|EVENT_PACKET_ADV_PDU|5=EVENT_CONNECT|EVENT_PACKET|REQ_SCAN_CONT|9=EVENT_DISCONNECT|0x0C=SET_TEMPORARY_KEY|PING_REQ|PING_RESP"
        + "|0x13=SWITCH_BAUD_RATE_REQ|SWITCH_BAUD_RATE_RESP|0x17=SET_ADV_CHANNEL_HOP_SEQ|0xFE=GO_IDLE";

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("nordicBle", "type channel signal", ByteOrder.LittleEndian);
        packet.UInt8("board");
        int start = packet.Position;

        // From version 2 on, the payload's length takes both bytes.
        bool hasHeaderLength = packet.Peek(2) < 2;
        uint headerLength = hasHeaderLength ? packet.UInt8("headerLength") : 6;
        packet.Bits(hasHeaderLength ? 1 : 2).Field("length", 0xFFFF);
        uint version = packet.UInt8("version");
        packet.UInt16("counter");
        uint type = packet.Hex8("type", Types);
        packet.SkipTo(start + headerLength);
        if (type is not (Packet or AdvertisingPacket))
            return null;

        long end = packet.Position + packet.UInt8("payloadHeaderLength");

        // The link-type text writes these masks in binary, though with 0x before them.
        Bits flags = packet.Bits(1, "flags");
        flags.Flags("crcValid");
        if (type == Packet)
            flags.Flags(null, "fromCentral", "encrypted", "micValid");
        uint phy = flags.Field("phy", 0x70, BluetoothLe.Phys);
        uint? auxiliaryType = null;
        if (packet.UInt8("channel") < FirstPrimaryChannel)
            auxiliaryType = type == AdvertisingPacket ? (flags.Value >> 1) & 3 : BluetoothLe.UnknownAuxiliaryType;
        packet.NoteSigned("signal", -packet.UInt8());
        packet.UInt16("eventCounter");
        packet.UInt32(version < 3 ? "deltaTime" : "timestamp");
        packet.SkipTo(end);
        return BluetoothLe.Read(ref packet, type == AdvertisingPacket ? LePdu.Advertising : LePdu.Unknown, phy, auxiliaryType);
    }
}
