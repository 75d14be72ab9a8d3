using System.Buffers.Text;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Text;
using System.Text.Json;

namespace Capstan.Printing;

/// <summary>Builds UTF-8 output without allocating, as printing millions of lines needs.</summary>
/// <param name="budget">What its growth is charged to, if anything.</param>
internal sealed class TextBuffer(TextBudget? budget = null)
{
    private const int FirstCapacity = 256, ShortRun = 32;

    private byte[] _bytes = [];

    public int Length { get; set; }

    /// <summary>How much more it takes without growing.</summary>
    public int Room => _bytes.Length - Length;

    public ReadOnlySpan<byte> Written => _bytes.AsSpan(0, Length);

    public ReadOnlyMemory<byte> Memory => _bytes.AsMemory(0, Length);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TextBuffer Append(char ascii)
    {
        Reserve(1)[0] = (byte)ascii;
        Length++;
        return this;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TextBuffer Append(ReadOnlySpan<byte> utf8)
    {
        utf8.CopyTo(Reserve(utf8.Length));
        Length += utf8.Length;
        return this;
    }

    public TextBuffer Append(string text)
    {
        Length += Encoding.UTF8.GetBytes(text, Reserve(3 * text.Length));
        return this;
    }

    public TextBuffer Append(long number) => Advance(Digits.Write(Reserve(Digits.Room), number));

    public TextBuffer Append(uint number) => Append((ulong)number);

    public TextBuffer Append(int number) => Append((long)number);

    public TextBuffer Append(ulong number) => Advance(Digits.Write(Reserve(Digits.Room), number));

    public TextBuffer Append(double number)
    {
        Utf8Formatter.TryFormat(number, Reserve(32), out int written);
        Length += written;
        return this;
    }

    /// <summary>Fills what was appended from a position on to a width, on its left.</summary>
    public void AlignRight(int start, int width)
    {
        int length = Length - start;
        if (length >= width)
            return;

        Repeat(' ', width - length);
        _bytes.AsSpan(start, length).CopyTo(_bytes.AsSpan(start + width - length));
        _bytes.AsSpan(start, width - length).Fill((byte)' ');
    }

    /// <summary>Changes a byte that was appended.</summary>
    public TextBuffer Replace(int position, char ascii)
    {
        _bytes[position] = (byte)ascii;
        return this;
    }

    public TextBuffer Append(Timestamp time) => Advance(Digits.Write(Reserve(Digits.Room), time));

    /// <summary>Appends the nanoseconds of a second as nine digits.</summary>
    public TextBuffer AppendFraction(uint nanoseconds)
    {
        Digits.WriteNine(Reserve(9), nanoseconds);
        Length += 9;
        return this;
    }

    /// <summary>Appends a number that is not negative, filled on the left to at least a width.</summary>
    public TextBuffer AppendPadded(long number, int width)
    {
        int fill = width - 1;
        for (long bound = 10; fill > 0 && number >= bound; bound *= 10)
            fill--;
        return Repeat(' ', fill).Append(number);
    }

    public TextBuffer Repeat(char ascii, int count)
    {
        count = Math.Max(count, 0);
        Span<byte> target = Reserve(count + ShortRun);
        var run = Vector128.Create((byte)ascii);
        run.CopyTo(target);
        run.CopyTo(target[16..]);
        if (count > ShortRun)
            target[..count].Fill((byte)ascii);
        Length += count;
        return this;
    }

    public TextBuffer AppendHex(ReadOnlySpan<byte> bytes)
    {
        Convert.TryToHexStringLower(bytes, Reserve(2 * bytes.Length), out int written);
        Length += written;
        return this;
    }

    /// <summary>Appends a number in hexadecimal with at least that many digits.</summary>
    public TextBuffer AppendHex(ulong number, int digits)
    {
        digits = Math.Max(digits, (System.Numerics.BitOperations.Log2(number) / 4) + 1);
        Span<byte> target = Reserve(digits);
        for (int index = digits - 1; index >= 0; index--, number >>= 4)
            target[index] = "0123456789abcdef"u8[(int)number & 15];
        Length += digits;
        return this;
    }

    public TextBuffer AppendJson(string text) => Append('"').AppendInsideJson(text).Append('"');

    public TextBuffer AppendInsideJson(string text) => Append(JsonEncodedText.Encode(text).EncodedUtf8Bytes);

    /// <summary>Room for at least that many bytes, which count once added to <see cref="Length"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<byte> Reserve(int count)
    {
        if (_bytes.Length - Length < count)
            Grow(count);
        return _bytes.AsSpan(Length);
    }

    /// <summary>Counts bytes that were written to what <see cref="Reserve"/> gave.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TextBuffer Advance(int count)
    {
        Length += count;
        return this;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Grow(int count)
    {
        int capacity = (int)Math.Min(Array.MaxLength, Math.Max(Math.Max(2L * _bytes.Length, FirstCapacity), (long)Length + count));
        budget?.Spend(capacity - _bytes.Length);
        Array.Resize(ref _bytes, capacity);
    }
}
