using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Capstan.Filtering.Batches;

/// <summary>Up to four words at fixed offsets within 16 bytes. One vector load from each packet then serves them all.</summary>
internal sealed class WordBlock(uint offset)
{
    private const int Length = 16, MaxWords = 4;

    private readonly List<WordColumn> _words = [];

    /// <summary>Picks each word's bytes, the most significant last.</summary>
    private Vector128<byte> _order;
    private Lanes _unused;

    public bool TryAdd(WordColumn word)
    {
        if (word.Offset < offset || word.Offset - offset > Length - sizeof(uint) || _words.Count == MaxWords)
            return false;
        _order = _order.AsUInt32().WithElement(_words.Count, 0x0001_0203 + (0x0101_0101 * (word.Offset - offset))).AsByte();
        _words.Add(word);
        return true;
    }

    /// <summary>Fills every lane of every word. Bytes past a packet's end are loaded too, and no field is ever taken from them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryLoad(Chunk chunk)
    {
        if (!Ssse3.IsSupported || _words.Count < 2 || (long)chunk.End + offset + Length > chunk.Buffer.Length)
            return false;

        ReadOnlySpan<byte> buffer = chunk.Buffer.AsSpan((int)offset);
        Span<Vector128<uint>> first = Target(0), second = Target(1), third = Target(2), fourth = Target(3);
        Span<uint> starts = chunk.Starts;
        Vector128<byte> order = _order;
        for (int group = 0; group < Lanes.Count / 4; group++)
        {
            Span<uint> four = starts.Slice(4 * group, 4);
            (Vector128<uint> a, Vector128<uint> b) = (Pick(buffer, four[0], order), Pick(buffer, four[1], order));
            (Vector128<uint> c, Vector128<uint> d) = (Pick(buffer, four[2], order), Pick(buffer, four[3], order));

            // Four packets by four words, turned on its side.
            (Vector128<ulong> lowAB, Vector128<ulong> lowCD) = (Sse2.UnpackLow(a, b).AsUInt64(), Sse2.UnpackLow(c, d).AsUInt64());
            (Vector128<ulong> highAB, Vector128<ulong> highCD) = (Sse2.UnpackHigh(a, b).AsUInt64(), Sse2.UnpackHigh(c, d).AsUInt64());
            first[group] = Sse2.UnpackLow(lowAB, lowCD).AsUInt32();
            second[group] = Sse2.UnpackHigh(lowAB, lowCD).AsUInt32();
            third[group] = Sse2.UnpackLow(highAB, highCD).AsUInt32();
            fourth[group] = Sse2.UnpackHigh(highAB, highCD).AsUInt32();
        }

        foreach (WordColumn word in _words)
            word.MarkComputed(chunk);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<uint> Pick(ReadOnlySpan<byte> buffer, uint start, Vector128<byte> order) =>
        Ssse3.Shuffle(Vector128.Create(buffer.Slice((int)start, Length)), order).AsUInt32();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Vector128<uint>> Target(int index) => Lanes.Vectors(ref index < _words.Count ? ref _words[index].Values : ref _unused);
}
