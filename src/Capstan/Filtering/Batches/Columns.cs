using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Capstan.Filtering.Syntax;

namespace Capstan.Filtering.Batches;

/// <summary>One value for the packets of a chunk. Each lane is computed when it is first needed, and once.</summary>
internal abstract class Column
{
    private Lanes _values;
    private long _serial;
    private ulong _tried, _valid;

    public ref Lanes Values => ref _values;

    /// <summary>Computes the given lanes, and returns those that have a value. The others' packets are rejected.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Fetch(Chunk chunk, ulong lanes)
    {
        if (_serial != chunk.Serial)
            (_serial, _tried, _valid) = (chunk.Serial, 0, 0);

        ulong missing = lanes & ~_tried;
        if (missing != 0)
        {
            _valid |= Compute(chunk, missing);
            _tried |= missing | _valid;
        }

        return lanes & _valid;
    }

    /// <summary>Notes that another has filled in every lane.</summary>
    public void MarkComputed(Chunk chunk) => (_serial, _tried, _valid) = (chunk.Serial, ulong.MaxValue, ulong.MaxValue);

    /// <summary>Returns the lanes that got a value. It may write to others too, as long as those that have a value keep it.</summary>
    protected abstract ulong Compute(Chunk chunk, ulong lanes);
}

internal sealed class ConstantColumn : Column
{
    public ConstantColumn(uint value) => ((Span<uint>)Values).Fill(value);

    protected override ulong Compute(Chunk chunk, ulong lanes) => lanes;
}

internal sealed class LengthColumn : Column
{
    protected override ulong Compute(Chunk chunk, ulong lanes)
    {
        ReadOnlySpan<PacketRecord> records = chunk.Records;
        for (int i = 0; i < records.Length; i++)
            Values[i & (Lanes.Count - 1)] = records[i].OriginalLength;
        return lanes;
    }
}

/// <summary>Four bytes of each packet, shared by the fields in them. It is asked only for lanes in which its first byte was captured.</summary>
internal sealed class WordColumn(Column? index, uint offset) : Column
{
    public uint Offset => offset;

    /// <summary>Its neighbours, if its offset is fixed.</summary>
    public WordBlock? Block { get; set; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override ulong Compute(Chunk chunk, ulong lanes)
    {
        if (BitOperations.PopCount(lanes) > Lanes.Count / 2 && Block?.TryLoad(chunk) == true)
            return ulong.MaxValue;

        ReadOnlySpan<byte> buffer = chunk.Buffer.AsSpan((int)offset);
        ref Lanes starts = ref chunk.Starts, values = ref Values;
        if (index is null && offset < chunk.Shortest && BitOperations.PopCount(lanes) > Lanes.Count / 2)
        {
            // A loop of fixed length is quicker than one that picks its lanes.
            for (int lane = 0; lane < Lanes.Count; lane++)
                values[lane] = BinaryPrimitives.ReadUInt32BigEndian(buffer.Slice((int)starts[lane], sizeof(uint)));
            return ulong.MaxValue;
        }

        if (index is null)
        {
            for (ulong rest = lanes; rest != 0; rest &= rest - 1)
            {
                int lane = Lanes.First(rest);
                values[lane] = BinaryPrimitives.ReadUInt32BigEndian(buffer.Slice((int)starts[lane], sizeof(uint)));
            }

            return lanes;
        }

        ref Lanes indexes = ref index.Values;
        for (ulong rest = lanes; rest != 0; rest &= rest - 1)
        {
            int lane = Lanes.First(rest);
            values[lane] = BinaryPrimitives.ReadUInt32BigEndian(buffer.Slice((int)(starts[lane] + indexes[lane]), sizeof(uint)));
        }

        return lanes;
    }
}

/// <summary>One, two or four bytes inside a word. Tests against a constant read the word, and never compute this column.</summary>
internal sealed class FieldColumn(Column? index, WordColumn word, uint offset, int size) : Column
{
    private readonly long _end = (long)offset + size;

    public WordColumn Word => word;

    public int Shift { get; } = 8 * (sizeof(uint) - size - (int)(offset - word.Offset));

    public uint Mask { get; } = uint.MaxValue >> (32 - (8 * size));

