using System.Runtime.CompilerServices;
using Capstan.Filtering.Graphs;

namespace Capstan.Filtering.Batches;

/// <summary>
/// The fast path: runs a test graph on 64 packets at once. Each node has a mask of the packets that reached it, and splits it
/// between its two targets. It keeps state between calls, so one instance serves one thread.
/// </summary>
internal sealed class LaneGraph
{
    private readonly (LaneTest Test, int IfTrue, int IfFalse)[] _nodes;

    /// <summary>One mask a node, then one for the accepted and one for the rejected.</summary>
    private readonly ulong[] _waiting;
    private readonly int _start;

    private LaneGraph(TestGraph graph, Builder builder)
    {
        int Slot(int target) => target >= 0 ? target : graph.Nodes.Length + (target == TestGraph.Accept ? 0 : 1);
        _nodes = [.. graph.Nodes.Select(node => (builder.TestOf(node.Test), Slot(node.IfTrue), Slot(node.IfFalse)))];
        _waiting = new ulong[_nodes.Length + 2];
        _start = Slot(graph.Start);
    }

    /// <summary>Null if the graph has a loop over headers, which only the interpreter runs.</summary>
    public static LaneGraph? Create(TestGraph graph)
    {
        ICollection<Value> values = graph.CountUses().Keys;
        return HasLoop(values) ? null : new LaneGraph(graph, new Builder(values));
    }

    /// <summary>Two graphs that load each word of a packet once between them. Nulls as for <see cref="Create"/>.</summary>
    public static (LaneGraph? First, LaneGraph? Second) CreatePair(TestGraph first, TestGraph second)
    {
        Value[] values = [.. first.CountUses().Keys, .. second.CountUses().Keys];
        Builder? builder = HasLoop(values) ? null : new Builder(values);
        return builder is null ? default : (new LaneGraph(first, builder), new LaneGraph(second, builder));
    }

    /// <summary>A lane is in neither result if its packet was too short for a test.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (ulong Accepted, ulong Rejected) Run(Chunk chunk, ulong lanes)
    {
        ulong[] waiting = _waiting;
        waiting[^2] = waiting[^1] = 0;
        waiting[_start] = lanes;
        for (int i = 0; i < _nodes.Length; i++)
        {
            if (waiting[i] == 0)
                continue;

            (LaneTest test, int ifTrue, int ifFalse) = _nodes[i];
            (ulong valid, ulong holds) = test.Run(chunk, waiting[i]);
            waiting[i] = 0;
            waiting[ifTrue] |= valid & holds;
            waiting[ifFalse] |= valid & ~holds;
        }

        return (waiting[^2], waiting[^1]);
    }

    private static bool HasLoop(IEnumerable<Value> values) => values.Any(static value => value.Kind is ValueKind.IPv4Chain or ValueKind.IPv6Chain);

    /// <summary>Makes one column for each value, and puts neighbouring fields in one word so that they are loaded together.</summary>
    private sealed class Builder
    {
        private readonly Dictionary<Value, Column> _columns = [];
        private readonly Dictionary<(Value? Index, uint Offset, int Size), uint> _wordOffsets = [];
        private readonly Dictionary<(Value? Index, uint Offset), WordColumn> _words = [];

        public Builder(IEnumerable<Value> values)
        {
            foreach (IGrouping<Value?, Value> fields in values.Where(static value => value.Kind is ValueKind.Load or ValueKind.HeaderLength).GroupBy(static value => value.Left))
            {
                long word = -sizeof(uint);
                foreach (Value field in fields.OrderBy(static field => field.Number))
                {
                    if ((long)field.Number + SizeOf(field) > word + sizeof(uint))
                        word = field.Number;
                    _wordOffsets[(fields.Key, field.Number, SizeOf(field))] = (uint)word;
                }
            }

            WordBlock? block = null;
            foreach (uint offset in _wordOffsets.Where(static each => each.Key.Index is null).Select(static each => each.Value).Distinct().Order())
            {
                WordColumn column = _words[(null, offset)] = new WordColumn(null, offset);
                if (block?.TryAdd(column) != true)
                    (block = new WordBlock(offset)).TryAdd(column);
                column.Block = block;
            }
        }

        public LaneTest TestOf(Test test) => test switch
        {
            CompareTest { Right.IsConstant: false } compare => new ColumnTest(ColumnOf(compare.Left), compare.Comparison, ColumnOf(compare.Right)),
            CompareTest { Left: { Kind: ValueKind.Binary, Operator: Syntax.Operator.And, Left: { } masked, Right: { IsConstant: true } mask } } compare =>
                new ConstantTest(ColumnOf(masked), mask.Number, compare.Comparison, compare.Right.Number),
            CompareTest compare => new ConstantTest(ColumnOf(compare.Left), uint.MaxValue, compare.Comparison, compare.Right.Number),
            SetTest { Operands: [var word] } set => new WordSetTest(ColumnOf(word), new WordSet([.. set.Keys.Select(static key => (uint)key)])),
            _ => new WideSetTest([.. test.Operands.Select(ColumnOf)], [.. ((SetTest)test).Keys]),
        };

        private static int SizeOf(Value field) => field.Kind == ValueKind.Load ? field.Size : 1;

        private Column ColumnOf(Value value)
        {
            if (_columns.TryGetValue(value, out Column? column))
                return column;

            return _columns[value] = value switch
            {
                { Kind: ValueKind.Load } => FieldOf(value),
                { Kind: ValueKind.HeaderLength } => new HeaderLengthColumn(FieldOf(value)),
                { Choice: { } choice, Left: { } ifTrue, Right: { } ifFalse } => new SelectColumn(new LaneGraph(choice, this), ColumnOf(ifTrue), ColumnOf(ifFalse)),
                { Left: { } left, Right: { } right } => new BinaryColumn(ColumnOf(left), value.Operator, ColumnOf(right)),
                _ => value.IsConstant ? new ConstantColumn(value.Number) : new LengthColumn(),
            };
        }

        private FieldColumn FieldOf(Value field)
        {
            Column? index = field.Left is null ? null : ColumnOf(field.Left);
            uint offset = _wordOffsets[(field.Left, field.Number, SizeOf(field))];
            if (!_words.TryGetValue((field.Left, offset), out WordColumn? word))
                _words[(field.Left, offset)] = word = new WordColumn(index, offset);
            return new FieldColumn(index, word, field.Number, SizeOf(field));
        }
    }
}
