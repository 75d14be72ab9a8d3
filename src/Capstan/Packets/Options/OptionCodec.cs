using System.Buffers.Binary;
using System.Globalization;
using System.Net;
using System.Net.NetworkInformation;
using System.Numerics;
using System.Text;
using Capstan.PcapNg;

namespace Capstan.Packets.Options;

/// <summary>How one kind of option value is stored. Reading and writing are little-endian; <c>Swap</c> gives the other order.</summary>
internal sealed record OptionCodec<T>(
    Func<ReadOnlySpan<byte>, bool> Accepts, Func<ReadOnlySpan<byte>, T> Read, Func<T, byte[]> Write, Action<Span<byte>>? Swap = null)
    where T : notnull
{
    public Func<T, string> Format { get; init; } = static value => Convert.ToString(value, CultureInfo.InvariantCulture) ?? "";

    public OptionCodec<TOther> As<TOther>(Func<T, TOther> from, Func<TOther, T> to)
        where TOther : notnull => new(Accepts, bytes => from(Read(bytes)), value => Write(to(value)), Swap);
}

internal static class OptionCodec
{
    public static OptionCodec<string> Text { get; } = new(static _ => true, ReadText, Encoding.UTF8.GetBytes);

    public static OptionCodec<ulong> Ticks => Words.As(static words => ((ulong)words.First << 32) | words.Second, static ticks => ((uint)(ticks >> 32), (uint)ticks));

    public static OptionCodec<(uint First, uint Second)> Words => new(
        static value => value.Length == 8,
        static value => (BinaryPrimitives.ReadUInt32LittleEndian(value), BinaryPrimitives.ReadUInt32LittleEndian(value[4..])),
        static words => [.. Bytes(words.First), .. Bytes(words.Second)],
        static value => value.SwapFields([4, 4]));

    public static OptionCodec<TNumber> Number<TNumber>()
        where TNumber : IBinaryInteger<TNumber> => new(
        static value => value.Length == TNumber.Zero.GetByteCount(),
        static value => TNumber.ReadLittleEndian(value, isUnsigned: !TNumber.IsNegative(TNumber.AllBitsSet)),
        Bytes,
        static value => value.Reverse());

    public static OptionCodec<IPAddress> Address(int length) =>
        new(value => value.Length == length, static value => new IPAddress(value), static address => address.GetAddressBytes());

    public static OptionCodec<PhysicalAddress> HardwareAddress(int length) =>
        new(value => value.Length == length, static value => new PhysicalAddress(value.ToArray()), static address => address.GetAddressBytes())
        {
            Format = static address => FormatHardwareAddress(address.GetAddressBytes()),
        };

    public static OptionCodec<CustomValue> Custom(bool isText) => new(
        static value => value.Length >= 4,
        static value => new CustomValue(BinaryPrimitives.ReadUInt32LittleEndian(value), value[4..].ToArray()),
        static custom => [.. Bytes(custom.EnterpriseNumber), .. custom.Data.Span],
        static value => value.SwapFields([4]))
    {
        Format = custom => $"enterprise {custom.EnterpriseNumber}: {(isText ? ReadText(custom.Data.Span) : Convert.ToHexStringLower(custom.Data.Span))}",
    };

    /// <summary>A value whose first byte says what the rest is.</summary>
    public static OptionCodec<TaggedValue> Tagged(Func<byte, int, bool> accepts, Func<TaggedValue, string> format, Action<Span<byte>>? swap = null) => new(
        value => !value.IsEmpty && accepts(value[0], value.Length - 1),
        static value => new TaggedValue(value[0], value[1..].ToArray()),
        static tagged => [tagged.Kind, .. tagged.Data.Span],
        swap)
    {
        Format = format,
    };

    /// <summary>Decodes UTF-8 up to the first NUL, with U+FFFD for what is not UTF-8.</summary>
    public static string ReadText(ReadOnlySpan<byte> value) => Encoding.UTF8.GetString(value.IndexOf((byte)0) is >= 0 and int end ? value[..end] : value);

    public static string FormatHardwareAddress(byte[] address) => BitConverter.ToString(address).Replace('-', ':').ToLowerInvariant();

    /// <summary>The little-endian bytes of a number.</summary>
    public static byte[] Bytes<TNumber>(TNumber number)
        where TNumber : IBinaryInteger<TNumber>
    {
        byte[] bytes = new byte[number.GetByteCount()];
        number.WriteLittleEndian(bytes);
        return bytes;
    }
}
