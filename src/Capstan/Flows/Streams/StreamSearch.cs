using System.Buffers;
using Capstan.Flows.Patterns;

namespace Capstan.Flows.Streams;

/// <summary>A search through one side's stream, across the borders of its pieces.</summary>
/// <remarks>
/// Plain bytes need only the tail of the last piece. An expression cannot be resumed, so it is run on windows that overlap.
/// They lie at fixed places in the stream, so the answer does not depend on how the stream was cut.
/// </remarks>
internal sealed class StreamSearch(PayloadPattern pattern)
{
    /// <summary>A match of an expression is always found if it is no longer than this.</summary>
    public const int Overlap = 4 << 10;

    public const int Window = 16 << 10;

    private byte[] _kept = [];
    private int _length;

    /// <summary>1 if the first kept byte is only what comes before the window, else 0.</summary>
    private int _start;

    /// <summary>A bit for each term that is yet to be found.</summary>
    private int _missing = AllOf(pattern);

    /// <summary>About how much memory it holds.</summary>
    public int HeldBytes => _kept.Length;

    /// <summary>Takes the next bytes, and says whether the pattern has been found.</summary>
    /// <param name="search">Null at the start, and then as the last call left it.</param>
    /// <param name="pattern">What to look for.</param>
    /// <param name="data">The bytes.</param>
    /// <param name="isStart">Whether they are the first of the stream or datagram.</param>
    public static bool Add(ref StreamSearch? search, PayloadPattern pattern, ReadOnlySpan<byte> data, bool isStart)
    {
        if (data.IsEmpty)
            return false;

        search ??= new(pattern);
        if (pattern.HasExpression)
            search.AddToWindows(data, isStart);
        else
            search.AddToTail(data);
        return search._missing == 0 && Finish(ref search);
    }

    /// <summary>Looks at what was kept back, since no more follows, and frees it. The search stays only to tell which of several terms were found.</summary>
    public static bool Finish(ref StreamSearch? search)
    {
        if (search is null)
            return false;

        bool isFound = search.EndStretch(out bool isPartlyFound);
        search = isPartlyFound ? search : null;
        return isFound;
    }

    private static int AllOf(PayloadPattern pattern) => (1 << pattern.Terms.Length) - 1;

    private bool EndStretch(out bool isPartlyFound)
    {
        if (pattern.HasExpression && _length > _start)
            Look(_kept.AsSpan(0, _length), goesOn: false);
        Replace([]);
        (_length, _start, isPartlyFound) = (0, 0, _missing != 0 && _missing != AllOf(pattern));
        return _missing == 0;
    }

    private void AddToTail(ReadOnlySpan<byte> data)
    {
        int tail = pattern.LongestTerm - 1;
        Look(data, goesOn: true);
        if (_length > 0 || data.Length < tail)
        {
            Append(data[..Math.Min(tail, data.Length)]);
            Look(_kept.AsSpan(0, _length), goesOn: true);
        }

        KeepLast(data.Length < tail ? Math.Min(tail, _length) : 0);
        if (data.Length >= tail)
            Append(data[^tail..]);
    }

    private void AddToWindows(ReadOnlySpan<byte> data, bool isStart)
    {
        // After a gap, a zero stands for the byte before, so that ^ does not match.
        if (_length == 0 && !isStart)
        {
            Append([0]);
            _start = 1;
        }

        while (!data.IsEmpty && _missing != 0)
        {
            if (_length == Window)
            {
                Look(_kept.AsSpan(0, Window), goesOn: true);
                KeepLast(1 + Overlap + ByteRegex.Lookahead);
                _start = 1;
            }

            int taken = Math.Min(data.Length, Window - _length);
            Append(data[..taken]);
            data = data[taken..];
        }
    }

    private void Look(ReadOnlySpan<byte> bytes, bool goesOn)
    {
        for (int index = 0; index < pattern.Terms.Length; index++)
        {
            if ((_missing & (1 << index)) != 0 && pattern.Terms[index].IsIn(bytes, _start, goesOn))
                _missing &= ~(1 << index);
        }
    }

    private void Append(ReadOnlySpan<byte> bytes)
    {
        if (_length + bytes.Length > _kept.Length)
        {
            byte[] larger = ArrayPool<byte>.Shared.Rent(_length + bytes.Length);
            _kept.AsSpan(0, _length).CopyTo(larger);
            Replace(larger);
        }

        bytes.CopyTo(_kept.AsSpan(_length));
        _length += bytes.Length;
    }

    private void KeepLast(int count)
    {
        _kept.AsSpan(_length - count, count).CopyTo(_kept);
        _length = count;
    }

    private void Replace(byte[] kept)
    {
        if (_kept.Length > 0)
            ArrayPool<byte>.Shared.Return(_kept);
        _kept = kept;
    }
}
