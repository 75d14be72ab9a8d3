using Capstan.Bpf;
using Capstan.Filtering.Graphs;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Filtering.Bpf;

/// <summary>Turns a test graph into classic BPF. This part emits the decisions; the other computes values.</summary>
internal sealed partial class Assembler
{
    /// <summary>What a match returns: the bytes to keep, as in tcpdump.</summary>
    private const uint WholePacket = 262_144;

    /// <summary>Up to this many keys are compared in turn, which gives the shortest code. More are searched by halving, down to a few.</summary>
    private const int LongestList = 64, LongestLeaf = 8;

    private readonly CodeBuffer _code = new();
    private readonly bool _reusesRegisters;

    private Assembler(HashSet<Value> worthKeeping, bool reusesRegisters) => (_worthKeeping, _reusesRegisters) = (worthKeeping, reusesRegisters);

    /// <param name="graph">The tests to make.</param>
    /// <param name="optimize">Whether a test may use what earlier tests left in the registers.</param>
    public static BpfProgram Assemble(TestGraph graph, bool optimize)
    {
        // The first pass keeps every costly value that is used twice; the second only those that were then read back.
        var assembler = new Assembler([.. graph.CountUses().Where(static use => use.Value > 1 && IsCostly(use.Key)).Select(static use => use.Key)], optimize);
        assembler.EmitProgram(graph);
        if (!assembler._readBack.SetEquals(assembler._worthKeeping))
        {
            assembler = new Assembler(assembler._readBack, optimize);
            assembler.EmitProgram(graph);
        }

        return new BpfProgram(assembler._code.Finish());
    }

    private void EmitProgram(TestGraph graph)
    {
        Label accept = new(), reject = new();
        EmitGraph(graph, accept, reject, forgets: !_reusesRegisters);
        foreach ((Label label, uint result) in (ReadOnlySpan<(Label, uint)>)[(accept, WholePacket), (reject, 0)])
        {
            if (label.Known is null)
                continue;
            _code.Place(label);
            _code.Emit(Ret | K, result);
        }
    }

    private void EmitGraph(TestGraph graph, Label accept, Label reject, bool forgets = false)
    {
        var labels = new Label?[graph.Nodes.Length];
        Label LabelOf(int target) => target == TestGraph.Accept ? accept : target == TestGraph.Reject ? reject : labels[target] ??= new Label();

        _code.Jump(LabelOf(graph.Start));
        for (int i = 0; i < labels.Length; i++)
        {
            if (labels[i] is not { } label)
                continue;
            _code.Place(label);
            if (forgets)
                _code.Known.Accumulator = _code.Known.Index = null;

            (Test test, int ifTrue, int ifFalse) = graph.Nodes[i];
            if (test is CompareTest compare)
                EmitCompare(compare, LabelOf(ifTrue), LabelOf(ifFalse));
            else
                EmitSet((SetTest)test, LabelOf(ifTrue), LabelOf(ifFalse));
        }
    }

    private void EmitCompare(CompareTest test, Label ifTrue, Label ifFalse)
    {
        (int source, uint operand) = LoadOperands(test.Left, test.Right);
        _code.Emit(Jmp | (int)test.Comparison | source, operand, ifTrue, ifFalse);
    }

    private void EmitSet(SetTest test, Label ifTrue, Label ifFalse)
    {
        // A packet that is too short for any word is rejected, however early the search would have ended.
        foreach (Value word in test.Operands.Reverse())
            LoadAccumulator(word);
        Search(test.Keys, 0, test.Keys.Length <= LongestList ? LongestList : LongestLeaf);

        // The keys agree in the words before this one.
        void Search(ReadOnlySpan<UInt128> keys, int index, int longest)
        {
            uint WordOf(UInt128 key) => SetTest.WordOf(key, index, test.Operands.Length);
            LoadAccumulator(test.Operands[index]);
            if (keys.Length > longest && WordOf(keys[0]) != WordOf(keys[^1]))
            {
                uint pivot = Math.Max(WordOf(keys[keys.Length / 2]), WordOf(keys[0]) + 1);
                int split = 0;
                while (WordOf(keys[split]) < pivot)
                    split++;

                Label lower = new(), upper = new();
                _code.Emit(Jmp | Jge | K, pivot, upper, lower);
                _code.Place(lower);
                Search(keys[..split], index, longest);
                _code.Place(upper);
                Search(keys[split..], index, longest);
                return;
            }

            while (!keys.IsEmpty)
            {
                int count = 1;
                while (count < keys.Length && WordOf(keys[count]) == WordOf(keys[0]))
                    count++;

                Label equal = index == test.Operands.Length - 1 ? ifTrue : new(), other = count == keys.Length ? ifFalse : new();
                _code.Emit(Jmp | Jeq | K, WordOf(keys[0]), equal, other);
                if (equal != ifTrue)
                {
                    _code.Place(equal);
                    Search(keys[..count], index + 1, longest);
                }

                if (other != ifFalse)
                    _code.Place(other);
                keys = keys[count..];
            }
        }
    }
}
