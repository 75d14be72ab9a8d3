using Capstan.Building;

namespace Capstan;

/// <summary>What a checksum says of its packet.</summary>
public enum ChecksumStatus
{
    /// <summary>There is none, or Capstan does not verify this protocol's.</summary>
    None,

    /// <summary>It is right.</summary>
    Good,

    /// <summary>It is wrong.</summary>
    Bad,

    /// <summary>The packet was captured on its sender, before the network card filled the checksum in. That is no fault.</summary>
    Offloaded,

    /// <summary>The packet is cut, or is a fragment.</summary>
    Unverifiable,
}

/// <summary>Verifies checksums, and knows those that were left to the network card. It allocates nothing.</summary>
public static class PacketChecksums
{
    /// <summary>Verifies the checksum of the IPv4 header. IPv6 has none.</summary>
    public static ChecksumStatus VerifyIPChecksum(this in DecodedPacket packet) =>
        packet.IPVersion == 0 ? ChecksumStatus.None : LayerChecksums.VerifyHeader(packet.Data, IPLayer.Of(packet.Found));

    /// <summary>Verifies the checksum of TCP, UDP, ICMP, ICMPv6, IGMP, GRE or SCTP.</summary>
    public static ChecksumStatus VerifyTransportChecksum(this in DecodedPacket packet) =>
        packet.IPVersion == 0 ? ChecksumStatus.None : LayerChecksums.VerifyUpper(packet.Data, IPLayer.Of(packet.Found));
}
