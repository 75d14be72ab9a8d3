namespace Capstan.Files.Index;

/// <summary>What a key stands for. Each kind has a table of its own, so that a flood of one kind leaves the others exact.</summary>
internal enum KeyKind : byte
{
    /// <summary>An IP protocol, or one of the marks in <see cref="Keys"/>.</summary>
    Protocol,
    LowPort,
    HighPort,
    IPv4,
    IPv6,
}

/// <summary>The numbers under which an index lists packets. Keys have no direction.</summary>
internal static class Keys
{
    /// <summary>Goes up whenever filters or decoders learn to find an address, port or protocol in a new place. Keys of another revision are not used.</summary>
    public const uint Revision = 1;

    public const int Kinds = 5, FirstHighPort = 1024;

    /// <summary>The number of the IP protocol is added to these.</summary>
    public const uint OverIPv4 = 0, OverIPv6 = 256;

    /// <summary>ARP or RARP.</summary>
    public const uint Arp = 512;

    /// <summary>A packet in which any filter may find what its keys do not say.</summary>
    public const uint Doubt = 513;

    /// <summary>The same, for a filter with a keyword that shifts offsets.</summary>
    public const uint DoubtWhenShifted = 514;

    /// <summary>The same, for a filter with <c>vxlan</c> or <c>geneve</c>.</summary>
    public const uint DoubtInTunnel = 515;

    /// <summary>A fragment, at any depth.</summary>
    public const uint Fragment = 516;

    /// <summary>An IP packet inside another.</summary>
    public const uint Tunnel = 517;

    /// <summary>An IPv6 address without its bits 64 to 87, which leaves room for a granule's number in 128 bits.</summary>
    public static UInt128 OfIPv6(UInt128 address) => ((address >> 64) << 40) | ((ulong)address & 0xFF_FFFF_FFFF);
}
