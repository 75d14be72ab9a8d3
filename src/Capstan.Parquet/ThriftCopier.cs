using Capstan.Printing;

namespace Capstan.Analysis;

/// <summary>Copies a Parquet footer in Thrift's compact protocol, a value at a time, so that some values can be changed on the way.</summary>
internal ref struct ThriftCopier(ReadOnlySpan<byte> source, TextBuffer target)
{
    private const int Stop = 0, True = 1, False = 2, I8 = 3, I16 = 4, I32 = 5, I64 = 6, Real = 7, Binary = 8, List = 9, Struct = 12;
    private const int LongList = 15;

    private int _field;

    /// <summary>The structures of the Parquet format that hold file offsets.</summary>
    private enum Place
    {
        Other,
        RowGroup,
        ColumnChunk,
        ColumnMetaData,
    }

    public ReadOnlySpan<byte> Rest { get; private set; } = source;

    /// <summary>Copies fields of the outermost structure, up to the value of the one with that number.</summary>
    public void CopyUpTo(int field)
    {
        for (int type = CopyFieldHeader(ref _field); _field != field; type = CopyFieldHeader(ref _field))
            CopyValue(type, Place.Other, 0);
    }

    public void ReplaceNumber(long value)
    {
        ReadVarInt();
        WriteVarInt((ulong)value << 1);
    }

    /// <summary>Replaces the start of a list of structures.</summary>
    public void ReplaceListHeader(int count)
    {
        if (Take(1)[0] >> 4 == LongList)
            ReadVarInt();
        WriteByte((Math.Min(count, LongList) << 4) | Struct);
        if (count >= LongList)
            WriteVarInt((ulong)count);
    }

    /// <summary>Copies a row group whose pages have moved that much later in the file.</summary>
    public void CopyRowGroup(long shift) => CopyStruct(Place.RowGroup, shift);

    private static bool IsOffset(Place place, int field) =>
        (place, field) is (Place.RowGroup, 5) or (Place.ColumnChunk, 2 or 4 or 6) or (Place.ColumnMetaData, 9 or 10 or 11 or 14);

    private static Place Inside(Place place, int field) => (place, field) switch
    {
        (Place.RowGroup, 1) => Place.ColumnChunk,
        (Place.ColumnChunk, 3) => Place.ColumnMetaData,
        _ => Place.Other,
    };

    private void CopyStruct(Place place, long shift)
    {
        for (int field = 0; CopyFieldHeader(ref field) is not Stop and int type;)
        {
            // Signed numbers are stored doubled. An offset of 0 stands for none.
            if (IsOffset(place, field))
                WriteVarInt(ReadVarInt() is not 0 and ulong offset ? offset + ((ulong)shift << 1) : 0);
            else
                CopyValue(type, Inside(place, field), shift);
        }
    }

    /// <summary>Returns the field's type.</summary>
    private int CopyFieldHeader(ref int field)
    {
        int header = Copy(1)[0];
        if (header != Stop)
            field = header >> 4 == 0 ? (int)(CopyVarInt() >> 1) : field + (header >> 4);
        return header & 15;
    }

    private void CopyValue(int type, Place place, long shift)
    {
        switch (type)
        {
            case True or False:
                break;
            case I8 or Real:
                Copy(type == Real ? sizeof(double) : 1);
                break;
            case I16 or I32 or I64:
                CopyVarInt();
                break;
            case Binary:
                Copy((int)CopyVarInt());
                break;
            case List:
                CopyList(place, shift);
                break;
            case Struct:
                CopyStruct(place, shift);
                break;
            default:
                throw new InvalidOperationException($"A Parquet footer has a value of Thrift type {type}, which was not expected there.");
        }
    }

    private void CopyList(Place place, long shift)
    {
        int header = Copy(1)[0], type = header & 15;
        for (int left = header >> 4 == LongList ? (int)CopyVarInt() : header >> 4; left > 0; left--)
            CopyValue(type is True or False ? I8 : type, place, shift);
    }

    private ulong CopyVarInt()
    {
        ulong value = ReadVarInt();
        WriteVarInt(value);
        return value;
    }

    private ulong ReadVarInt()
    {
        ulong value = 0;
        for (int bits = 0; ; bits += 7)
        {
            byte part = Take(1)[0];
            value |= (ulong)(part & 0x7F) << bits;
            if (part < 0x80)
                return value;
        }
    }

    private readonly void WriteVarInt(ulong value)
    {
        for (; value >= 0x80; value >>= 7)
            WriteByte((int)(value & 0x7F) | 0x80);
        WriteByte((int)value);
    }

    private readonly void WriteByte(int value) => target.Append([(byte)value]);

    private ReadOnlySpan<byte> Copy(int count)
    {
        target.Append(Rest[..count]);
        return Take(count);
    }

    private ReadOnlySpan<byte> Take(int count)
    {
        ReadOnlySpan<byte> taken = Rest[..count];
        Rest = Rest[count..];
        return taken;
    }
}
