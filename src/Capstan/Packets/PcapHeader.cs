namespace Capstan.Packets;

/// <summary>The header of a pcap file, in any of its variants.</summary>
internal sealed record PcapHeader
{
    public const int StandardLength = 24;
    public const int RecordLength = 16;
    public const int NokiaRecordLength = 20;
    public const int ModifiedRecordLength = 24;
    public const int SuseRecordLength = 28;
    public const int SnapLengthOffset = 16;

    /// <summary>libpcap's largest snap length for nearly every link type.</summary>
    public const uint UsualMaxSnapLength = 262_144;

    private const uint MicrosecondMagic = 0xA1B2_C3D4;
    private const uint NanosecondMagic = 0xA1B2_3C4D;
    public const uint ModifiedMagic = 0xA1B2_CD34;
    private const uint IxiaHardwareMagic = 0x1C00_01AC;
    private const uint IxiaSoftwareMagic = 0x1C00_01AB;

    private const uint FcsPresent = 0x0400_0000;
    private const uint FcsPresentIn2021Draft = 0x1000_0000;

    public ByteOrder Order { get; init; }

    public bool IsNanosecond { get; init; }

    public bool IsModified { get; init; }

    public bool IsIxia { get; private init; }

    /// <summary>The bytes before each packet. The magic implies it, except in the variants that only their records reveal.</summary>
    public int RecordHeaderLength
    {
        get => field != 0 ? field : IsModified ? ModifiedRecordLength : RecordLength;
        init;
    }

    public string? Variant => RecordHeaderLength switch
    {
        NokiaRecordLength => "Nokia",
        ModifiedRecordLength => IsModified ? "modified" : "Red Hat 6.1",
        SuseRecordLength => "SuSE 6.3",
        _ => IsIxia ? "Ixia" : null,
    };

    public Version Version { get; private init; } = new(2, 4);

    public (uint First, uint Second) ReservedWords { get; init; }

    public uint SnapLength { get; init; }

    public LinkType LinkType { get; init; }

    /// <summary>In bytes; null if unknown.</summary>
    public int? FcsLength { get; init; }

    /// <summary>Ixia's header ends with the total length of the records.</summary>
    public int Length => IsIxia ? StandardLength + 4 : StandardLength;

    /// <summary>Before 2.3, and in DG/UX's 543.0, a record has the original length first. In 2.3 either can come first.</summary>
    public bool HasSwappedLengths => Version is { Major: 2, Minor: < 3 } or { Major: 543 };

    public bool MayHaveSwappedLengths => Version is { Major: 2, Minor: 3 };

    public TimestampResolution Resolution => IsNanosecond ? TimestampResolution.Nanoseconds : TimestampResolution.Microseconds;

    public static bool IsMagic(ReadOnlySpan<byte> bytes) => OrderOf(bytes) is not null;

    /// <summary>Whether eight bytes are a pcap magic and version, which no plausible record or block starts with.</summary>
    public static bool StartsFile(ReadOnlySpan<byte> bytes) =>
        OrderOf(bytes) is { } order && (order.ReadUInt16(bytes, 4), order.ReadUInt16(bytes, 6)) is (2, <= 4) or (543, 0);

    /// <summary>Whether 16 bytes, where a record in that byte order is due, are the header of another pcap file.</summary>
    /// <remarks>Read as a record, a header has its time zone for the captured length and its accuracy, nearly always 0, for the original one.</remarks>
    public static bool StartsJoinedFile(ReadOnlySpan<byte> record, ByteOrder order) =>
        StartsFile(record) && (order.ReadUInt32(record, 8) is 0 or > UsualMaxSnapLength || order.ReadUInt32(record, 12) == 0);

    /// <summary>Parses 24 bytes that start with a magic.</summary>
    public static PcapHeader Parse(ReadOnlySpan<byte> bytes)
    {
        ByteOrder order = OrderOf(bytes).GetValueOrDefault();
        uint magic = order.ReadUInt32(bytes);
        uint linkWord = order.ReadUInt32(bytes, 20);
        return new PcapHeader
        {
            Order = order,
            IsNanosecond = magic is NanosecondMagic or IxiaHardwareMagic,
            IsModified = magic == ModifiedMagic,
            IsIxia = magic is IxiaHardwareMagic or IxiaSoftwareMagic,
            Version = new Version(order.ReadUInt16(bytes, 4), order.ReadUInt16(bytes, 6)),
            ReservedWords = (order.ReadUInt32(bytes, 8), order.ReadUInt32(bytes, 12)),
            SnapLength = order.ReadUInt32(bytes, SnapLengthOffset),
            LinkType = (LinkType)linkWord,
            FcsLength = (linkWord & FcsPresent) != 0 ? (int)(linkWord >> 28) * 2
                : (linkWord & 0x1FFF_0000) == FcsPresentIn2021Draft ? (int)(linkWord >> 29) * 2
                : null,
        };
    }

    /// <summary>Whether 16 bytes are the header of a record with data, and with nothing odd about it.</summary>
    public bool IsOrdinaryRecord(ReadOnlySpan<byte> record) =>
        Order.ReadUInt32(record, 8) is > 0 and uint captured && Order.ReadUInt32(record, 12) is <= UsualMaxSnapLength and uint original && captured <= original
        && Order.ReadUInt32(record, 4) < (IsNanosecond ? 1_000_000_000 : 1_000_000);

    /// <summary>The standard header with these values.</summary>
    public byte[] Encode()
    {
        byte[] bytes = new byte[StandardLength];
        Order.WriteUInt32(bytes, 0, IsNanosecond ? NanosecondMagic : MicrosecondMagic);
        Order.WriteUInt16(bytes, 4, 2);
        Order.WriteUInt16(bytes, 6, 4);
        Order.WriteUInt32(bytes, 8, ReservedWords.First);
        Order.WriteUInt32(bytes, 12, ReservedWords.Second);
        Order.WriteUInt32(bytes, SnapLengthOffset, SnapLength);
        Order.WriteUInt32(bytes, 20, (uint)LinkType | (FcsLength is { } fcs ? FcsPresent | ((uint)fcs / 2 << 28) : 0));
        return bytes;
    }

    private static ByteOrder? OrderOf(ReadOnlySpan<byte> bytes) =>
        IsKnown(ByteOrder.LittleEndian.ReadUInt32(bytes)) ? ByteOrder.LittleEndian
        : IsKnown(ByteOrder.BigEndian.ReadUInt32(bytes)) ? ByteOrder.BigEndian
        : null;

    private static bool IsKnown(uint magic) => magic is MicrosecondMagic or NanosecondMagic or ModifiedMagic or IxiaHardwareMagic or IxiaSoftwareMagic;
}
