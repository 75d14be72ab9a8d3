using Capstan.Decoding;

namespace Capstan.Editing.Edits;

/// <summary>
/// Puts an Ethernet header in place of a cooked or loopback one, or in front of raw IP. These need no decoder,
/// so every byte after them is kept, even of a protocol that is not decoded or a packet that is cut short.
/// </summary>
internal static class HostHeaders
{
    private const int TypeOffset = 12, AddressLength = 6, MaxLengthField = 1500, FirstEtherType = 0x0600;

    /// <summary>The results of reading a header that are no Ethernet type.</summary>
    private const int NoEtherType = -1, LengthField = -2, WholeFrame = -3;

    /// <summary>False, with the packet unchanged, if it has no such header or that names no Ethernet type.</summary>
    public static bool TryConvert(EditedBatch edited, ref PacketRecord record, LinkType linkType, EditedBatch.OptionEdit removeStale, WarningLog warnings)
    {
        int oldLength = HeaderLength(linkType);
        if (oldLength < 0)
            return false;

        ReadOnlySpan<byte> data = edited.DataOf(record);
        long payloadLength = Math.Max(0, record.OriginalLength - oldLength);
        Span<byte> header = stackalloc byte[EthernetHeader.Length];
        header.Clear();
        bool isCut = data.Length < Math.Max(oldLength, 1);
        if (isCut)
        {
            warnings.Add(CaptureWarningKind.Dropped, "packets that end inside their link-layer header were left with no bytes");
        }
        else
        {
            int type = ReadHeader(linkType, data, header);
            if (type == NoEtherType || (type == LengthField && payloadLength > MaxLengthField))
                return false;
            ByteOrder.BigEndian.WriteUInt16(header, TypeOffset, (ushort)(type == LengthField ? payloadLength : type));
            header = type == WholeFrame ? [] : header;
        }

        ReadOnlySpan<byte> options = EditedBatch.HasOptions(record) ? edited.EditOptions(record, removeStale) : [];
        edited.Replace(ref record, isCut ? [] : header, isCut ? [] : data[oldLength..], options);
        record.OriginalLength = uint.CreateSaturating(payloadLength + header.Length);
        return true;
    }

    private static int HeaderLength(LinkType linkType) => linkType switch
    {
        LinkType.LinuxSll => 16,
        LinkType.LinuxSll2 => 20,
        LinkType.Null or LinkType.Loop => 4,
        LinkType.Raw or LinkType.IPv4 or LinkType.IPv6 => 0,
        _ => -1,
    };

    /// <summary>Fills in the addresses that are known, and returns the type.</summary>
    private static int ReadHeader(LinkType linkType, ReadOnlySpan<byte> data, Span<byte> header) => linkType switch
    {
        LinkType.LinuxSll => ReadCooked(Word(data, 14), Word(data, 2), Word(data, 0), data.Slice(6, Math.Min(8, Word(data, 4))), header),
        LinkType.LinuxSll2 => ReadCooked(Word(data, 0), Word(data, 8), data[10], data.Slice(12, Math.Min(8, (int)data[11])), header),
        LinkType.Null or LinkType.Loop => ReadFamily(data),
        _ => (data[0] >> 4) switch
        {
            4 => (int)EtherTypes.IPv4,
            6 => (int)EtherTypes.IPv6,
            _ => NoEtherType,
        },
    };

    private static int ReadCooked(int protocol, int hardware, int packetType, ReadOnlySpan<byte> source, Span<byte> header)
    {
        const int Broadcast = 1, FrameRelay = 770, Radiotap = 803, Netlink = 824, Novell = 1, AnyFrame = 3, Llc = 4;
        if (packetType == Broadcast)
            header[..AddressLength].Fill(0xFF);
        if (source.Length == AddressLength)
            source.CopyTo(header[AddressLength..]);
        return hardware is FrameRelay or Radiotap or Netlink ? NoEtherType : protocol switch
        {
            >= FirstEtherType => protocol,
            Novell or Llc => LengthField,
            AnyFrame => WholeFrame,
            _ => NoEtherType,
        };
    }

    // A family is small, so the smaller reading is the one in its host's byte order. Some drivers write an Ethernet type instead.
    private static int ReadFamily(ReadOnlySpan<byte> data) => Math.Min(ByteOrder.BigEndian.ReadUInt32(data), ByteOrder.LittleEndian.ReadUInt32(data)) switch
    {
        2 or EtherTypes.IPv4 => (int)EtherTypes.IPv4,
        24 or 28 or 30 or EtherTypes.IPv6 => (int)EtherTypes.IPv6,
        _ => NoEtherType,
    };

    private static int Word(ReadOnlySpan<byte> data, int offset) => ByteOrder.BigEndian.ReadUInt16(data, offset);
}
