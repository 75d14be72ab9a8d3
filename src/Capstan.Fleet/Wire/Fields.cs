using System.Buffers;
using System.Buffers.Binary;
using System.Text;

namespace Capstan.Fleet.Wire;

/// <summary>Writes a message: a mark with the version, and then fields. Numbers take 8 bytes, little-endian; a text follows its length.</summary>
internal sealed class FieldWriter
{
    /// <summary>A later version that an older reader cannot use gets another last byte. One that only adds fields at the end does not.</summary>
    public static ReadOnlySpan<byte> Mark => "CPF\x01"u8;

    private readonly ArrayBufferWriter<byte> _bytes = new(256);

    public FieldWriter() => _bytes.Write(Mark);

    public ReadOnlyMemory<byte> Written => _bytes.WrittenMemory;

    public FieldWriter Numbers(params ReadOnlySpan<long> numbers)
    {
        foreach (long number in numbers)
        {
            BinaryPrimitives.WriteInt64LittleEndian(_bytes.GetSpan(sizeof(long)), number);
            _bytes.Advance(sizeof(long));
        }

        return this;
    }

    public FieldWriter Flag(bool isSet) => Numbers(isSet ? 1 : 0);

    public FieldWriter Time(Timestamp? time) => Numbers(time is { } known ? Math.Max(long.MinValue + 1, long.CreateSaturating(known.UnixNanoseconds)) : long.MinValue);

    public FieldWriter Bytes(ReadOnlySpan<byte> bytes)
    {
        Numbers(bytes.Length)._bytes.Write(bytes);
        return this;
    }

    /// <summary>It is cut to so many characters.</summary>
    public FieldWriter Text(string text, int longest = FieldReader.LongestText) => Bytes(Encoding.UTF8.GetBytes(text[..Math.Min(text.Length, longest)]));

    public FieldWriter List<T>(IReadOnlyCollection<T> items, Action<T> write)
    {
        Numbers(items.Count);
        foreach (T item in items)
            write(item);
        return this;
    }
}

/// <summary>Reads the fields of a message that is not trusted. Nothing is allocated for a length that the bytes do not bear out.</summary>
internal sealed class FieldReader(ReadOnlyMemory<byte> bytes)
{
    public const int LongestText = 1000;

    private ReadOnlyMemory<byte> _rest = bytes;

    /// <summary>Null if the message is of another version, or is malformed.</summary>
    public static T? Parse<T>(ReadOnlyMemory<byte> message, Func<FieldReader, T> read)
        where T : class
    {
        try
        {
            return message.Span.StartsWith(FieldWriter.Mark) ? read(new(message[FieldWriter.Mark.Length..])) : null;
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }

    public long Number(long least = long.MinValue, long most = long.MaxValue) =>
        BinaryPrimitives.ReadInt64LittleEndian(Take(sizeof(long)).Span) is var number && number >= least && number <= most ? number : throw new InvalidDataException();

    public bool Flag() => Number(0, 1) == 1;

    public Timestamp? Time() => Number() is not long.MinValue and long time ? new Timestamp(time) : null;

    public T Choice<T>()
        where T : struct, Enum => Enum.GetValues<T>() is var values ? values[Number(0, values.Length - 1)] : default;

    public ReadOnlyMemory<byte> Bytes(int longest) => Take((int)Number(0, longest));

    /// <summary>A character takes up to three bytes.</summary>
    public string Text(int longest = LongestText) =>
        Encoding.UTF8.GetString(Bytes(3 * longest).Span) is var text && text.Length <= longest ? text : throw new InvalidDataException();

    public List<T> List<T>(int most, Func<T> read)
    {
        List<T> items = [];
        for (long count = Number(0, most); count > 0; count--)
            items.Add(read());
        return items;
    }

    private ReadOnlyMemory<byte> Take(int length)
    {
        ReadOnlyMemory<byte> taken = length <= _rest.Length ? _rest[..length] : throw new InvalidDataException();
        _rest = _rest[length..];
        return taken;
    }
}
