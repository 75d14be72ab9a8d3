using System.Runtime.CompilerServices;
using System.Text;

namespace Capstan.Decoding;

// Reads take the field's name, or null to read without recording, and most take its Labels. "Note" records a value that was worked out.
internal ref partial struct Dissector
{
    public uint UInt8(string? name = null, string? labels = null) => (uint)Number(1, name, labels);

    public uint UInt16(string? name = null, string? labels = null) => (uint)Number(2, name, labels);

    public uint UInt24(string? name = null, string? labels = null) => (uint)Number(3, name, labels);

    public uint UInt32(string? name = null, string? labels = null) => (uint)Number(4, name, labels);

    public ulong UInt64(string? name = null, string? labels = null) => Number(8, name, labels);

    public uint Hex8(string name, string? labels = null) => (uint)Hex(1, name, labels);

    public uint Hex16(string name, string? labels = null) => (uint)Hex(2, name, labels);

    public uint Hex24(string name, string? labels = null) => (uint)Hex(3, name, labels);

    public uint Hex32(string name, string? labels = null) => (uint)Hex(4, name, labels);

    public ulong Hex64(string name) => Hex(8, name, null);

    public int Int8(string name) => (int)Signed(1, name);

    public int Int16(string name) => (int)Signed(2, name);

    public int Int32(string name) => (int)Signed(4, name);

    public long Int64(string name) => Signed(8, name);

    /// <summary>Reads one to four bytes that hold several fields. With a name, the whole number is recorded too.</summary>
    public Bits Bits(int size, string? name = null)
    {
        uint value = (uint)(name is null ? ToNumber(TakePlain(size)) : Hex(size, name, null));
        return BitsOf(value);
    }

    public readonly Bits BitsOf(uint value) => new(_fields, value);

    public ReadOnlySpan<byte> Bytes(string name, long count) => Record(FieldKind.Bytes, name, count);

    /// <summary>A hardware address of any length, shown with colons.</summary>
    public ReadOnlySpan<byte> Mac(string name, long count = 6) => Record(FieldKind.Mac, name, count);

    /// <summary>An IPv4 address of 4 bytes or an IPv6 address of 16. Any other length is shown as bytes.</summary>
    public ReadOnlySpan<byte> Address(string name, long count) => Record(count is 4 or 16 ? FieldKind.Address : FieldKind.Bytes, name, count);

    /// <summary>Text that ends at a NUL or after so many bytes; UTF-8 unless told otherwise.</summary>
    public void Text(string name, long count, Encoding? encoding = null)
    {
        ReadOnlySpan<byte> bytes = Take(count);
        if (WantsFields)
            NoteText(name, (encoding ?? Encoding.UTF8).GetString(bytes).Split('\0', 2)[0]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Note(string name, ulong value, string? labels = null) => _fields?.Add(new Field(FieldKind.Number, name, value, labels));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void NoteHex(string name, ulong value, int digits, string? labels = null) => _fields?.Add(new Field(FieldKind.Hex, name, value, labels, Length: digits));

    public readonly void NoteSigned(string name, long value) => _fields?.Add(new Field(FieldKind.Signed, name, (ulong)value));

    /// <summary>A value that is not finite is left out, since JSON cannot hold it.</summary>
    public readonly void NoteReal(string name, double value)
    {
        if (double.IsFinite(value))
            _fields?.Add(new Field(FieldKind.Real, name, BitConverter.DoubleToUInt64Bits(value)));
    }

    public readonly void NoteFlag(string name, bool isSet) => _fields?.Add(new Field(FieldKind.Flag, name, isSet ? 1u : 0));

    public readonly void NoteText(string name, string text) => _fields?.Add(new Field(FieldKind.Text, name, Text: text));

    public readonly void NoteBytes(string name, scoped ReadOnlySpan<byte> bytes) => _fields?.Add(FieldKind.Bytes, name, bytes);

    public readonly void NoteMac(string name, scoped ReadOnlySpan<byte> bytes) => Record(FieldKind.Mac, name, bytes);

    public readonly void NoteAddress(string name, scoped ReadOnlySpan<byte> bytes) => Record(FieldKind.Address, name, bytes);

    /// <summary>Says what some of the packet's own bytes are, for a caller that changes them. A read with a name does so itself.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void NotePlace(PlaceKind kind, scoped ReadOnlySpan<byte> bytes)
    {
        if (_fields?.Places is { } places && _data.Overlaps(bytes, out int start))
            places.Add(new(kind, start, bytes.Length));
    }

    /// <summary>Reads bytes that name nobody.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> TakePlain(int count)
    {
        ReadOnlySpan<byte> bytes = Take(count);
        NotePlace(PlaceKind.Plain, bytes);
        return bytes;
    }

    /// <summary>Nests the fields up to <see cref="EndGroup"/> under a name.</summary>
    public readonly void BeginGroup(string name) => _fields?.Add(new Field(FieldKind.Group, name));

    /// <summary>Like <see cref="BeginGroup"/>, for one element of a list. The elements must follow each other directly.</summary>
    public readonly void BeginItem(string list) => _fields?.Add(new Field(FieldKind.Item, list));

    public readonly void EndGroup() => _fields?.Add(new Field(FieldKind.End, ""));

    private ulong Number(int size, string? name, string? labels)
    {
        ulong value = ToNumber(TakePlain(size));
        if (name is not null)
            Note(name, value, labels);
        return value;
    }

    private ulong Hex(int size, string name, string? labels)
    {
        // A checksum tells of the bytes that it covers.
        ulong value = ToNumber(WantsFields && name == "checksum" ? Take(size) : TakePlain(size));
        NoteHex(name, value, 2 * size, labels);
        return value;
    }

    private long Signed(int size, string name)
    {
        long value = (long)ToNumber(TakePlain(size)) << (64 - (8 * size)) >> (64 - (8 * size));
        NoteSigned(name, value);
        return value;
    }

    private ReadOnlySpan<byte> Record(FieldKind kind, string name, long count)
    {
        ReadOnlySpan<byte> bytes = Take(count);
        Record(kind, name, bytes);
        return bytes;
    }

    private readonly void Record(FieldKind kind, string name, scoped ReadOnlySpan<byte> bytes)
    {
        if (_fields is null)
            return;
        _fields.Add(kind, name, bytes);
        if (kind != FieldKind.Bytes)
            NotePlace(kind == FieldKind.Mac ? PlaceKind.Mac : PlaceKind.Address, bytes);
    }

    private readonly ulong ToNumber(scoped ReadOnlySpan<byte> bytes)
    {
        ulong value = 0;
        for (int i = 0; i < bytes.Length; i++)
            value = (value << 8) | bytes[Order == ByteOrder.BigEndian ? i : bytes.Length - 1 - i];
        return value;
    }
}
