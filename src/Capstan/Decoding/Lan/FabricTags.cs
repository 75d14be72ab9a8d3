namespace Capstan.Decoding;

/// <summary>The short headers that switches put behind a frame's addresses, each after the Ethernet type that announces it.</summary>
internal static class FabricTags
{
    /// <summary>Cisco's tag between a fabric extender and its switch.</summary>
    public static Decoder? DecodeVnTag(ref Dissector packet)
    {
        packet.Begin("vnTag", "sourceInterface destinationInterface");
        Bits tag = packet.Bits(4);
        tag.Field("direction", 0x8000_0000, "to bridge|from bridge");
        tag.Flag("pointer", 0x4000_0000);
        tag.Field("destinationInterface", 0x3FFF_0000);
        tag.Flag("looped", 0x8000);
        tag.Field("version", 0x3000);
        tag.Field("sourceInterface", 0x0FFF);
        return Ethernet.ReadTypeOrLength(ref packet);
    }

    /// <summary>The standard form of that tag (IEEE 802.1BR).</summary>
    public static Decoder? DecodeETag(ref Dissector packet)
    {
        packet.Begin("eTag", "channel");
        Bits tag = packet.Bits(4);
        tag.Field("priority", 0xE000_0000);
        tag.Flag("dropEligible", 0x1000_0000);
        tag.Field("ingressChannel", 0x0FFF_0000);
        tag.Field("group", 0x3000);
        tag.Field("channel", 0x0FFF);
        packet.UInt8("ingressChannelExtension");
        packet.UInt8("channelExtension");
        return Ethernet.ReadTypeOrLength(ref packet);
    }

    public static Decoder? DecodeFabricPath(ref Dissector packet)
    {
        packet.Begin("fabricPath", "forwardingTag");
        Bits tag = packet.Bits(2);
        tag.Field("forwardingTag", 0xFFC0);
        tag.Field("ttl", 0x003F);
        return Ethernet.Decode;
    }

    /// <summary>The service tag of provider backbone bridges (IEEE 802.1ah), which the customer's whole frame follows.</summary>
    public static Decoder? DecodeBackbone(ref Dissector packet)
    {
        packet.Begin("pbb", "service");
        Bits tag = packet.Bits(4);
        tag.Field("priority", 0xE000_0000);
        tag.Flag("dropEligible", 0x1000_0000);
        tag.Flag("usesCustomerAddresses", 0x0800_0000);
        tag.Field("service", 0x00FF_FFFF);
        return Ethernet.Decode;
    }

    /// <summary>The 48 bits of nanoseconds that a Cisco Nexus switch adds.</summary>
    public static Decoder? DecodeTimeTag(ref Dissector packet)
    {
        packet.Begin("ttag", "nanoseconds");
        packet.Note("nanoseconds", ((ulong)packet.UInt16() << 32) | packet.UInt32());
        return Ethernet.ReadTypeOrLength(ref packet);
    }

    /// <summary>Cisco's metadata, which holds a TrustSec security group.</summary>
    public static Decoder? DecodeMetadata(ref Dissector packet)
    {
        packet.Begin("ciscoMetadata", "securityGroup");
        ReadMetadata(ref packet);
        return Ethernet.ReadTypeOrLength(ref packet);
    }

    /// <summary>In GRE, the type comes first.</summary>
    public static Decoder? DecodeMetadataInGre(ref Dissector packet)
    {
        packet.Begin("ciscoMetadata", "securityGroup");
        Decoder? next = EtherTypes.Read(ref packet);
        ReadMetadata(ref packet);
        return next;
    }

    private static void ReadMetadata(ref Dissector packet)
    {
        packet.UInt8("version");
        packet.UInt8("units");
        packet.Hex16("option");
        packet.UInt16("securityGroup");
    }
}
