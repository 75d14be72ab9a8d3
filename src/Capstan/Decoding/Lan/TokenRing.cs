namespace Capstan.Decoding;

/// <summary>An IEEE 802.5 frame, with its source route.</summary>
internal static class TokenRing
{
    private const uint LlcFrame = 1;

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("tokenRing", "type sourceRouted");
        Bits access = packet.Bits(1, "accessControl");
        access.Field("priority", 0xE0);
        access.Flag("frame", 0x10);
        access.Flag("monitor", 0x08);
        access.Field("reservation", 0x07);
        Bits control = packet.Bits(1, "frameControl");
        uint type = control.Field("type", 0xC0, "MAC|LLC");
        control.Field("attention", 0x0F);
        packet.Mac("destination");

        // The first bit of the source announces a route, and is no part of the address.
        bool isRouted = packet.Peek() >= 0x80;
        if (packet.TakePlain(1) is [var first] && packet.Take(5) is [_, ..] others)
        {
            packet.NoteMac("source", [(byte)(first & 0x7F), others[0], others[1], others[2], others[3], others[4]]);
            packet.NotePlace(PlaceKind.Mac, others);
        }

        packet.NoteFlag("sourceRouted", isRouted);
        if (isRouted)
            ReadRoute(ref packet);
        return type == LlcFrame ? Llc.Decode : null;
    }

    private static void ReadRoute(ref Dissector packet)
    {
        int start = packet.Position;
        Bits control = packet.Bits(2);
        control.Field("broadcast", 0xE000, "none|4=all routes|all routes|single route|single route");
        uint length = control.Field("routeLength", 0x1F00);
        control.Field("routeDirection", 0x0080, "forward|backward");
        control.Field("largestFrame", 0x0070, "516|1500|2052|4472|8144|11407|17800|65535");
        for (int offset = 2; offset + 2 <= length; offset += 2)
        {
            packet.BeginItem("route");
            Bits hop = packet.Bits(2);
            hop.Field("ring", 0xFFF0);
            hop.Field("bridge", 0x000F);
            packet.EndGroup();
        }

        packet.SkipTo(start + length);
    }
}
