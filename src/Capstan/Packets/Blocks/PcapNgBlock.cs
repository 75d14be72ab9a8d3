namespace Capstan.PcapNg;

/// <summary>
/// A pcapng block. It owns its stored bytes and never changes, so writing it back loses nothing.
/// Known types are subclasses; unknown, local-use and malformed blocks are instances of this class itself.
/// </summary>
public class PcapNgBlock
{
    /// <summary>The type and the two lengths.</summary>
    internal const int FrameLength = 12;

    private OptionList? _options;

    internal PcapNgBlock(BlockBytes stored) => (Bytes, ByteOrder) = stored;

    /// <summary>The type code.</summary>
    public BlockType Type => (BlockType)ByteOrder.ReadUInt32(Bytes);

    /// <summary>What the type is called, such as <c>Enhanced Packet</c> or <c>Local Use</c>.</summary>
    public string Name => BlockNames.Of(Type);

    /// <summary>The byte order of its numbers.</summary>
    public ByteOrder ByteOrder { get; }

    /// <summary>Its size in the file.</summary>
    public int Length => Bytes.Length;

    /// <summary>Everything between the leading and the trailing length.</summary>
    public ReadOnlyMemory<byte> Body => Bytes.AsMemory(8, Bytes.Length - FrameLength);

    /// <summary>Where it starts in the uncompressed file; -1 if it was not read from one.</summary>
    public long Offset { get; internal set; } = -1;

    /// <summary>Its options; none for a type whose layout does not say where they start.</summary>
    public OptionList Options => _options ??= OptionList.Parse(Body[FixedLength..], ByteOrder, Type);

    /// <summary>The interface that it declares or refers to, if it was read forwards from a file.</summary>
    public CaptureInterface? Interface { get; internal set; }

    internal byte[] Bytes { get; }

    internal ReadOnlySpan<byte> OptionBytes => Body.Span[FixedLength..];

    internal CaptureSection? Section { get; set; }

    /// <summary>Its position in <see cref="CaptureSection.Carried"/>, or -1.</summary>
    internal int CarriedIndex { get; set; } = -1;

    /// <summary>Whether its layout is unknown, so that its byte order cannot be changed.</summary>
    internal bool IsOpaque => GetType() == typeof(PcapNgBlock);

    /// <summary>The bytes of the body that come before the options.</summary>
    private protected virtual int FixedLength => Body.Length;

    /// <summary>The widths of the numbers that start the body.</summary>
    private protected virtual ReadOnlySpan<byte> FieldWidths => [];

    /// <summary>Makes a little-endian block of any type from its body, which is padded with zeros. The body is not interpreted.</summary>
    public static PcapNgBlock Create(BlockType type, ReadOnlySpan<byte> body) => new(Frame(type, body, null));

    /// <summary>Its name and the fields of its body, other than options, as text. Control characters are not escaped.</summary>
    public override string ToString() => string.Join(", ", GetFields().Select(field => $"{field.Key} {field.Value}").Prepend(Name));

    /// <summary>The fields of its body, other than options and bulk data, by name. Each is a string, a <see cref="bool"/> or a <see cref="long"/>.</summary>
    public virtual IEnumerable<KeyValuePair<string, object>> GetFields() => [];

    /// <summary>Wraps stored bytes in the class for their type, or in this class if they do not have that type's layout.</summary>
    internal static PcapNgBlock Parse(BlockBytes stored)
    {
        PcapNgBlock? typed = (BlockType)stored.Order.ReadUInt32(stored.Bytes) switch
        {
            BlockType.SectionHeader => new SectionHeaderBlock(stored),
            BlockType.InterfaceDescription => new InterfaceDescriptionBlock(stored),
            BlockType.EnhancedPacket or BlockType.SimplePacket or BlockType.ObsoletePacket => new PacketBlock(stored),
            BlockType.NameResolution => new NameResolutionBlock(stored),
            BlockType.InterfaceStatistics => new InterfaceStatisticsBlock(stored),
            BlockType.SystemdJournal => new JournalBlock(stored),
            BlockType.DecryptionSecrets => new DecryptionSecretsBlock(stored),
            BlockType.Custom or BlockType.CustomDoNotCopy => new CustomBlock(stored),
            BlockType.DarwinProcess => new DarwinProcessBlock(stored),
            _ => null,
        };
        return typed?.IsWellFormed() == true ? typed : new PcapNgBlock(stored);
    }

    /// <summary>The bytes of this block in a byte order and with other options, laid out as a writer must.</summary>
    internal byte[] Rebuild(ByteOrder order, IEnumerable<PcapNgOption> options)
    {
        byte[] fields = CopyFields();
        if (order != ByteOrder)
            SwapFields(fields);
        return Frame(Type, fields, options, order).Bytes;
    }

    private protected static BlockBytes Frame(
        BlockType type, ReadOnlySpan<byte> fields, IEnumerable<PcapNgOption>? options, ByteOrder order = ByteOrder.LittleEndian)
    {
        byte[] encoded = options is null ? [] : OptionList.Encode(options, order, type);
        byte[] bytes = new byte[FrameLength + Padding.RoundUp(fields.Length) + encoded.Length];
        order.WriteUInt32(bytes, 0, (uint)type);
        order.WriteUInt32(bytes, 4, (uint)bytes.Length);
        fields.CopyTo(bytes.AsSpan(8));
        encoded.CopyTo(bytes, bytes.Length - 4 - encoded.Length);
        order.WriteUInt32(bytes, bytes.Length - 4, (uint)bytes.Length);
        return new(bytes, order);
    }

    private protected static KeyValuePair<string, object> Field(string name, long value) => new(name, value);

    private protected static KeyValuePair<string, object> Field(string name, string value) => new(name, value);

    private protected uint ReadUInt32(int offset) => ByteOrder.ReadUInt32(Body.Span, offset);

    private protected virtual bool IsWellFormed() => FixedLength <= Body.Length;

    private protected virtual byte[] CopyFields() => Body[..FixedLength].ToArray();

    private protected virtual void SwapFields(Span<byte> fields) => fields.SwapFields(FieldWidths);
}
