namespace Capstan.Decoding;

/// <summary>The headers that Bluetooth sniffers put before a packet from the air. A field that the flags call invalid is left out.</summary>
internal static class BluetoothRadio
{
    private const uint Dewhitened = 0x01, SignalValid = 0x02, NoiseValid = 0x04, ReferenceValid = 0x10, OffensesValid = 0x20, UapValid = 0x80;
    private const uint ChannelAliased = 0x40;
    private const uint IdPacket = 0xFF;
    private const string PduTypes =
        "advertising or data|auxiliary advertising|data from central|data from peripheral|isochronous from central|isochronous from peripheral|broadcast isochronous";

    public static Decoder? DecodeBasicRate(ref Dissector packet)
    {
        uint valid = Begin(ref packet, "bluetoothBaseband", "channel signal lap transport", flagsOffset: 20);
        packet.UInt8("accessCodeOffenses");
        Bits rate = packet.Bits(1);
        packet.NoteFlag("idPacket", rate.Value == IdPacket);
        if (rate.Value != IdPacket)
        {
            rate.Field("transport", 0xF0, "any|SCO|eSCO|ACL|CSB");
            rate.Field("modulation", 0x0F, "GFSK|DQPSK|8DPSK");
        }

        packet.UInt8("correctedHeaderBits");
        packet.Int16("correctedPayloadBits");
        packet.Hex32("lap");
        packet.Bits(3, (valid & ReferenceValid) != 0 ? "referenceLap" : null);
        packet.Bits(1, (valid & UapValid) != 0 ? "referenceUap" : null);
        Bits header = packet.Bits(4, rate.Value != IdPacket ? "header" : null);
        if (rate.Value != IdPacket && (valid & Dewhitened) != 0)
        {
            header.Field("transportAddress", 0x00007);
            header.Field("type", 0x00078);
            header.Flag("flow", 0x00080);
            header.Flag("acknowledged", 0x00100);
            header.Field("sequence", 0x00200);
            header.Field("hec", 0x3FC00);
        }

        packet.Bits(2, "flags").Flags(
            "dewhitened", "signalValid", "noiseValid", "decrypted", "referenceLapValid", "hasPayload", "channelAliased", "referenceUapValid",
            "hecChecked", "hecValid", "crcChecked", "crcValid", "micChecked", "micValid");
        return null;
    }

    public static Decoder? DecodeLowEnergy(ref Dissector packet)
    {
        bool isPrimaryChannel = packet.Peek() is 0 or 12 or 39;
        uint valid = Begin(ref packet, "bluetoothLeRadio", "channel signal", flagsOffset: 8);
        packet.UInt8((valid & OffensesValid) != 0 ? "accessAddressOffenses" : null);
        packet.Bits(4, (valid & ReferenceValid) != 0 ? "referenceAccessAddress" : null);
        Bits flags = packet.Bits(2, "flags");
        flags.Flags(
            "dewhitened", "signalValid", "noiseValid", "decrypted", "referenceAccessAddressValid", "accessAddressOffensesValid", "channelAliased",
            null, null, null, "crcChecked", "crcValid");
        LePdu kind = flags.Field("pduType", 0x0380, PduTypes) switch
        {
            1 => LePdu.Advertising,
            2 or 3 => LePdu.Data,
            4 or 5 => LePdu.ConnectedIsochronous,
            6 => LePdu.BroadcastIsochronous,
            _ => LePdu.Unknown,
        };
        uint? auxiliaryType = isPrimaryChannel || (valid & ChannelAliased) != 0 ? null : BluetoothLe.UnknownAuxiliaryType;
        if (kind == LePdu.Advertising)
        {
            auxiliaryType = flags.Field("auxiliaryType", 0x3000, "AUX_ADV_IND|AUX_CHAIN_IND|AUX_SYNC_IND|AUX_SCAN_RSP");
        }
        else
        {
            flags.Flag("micChecked", 0x1000);
            flags.Flag("micValid", 0x2000);
        }

        uint phy = flags.Field("phy", 0xC000, BluetoothLe.Phys);
        return (valid & Dewhitened) != 0 ? BluetoothLe.Read(ref packet, kind, phy, auxiliaryType) : null;
    }

    /// <summary>Reads what both headers start with, and returns the low byte of the flags, which come last.</summary>
    private static uint Begin(ref Dissector packet, string layer, string summary, int flagsOffset)
    {
        packet.Begin(layer, summary, ByteOrder.LittleEndian);
        uint valid = (uint)Math.Max(0, packet.Peek(flagsOffset));
        packet.UInt8("channel");
        sbyte signal = (sbyte)packet.UInt8(), noise = (sbyte)packet.UInt8();
        if ((valid & SignalValid) != 0)
            packet.NoteSigned("signal", signal);
        if ((valid & NoiseValid) != 0)
            packet.NoteSigned("noise", noise);
        return valid;
    }
}
