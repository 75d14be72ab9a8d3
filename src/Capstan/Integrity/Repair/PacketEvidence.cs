namespace Capstan.Integrity.Repair;

/// <summary>What the bytes of packets say about their link type, and about whether they are whole.</summary>
internal static class PacketEvidence
{
    public const int SampleSize = 64;

    /// <summary>The commonest first, which wins a tie.</summary>
    private static readonly LinkType[] Candidates =
    [
        .. ((string[])["ETHERNET", "LINUX_SLL", "LINUX_SLL2", "RAW", "NULL", "IEEE802_11_RADIOTAP", "PPI", "PPP", "C_HDLC", "IEEE802_11", "NFLOG", "PFLOG", "FDDI"])
            .Select(LinkTypes.Parse),
    ];

    public static string NameOf(ByteOrder order) => order == ByteOrder.LittleEndian ? "little-endian" : "big-endian";

    public static (LinkType LinkType, string Basis) ChooseLinkType(LinkType? given, List<byte[]> sample, ByteOrder order)
    {
        if (given is { } stated)
            return (stated, $"link type {LinkTypes.NameOf(stated)} as given");
        LinkType best = Candidates.MaxBy(candidate => sample.Sum(data => Score(data, candidate, order)));
        return (best, $"link type {LinkTypes.NameOf(best)}, with which {CountIP(sample, best, order)} of {sample.Count} packets decode as IP");
    }

    public static int CountIP(List<byte[]> sample, LinkType linkType, ByteOrder order) => sample.Count(data => Decode(data, linkType, order).IPVersion != 0);

    /// <summary>Whether an IP packet fills the data to its end, and its TCP, UDP or ICMP checksum is right.</summary>
    public static bool HasGoodChecksum(ReadOnlySpan<byte> data, LinkType linkType, ByteOrder order)
    {
        const int Icmp = 1, Tcp = 6, Udp = 17, IcmpV6 = 58;
        DecodedPacket packet = Decode(data, linkType, order);
        int protocol = (int)packet.Protocol;
        if (packet.IPVersion == 0 || protocol is not (Icmp or Tcp or Udp or IcmpV6))
            return false;

        ReadOnlySpan<byte> ip = data[packet.Found.IP..];
        int headerLength = packet.IPVersion == 4 ? (ip[0] & 15) * 4 : 40;
        if (ip.Length <= Math.Max(headerLength, 20))
            return false;
        int length = packet.IPVersion == 4 ? ByteOrder.BigEndian.ReadUInt16(ip, 2) : headerLength + ByteOrder.BigEndian.ReadUInt16(ip, 4);
        long pseudoHeader = protocol == Icmp ? 0 : Sum(packet.SourceAddress) + Sum(packet.DestinationAddress) + protocol + length - headerLength;
        return length == ip.Length && pseudoHeader + Sum(ip[headerLength..]) is > 0 and long sum && sum % 0xFFFF == 0;
    }

    private static DecodedPacket Decode(ReadOnlySpan<byte> data, LinkType linkType, ByteOrder order) => new(data, (uint)data.Length, linkType, order, tunnels: null);

    private static int Score(byte[] data, LinkType linkType, ByteOrder order)
    {
        DecodedPacket packet = Decode(data, linkType, order);
        if (packet.IPVersion != 0)
            return packet.HasPorts ? 6 : 4;
        if (packet.Problem is not null)
            return 0;

        // Most headers accept any bytes. These two state a version and their own length.
        return LinkTypes.NameOf(linkType) is "IEEE802_11_RADIOTAP" or "PPI" && data is [0, _, >= 8, 0, ..] ? 2 : linkType == LinkType.Ethernet ? 1 : 0;
    }

    private static long Sum(ReadOnlySpan<byte> bytes)
    {
        long sum = 0;
        for (int index = 0; index < bytes.Length; index++)
            sum += index % 2 == 0 ? bytes[index] << 8 : bytes[index];
        return sum;
    }
}
