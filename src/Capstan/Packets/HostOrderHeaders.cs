namespace Capstan.Packets;

/// <summary>The few link types whose packets have fields in the byte order of their file, and how to change that order.</summary>
internal static class HostOrderHeaders
{
    /// <summary>Whether libpcap swaps fields of this link type before it runs a filter.</summary>
    public static bool ExistIn(LinkType linkType) =>
        linkType is LinkType.Pflog or LinkType.LinuxSll or LinkType.LinuxSll2 or LinkType.UsbLinux or LinkType.UsbLinuxMmapped or LinkType.Nflog;

    /// <summary>Whether a packet must change with its file's byte order. libpcap leaves an address family alone, and its filters expect the file's order.</summary>
    public static bool FollowFile(LinkType linkType) => ExistIn(linkType) || linkType is LinkType.Null or LinkType.Enc;

    /// <summary>Swaps each such field that was captured whole. <paramref name="order"/> is the order that they have now.</summary>
    public static void Swap(LinkType linkType, Span<byte> packet, ByteOrder order)
    {
        switch (linkType)
        {
            case LinkType.Null or LinkType.Enc when packet.Length >= 4 && order.ReadUInt32(packet) <= ushort.MaxValue:
                // A larger family is in the other order already. ENC goes on with a big-endian SPI, and flags.
                packet.SwapFields(linkType == LinkType.Enc ? [4, 1, 1, 1, 1, 4] : [4]);
                break;
            case LinkType.Pflog when !packet.IsEmpty:
                SwapAt(packet[..Math.Min(packet.Length, packet[0])], 44, [4, 4, 4, 4]);
                break;
            case LinkType.LinuxSll when packet.Length >= 16:
                SwapCan(ByteOrder.BigEndian.ReadUInt16(packet, 14), packet[16..]);
                break;
            case LinkType.LinuxSll2 when packet.Length >= 20:
                SwapCan(ByteOrder.BigEndian.ReadUInt16(packet), packet[20..]);
                break;
            case LinkType.UsbLinux or LinkType.UsbLinuxMmapped:
                SwapUsb(packet, order, isExtended: linkType == LinkType.UsbLinuxMmapped);
                break;
            case LinkType.Nflog when packet.Length >= 4 && packet[1] == 0:
                SwapNflog(packet[4..], order);
                break;
        }
    }

    private static void SwapAt(Span<byte> packet, int offset, ReadOnlySpan<byte> widths) => packet[Math.Min(offset, packet.Length)..].SwapFields(widths);

    private static void SwapCan(ushort protocol, Span<byte> frame)
    {
        const ushort Classic = 0x000C, Fd = 0x000D, Xl = 0x000E;
        if (protocol is Classic or Fd)
            frame.SwapFields([4]);
        else if (protocol == Xl)
            frame.SwapFields([4, 1, 1, 2, 4]);
    }

    private static void SwapUsb(Span<byte> packet, ByteOrder order, bool isExtended)
    {
        bool isIsochronous = packet.Length > 9 && packet[9] == 0;
        uint descriptors = isExtended && isIsochronous && packet.Length >= 64 ? order.ReadUInt32(packet, 60) : 0;
        packet.SwapFields([8, 1, 1, 1, 1, 2, 1, 1, 8, 4, 4, 4, 4]);

        // Other transfers have a USB setup packet here, which is always little-endian.
        if (isIsochronous)
            SwapAt(packet, 40, [4, 4]);
        if (isExtended)
            SwapAt(packet, 48, [4, 4, 4, 4]);
        for (int offset = 64; descriptors > 0 && offset < packet.Length; offset += 16, descriptors--)
            SwapAt(packet, offset, [4, 4, 4]);
    }

    private static void SwapNflog(Span<byte> attributes, ByteOrder order)
    {
        while (attributes.Length >= 4)
        {
            int length = Padding.RoundUp(order.ReadUInt16(attributes));
            attributes.SwapFields([2, 2]);
            if (length < 4 || length > attributes.Length)
                return;
            attributes = attributes[length..];
        }
    }
}