    /// <summary>Loads the word, and returns the lanes in which the field was captured whole.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong FetchWord(Chunk chunk, ulong lanes) => word.Fetch(chunk, index is null ? chunk.Having(_end, lanes) : FindFitting(chunk, index, lanes));

    protected override ulong Compute(Chunk chunk, ulong lanes)
    {
        lanes = FetchWord(chunk, lanes);
        Span<Vector128<uint>> words = Lanes.Vectors(ref word.Values), values = Lanes.Vectors(ref Values);
        Vector128<uint> mask = Vector128.Create(Mask);
        for (int i = 0; i < values.Length; i++)
            values[i] = (words[i] >>> Shift) & mask;
        return lanes;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ulong FindFitting(Chunk chunk, Column start, ulong lanes)
    {
        lanes = chunk.Having(_end, start.Fetch(chunk, lanes));
        return lanes & ~Lanes.FindOverruns(ref start.Values, (uint)_end, ref chunk.Lengths);
    }
}

/// <summary>The length of an IPv4 header, from its first byte.</summary>
internal sealed class HeaderLengthColumn(FieldColumn first) : Column
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override ulong Compute(Chunk chunk, ulong lanes)
    {
        lanes = first.FetchWord(chunk, lanes);
        Span<Vector128<uint>> words = Lanes.Vectors(ref first.Word.Values), values = Lanes.Vectors(ref Values);
        int shift = first.Shift;
        for (int i = 0; i < values.Length; i++)
            values[i] = ((words[i] >>> shift) & Vector128.Create(0x0Fu)) << 2;
        return lanes;
    }
}

internal sealed class BinaryColumn(Column left, Operator operation, Column right) : Column
{
    protected override ulong Compute(Chunk chunk, ulong lanes)
    {
        lanes = right.Fetch(chunk, left.Fetch(chunk, lanes));
        if (operation.Divides() || (operation.Shifts() && right is not ConstantColumn))
            return ComputeEach(lanes);

        Span<Vector128<uint>> lefts = Lanes.Vectors(ref left.Values), rights = Lanes.Vectors(ref right.Values), values = Lanes.Vectors(ref Values);
        int bits = (int)right.Values[0];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = operation switch
            {
                Operator.Add => lefts[i] + rights[i],
                Operator.And => lefts[i] & rights[i],
                Operator.Or => lefts[i] | rights[i],
                Operator.ShiftLeft => lefts[i] << bits,
                Operator.ShiftRight => lefts[i] >>> bits,
                Operator.Subtract => lefts[i] - rights[i],
                Operator.Multiply => lefts[i] * rights[i],
                _ => lefts[i] ^ rights[i],
            };
        }

        return lanes;
    }

    private ulong ComputeEach(ulong lanes)
    {
        if (operation.Divides())
            lanes &= ~Lanes.Compare(ref right.Values, uint.MaxValue, isGreater: false, 0);
        for (ulong rest = lanes; rest != 0; rest &= rest - 1)
        {
            int lane = Lanes.First(rest);
            Values[lane] = operation.Apply(left.Values[lane], right.Values[lane]);
        }

        return lanes;
    }
}

internal sealed class SelectColumn(LaneGraph choice, Column ifTrue, Column ifFalse) : Column
{
    protected override ulong Compute(Chunk chunk, ulong lanes)
    {
        (ulong accepted, ulong rejected) = choice.Run(chunk, lanes);
        return Take(ifTrue, ifTrue.Fetch(chunk, accepted)) | Take(ifFalse, ifFalse.Fetch(chunk, rejected));
    }

    private ulong Take(Column source, ulong lanes)
    {
        if (lanes == 0)
            return 0;

        Span<Vector128<uint>> sources = Lanes.Vectors(ref source.Values), values = Lanes.Vectors(ref Values);
        Vector128<uint> bits = Vector128.Create(1u, 2, 4, 8);
        for (int i = 0; i < values.Length; i++)
            values[i] = Vector128.ConditionalSelect(Vector128.Equals(Vector128.Create((uint)(lanes >> (4 * i))) & bits, bits), sources[i], values[i]);
        return lanes;
    }
}
