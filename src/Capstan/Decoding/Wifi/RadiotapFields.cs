namespace Capstan.Decoding;

/// <summary>The standard radiotap fields, by their bit in the presence word. Rates are in Mb/s, and powers in dBm unless the name says dB.</summary>
internal static class RadiotapFields
{
    private static readonly string[] HeWords = ["data1", "data2", "data3", "data4", "data5", "data6"];
    private static readonly string[] VhtFlags = ["stbc", "noTxopPowerSave", "shortGuardInterval", "symbolDisambiguation", "ldpcExtraSymbol", "beamformed"];

    public static void Read(ref Dissector packet, int field)
    {
        switch (field)
        {
            case 0: packet.UInt64("macTime"); break;
            case 1: packet.Bits(1, "flags").Flags("contentionFree", "shortPreamble", "wep", "fragmented", "hasFcs", "dataPad", "badFcs", "shortGuardInterval"); break;
            case 2: packet.NoteReal("rate", packet.UInt8() / 2.0); break;
            case 3: Radiotap.ReadChannel(ref packet); break;
            case 4: packet.UInt8("hopSet"); packet.UInt8("hopPattern"); break;
            case 5: packet.Int8("signal"); break;
            case 6: packet.Int8("noise"); break;
            case 7: packet.UInt16("lockQuality"); break;
            case 8: packet.UInt16("txAttenuation"); break;
            case 9: packet.UInt16("txAttenuationDb"); break;
            case 10: packet.Int8("txPower"); break;
            case 11: packet.UInt8("antenna"); break;
            case 12: packet.UInt8("signalDb"); break;
            case 13: packet.UInt8("noiseDb"); break;
            case 14: packet.Bits(2, "rxFlags").Flags(null, "badPlcp"); break;
            case 15: packet.Bits(2, "txFlags").Flags("txFailed", "usedCts", "usedRts", "noAck", "keepsSequence", "keepsOrder"); break;
            case 16: packet.UInt8("rtsRetries"); break;
            case 17: packet.UInt8("dataRetries"); break;
            case 18: ReadExtendedChannel(ref packet); break;
            case 19: ReadMcs(ref packet); break;
            case 20: ReadAmpdu(ref packet); break;
            case 21: ReadVht(ref packet); break;
            case 22: ReadTimestamp(ref packet); break;
            case 23: ReadHe(ref packet); break;
            case 24: packet.Bytes("heMu", 12); break;
            case 25: packet.Bytes("heMuOtherUser", 6); break;
            case 26: packet.UInt8("emptyFrame", "sounding|not captured|0xFF=vendor"); break;
            case 27: ReadLegacySignal(ref packet); break;
        }
    }

    private static void ReadExtendedChannel(ref Dissector packet)
    {
        packet.BeginGroup("extendedChannel");
        packet.Hex32("flags");
        packet.UInt16("frequency");
        packet.UInt8("channel");
        packet.UInt8("maxPower");
        packet.EndGroup();
    }

    private static void ReadMcs(ref Dissector packet)
    {
        packet.BeginGroup("mcs");
        uint known = packet.Hex8("known");
        Bits flags = packet.Bits(1, "flags"), index = packet.Bits(1);
        if ((known & 0x01) != 0)
            flags.Field("bandwidth", 0x03, "20 MHz|40 MHz|lower 20 MHz|upper 20 MHz");
        if ((known & 0x02) != 0)
            index.Field("index", 0xFF);
        if ((known & 0x04) != 0)
            flags.Flag("shortGuardInterval", 0x04);
        if ((known & 0x08) != 0)
            flags.Flag("greenfield", 0x08);
        if ((known & 0x10) != 0)
            flags.Flag("ldpc", 0x10);
        if ((known & 0x20) != 0)
            flags.Field("stbcStreams", 0x60);
        packet.EndGroup();
    }

    private static void ReadAmpdu(ref Dissector packet)
    {
        packet.BeginGroup("ampdu");
        packet.UInt32("reference");
        Bits flags = packet.Bits(2, "flags");
        flags.Flags("reportsEmpty", IfKnown(0x01, "empty"), "lastKnown", IfKnown(0x04, "last"), "badDelimiterCrc", "delimiterCrcKnown");
        flags.Flags(null, null, null, null, null, null, IfKnown(0x80, "endOfFrame"), "endOfFrameKnown");
        packet.Bits(1, IfKnown(0x20, "delimiterCrc"));
        packet.EndGroup();

        string? IfKnown(uint bit, string name) => (flags.Value & bit) != 0 ? name : null;
    }

    private static void ReadVht(ref Dissector packet)
    {
        packet.BeginGroup("vht");
        uint known = packet.Hex16("known");
        Bits flags = packet.Bits(1, "flags");
        for (int bit = 0; bit < VhtFlags.Length; bit++)
        {
            if ((known & (1u << bit)) != 0)
                flags.Flag(VhtFlags[bit], 1u << bit);
        }

        packet.UInt8((known & 0x40) != 0 ? "bandwidth" : null, "20 MHz|40 MHz|4=80 MHz|11=160 MHz");
        for (uint user = 0; user < 4; user++)
        {
            Bits rate = packet.Bits(1);
            if ((rate.Value & 0x0F) == 0)
                continue;
            packet.BeginItem("users");
            packet.Note("user", user);
            rate.Field("mcs", 0xF0);
            rate.Field("streams", 0x0F);
            packet.EndGroup();
        }

        packet.Hex8("coding");
        packet.UInt8((known & 0x80) != 0 ? "groupId" : null);
        packet.UInt16((known & 0x100) != 0 ? "partialAssociationId" : null);
        packet.EndGroup();
    }

    private static void ReadTimestamp(ref Dissector packet)
    {
        packet.BeginGroup("timestamp");
        packet.UInt64("value");
        packet.UInt16((packet.Peek(3) & 0x02) != 0 ? "accuracy" : null);
        Bits sampling = packet.Bits(1);
        sampling.Field("unit", 0x0F, "milliseconds|microseconds|nanoseconds");
        sampling.Field("position", 0xF0);
        packet.Hex8("flags");
        packet.EndGroup();
    }

    private static void ReadHe(ref Dissector packet)
    {
        packet.BeginGroup("he");
        foreach (string name in HeWords)
            packet.Hex16(name);
        packet.EndGroup();
    }

    private static void ReadLegacySignal(ref Dissector packet)
    {
        packet.BeginGroup("legacySignal");
        uint known = packet.Hex16("known");
        Bits signal = packet.Bits(2);
        if ((known & 0x01) != 0)
            signal.Field("rate", 0x000F);
        if ((known & 0x02) != 0)
            signal.Field("length", 0xFFF0);
        packet.EndGroup();
    }
}
