namespace Capstan.Decoding;

/// <summary>The layout of a Bluetooth LE header, which only the sniffer can know for certain.</summary>
internal enum LePdu
{
    Unknown,
    Advertising,
    Data,
    ConnectedIsochronous,
    BroadcastIsochronous,
}

/// <summary>A Bluetooth Low Energy link-layer packet, from its access address to its CRC.</summary>
internal static class BluetoothLe
{
    public const string Phys = "1M|2M|coded";

    /// <summary>The auxiliary type when the sniffer gives none.</summary>
    public const uint UnknownAuxiliaryType = 4;

    private const uint AdvertisingAddress = 0x8E89BED6, CodedPhy = 2;
    private const string AdvertisingTypes = "ADV_IND|ADV_DIRECT_IND|ADV_NONCONN_IND|SCAN_REQ|SCAN_RSP|CONNECT_IND|ADV_SCAN_IND|ADV_EXT_IND|AUX_CONNECT_RSP";
    private const string SecondaryTypes = "ADV_IND|ADV_DIRECT_IND|ADV_NONCONN_IND|AUX_SCAN_REQ|SCAN_RSP|AUX_CONNECT_REQ|ADV_SCAN_IND|8=AUX_CONNECT_RSP|7=";

    // On a secondary channel, four packets share type 7. They are in the order in which sniffers number them.
    private static readonly string[] AuxiliaryTypes =
    [
        SecondaryTypes + "AUX_ADV_IND", SecondaryTypes + "AUX_CHAIN_IND", SecondaryTypes + "AUX_SYNC_IND", SecondaryTypes + "AUX_SCAN_RSP",
        SecondaryTypes + "AUX_COMMON",
    ];

    public static Decoder? Decode(ref Dissector packet) => Read(ref packet, LePdu.Unknown, phy: 0);

    /// <summary>Reads a packet. One from a secondary advertising channel comes with its auxiliary type.</summary>
    public static Decoder? Read(ref Dissector packet, LePdu kind, uint phy, uint? auxiliaryType = null)
    {
        packet.Begin("bluetoothLe", "accessAddress type llid", ByteOrder.LittleEndian);
        uint address = packet.Hex32("accessAddress");
        if (phy == CodedPhy)
            packet.Bits(1).Field("coding", 0x03, "S8|S2");

        Bits header = packet.Bits(1);
        uint length = packet.UInt8("length");
        if (kind == LePdu.Advertising || (kind == LePdu.Unknown && address == AdvertisingAddress))
            ReadAdvertising(ref packet, header, length, auxiliaryType is { } known ? AuxiliaryTypes[known] : AdvertisingTypes);
        else
            ReadData(ref packet, header, kind);
        packet.Trailer("crc", 3);
        return null;
    }

    private static void ReadAdvertising(ref Dissector packet, Bits header, uint length, string types)
    {
        uint type = header.Field("type", 0x0F, types);
        header.Flags(null, null, null, null, null, "channelSelection2", "randomSource", "randomDestination");
        if (type <= 6 && length >= 6)
            packet.ReversedMac("source");
        if (type is 1 or 3 or 5 && length >= 12)
            packet.ReversedMac("destination");
    }

    private static void ReadData(ref Dissector packet, Bits header, LePdu kind)
    {
        bool isIsochronous = kind is LePdu.ConnectedIsochronous or LePdu.BroadcastIsochronous;
        header.Field("llid", 0x03, isIsochronous ? "unframed end|unframed start or continuation|framed|control" : "1=continuation|start|control");
        if (kind == LePdu.BroadcastIsochronous)
        {
            header.Field("controlSequence", 0x1C);
            header.Flag("controlFollows", 0x20);
            return;
        }

        header.Field("nextExpectedSequence", 0x04);
        header.Field("sequence", 0x08);
        header.Flag(isIsochronous ? "closesEvent" : "moreData", 0x10);
        if (isIsochronous)
            header.Flag("nullPdu", 0x40);
        else if (header.Flag("hasToneExtension", 0x20))
            packet.Hex8("toneExtension");
    }
}
