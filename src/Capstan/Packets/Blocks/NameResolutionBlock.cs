using System.Buffers;
using System.Net;
using System.Text;

namespace Capstan.PcapNg;

/// <summary>The names of one address.</summary>
public sealed record NameRecord
{
    /// <summary>Makes the record for an address of any of the four kinds.</summary>
    public NameRecord(ReadOnlyMemory<byte> address, IReadOnlyList<string> names)
    {
        ArgumentNullException.ThrowIfNull(names);
        (Address, Names) = (address, names);
    }

    /// <summary>Makes the record for an IP address.</summary>
    public NameRecord(IPAddress address, params string[] names)
        : this((address ?? throw new ArgumentNullException(nameof(address))).GetAddressBytes(), names)
    {
    }

    /// <summary>4 bytes of IPv4, 16 of IPv6, 6 of EUI-48 or 8 of EUI-64.</summary>
    public ReadOnlyMemory<byte> Address { get; }

    /// <summary>One or more names.</summary>
    public IReadOnlyList<string> Names { get; }

    /// <summary>The address, then its names.</summary>
    public override string ToString() =>
        $"{(Address.Length is 4 or 16 ? new IPAddress(Address.Span).ToString() : OptionCodec.FormatHardwareAddress(Address.ToArray()))} {string.Join(' ', Names)}";
}

/// <summary>The block that gives names to addresses.</summary>
public sealed class NameResolutionBlock : PcapNgBlock
{
    /// <summary>Makes the block.</summary>
    /// <param name="records">The addresses and their names.</param>
    /// <param name="options">Made with <see cref="NameResolutionOptions"/> and <see cref="CommonOptions"/>.</param>
    /// <exception cref="ArgumentException">A record has no name, an address of another length, or over 65,535 bytes.</exception>
    public NameResolutionBlock(IEnumerable<NameRecord> records, IEnumerable<PcapNgOption>? options = null)
        : base(Frame(BlockType.NameResolution, Encode(records), options))
    {
    }

    internal NameResolutionBlock(BlockBytes stored)
        : base(stored)
    {
    }

    /// <summary>The records of the four known kinds. Others stay in the block's bytes.</summary>
    public IReadOnlyList<NameRecord> Records => field ??= Decode();

    /// <summary>The length of the address in each record type.</summary>
    internal static ReadOnlySpan<int> AddressLengths => [-1, 4, 16, 6, 8];

    private protected override int FixedLength => WalkRecords().Position;

    /// <inheritdoc/>
    public override IEnumerable<KeyValuePair<string, object>> GetFields() => [Field("records", Records.Count)];

    private protected override bool IsWellFormed() => !WalkRecords().IsCut;

    // Written anew, the records have zero padding, terminated names and a proper end record, whatever was stored.
    private protected override byte[] CopyFields()
    {
        var output = new ArrayBufferWriter<byte>();
        var walker = new OptionWalker(Body.Span, ByteOrder);
        while (walker.MoveNext())
        {
            bool lacksEnd = walker.Code < AddressLengths.Length && walker.Value.Length > AddressLengths[walker.Code] && walker.Value[^1] != 0;
            OptionList.Append(output, ByteOrder, walker.Code, lacksEnd && walker.Value.Length < ushort.MaxValue ? [.. walker.Value, 0] : walker.Value);
        }

        OptionList.Append(output, ByteOrder, 0, []);
        return output.WrittenSpan.ToArray();
    }

    private protected override void SwapFields(Span<byte> fields)
    {
        var walker = new OptionWalker(fields.ToArray(), ByteOrder);
        while (walker.MoveNext())
            fields[(walker.ValueStart - 4)..].SwapFields([2, 2]);
    }

    private static byte[] Encode(IEnumerable<NameRecord> records)
    {
        ArgumentNullException.ThrowIfNull(records);
        var output = new ArrayBufferWriter<byte>();
        foreach (NameRecord record in records)
        {
            int type = AddressLengths.IndexOf(record.Address.Length);
            byte[] value = [.. record.Address.Span, .. Encoding.UTF8.GetBytes(string.Join('\0', record.Names)), 0];
            if (type < 0 || value.Length < record.Address.Length + 2 || value.Length > ushort.MaxValue)
                throw new ArgumentException("A name record needs an address of 4, 6, 8 or 16 bytes and a name, in at most 65,535 bytes.", nameof(records));
            OptionList.Append(output, ByteOrder.LittleEndian, (ushort)type, value);
        }

        OptionList.Append(output, ByteOrder.LittleEndian, 0, []);
        return output.WrittenSpan.ToArray();
    }

    private List<NameRecord> Decode()
    {
        List<NameRecord> records = [];
        var walker = new OptionWalker(Body.Span, ByteOrder);
        while (walker.MoveNext())
        {
            if (walker.Code >= AddressLengths.Length || walker.Value.Length < AddressLengths[walker.Code])
                continue;
            int length = AddressLengths[walker.Code];
            string[] names = Encoding.UTF8.GetString(walker.Value[length..]).Split('\0', StringSplitOptions.RemoveEmptyEntries);
            if (names.Length > 0)
                records.Add(new NameRecord(Body.Slice(walker.ValueStart, length), names));
        }

        return records;
    }

    private OptionWalker WalkRecords()
    {
        var walker = new OptionWalker(Body.Span, ByteOrder);
        while (walker.MoveNext())
        {
        }

        return walker;
    }
}
