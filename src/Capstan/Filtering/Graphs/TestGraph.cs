using System.Runtime.CompilerServices;

namespace Capstan.Filtering.Graphs;

/// <summary>A test and where each outcome leads: to a later node, <see cref="TestGraph.Accept"/> or <see cref="TestGraph.Reject"/>.</summary>
internal readonly record struct TestNode(Test Test, int IfTrue, int IfFalse);

/// <summary>A condition as a flow chart without loops. The BPF assembler and the batch evaluator both start from this.</summary>
internal sealed class TestGraph
{
    public const int Accept = -1, Reject = -2;
    private const int MaxNodes = 1_000_000;

    /// <summary>Takes nodes listed last first, whose targets count from that end too.</summary>
    public TestGraph(List<TestNode> reversed, int start)
    {
        int Turn(int target) => target < 0 ? target : reversed.Count - 1 - target;
        Nodes = new TestNode[reversed.Count];
        for (int i = 0; i < reversed.Count; i++)
            Nodes[Turn(i)] = new TestNode(reversed[i].Test, Turn(reversed[i].IfTrue), Turn(reversed[i].IfFalse));
        Start = Turn(start);
    }

    public TestNode[] Nodes { get; }

    public int Start { get; }

    public IEnumerable<Value> Operands => Nodes.SelectMany(static node => node.Test.Operands);

    public static TestGraph Build(Condition condition)
    {
        List<TestNode> reversed = [];
        int start = Add(reversed, condition, Accept, Reject);
        return new TestGraph(reversed, start);
    }

    /// <summary>Every value that the graph computes, with the number of places that use it.</summary>
    public Dictionary<Value, int> CountUses()
    {
        Dictionary<Value, int> uses = [];
        Stack<Value> pending = new(Operands);
        while (pending.TryPop(out Value? value))
        {
            if (!uses.TryAdd(value, 1))
            {
                uses[value]++;
                continue;
            }

            foreach (Value operand in value.Operands)
                pending.Push(operand);
        }

        return uses;
    }

    /// <summary>Long chains lean left, so the left side is a loop and only the right side recurses.</summary>
    private static int Add(List<TestNode> reversed, Condition condition, int ifTrue, int ifFalse)
    {
        if (reversed.Count >= MaxNodes || !RuntimeHelpers.TryEnsureSufficientExecutionStack())
            throw new MisfitException($"the filter needs more than the limit of {MaxNodes:N0} tests");

        while (true)
        {
            switch (condition)
            {
                case Junction junction:
                    int right = Add(reversed, junction.Right, ifTrue, ifFalse);
                    (condition, ifTrue, ifFalse) = junction.IsAnd ? (junction.Left, right, ifFalse) : (junction.Left, ifTrue, right);
                    break;
                case Inverse inverse:
                    (condition, ifTrue, ifFalse) = (inverse.Operand, ifFalse, ifTrue);
                    break;
                case Test test:
                    reversed.Add(new TestNode(test, ifTrue, ifFalse));
                    return reversed.Count - 1;
                default:
                    return condition == Condition.True || condition == Condition.Holds ? ifTrue : ifFalse;
            }
        }
    }
}
