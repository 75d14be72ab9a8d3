using Capstan.Filtering.Graphs;
using Capstan.Filtering.Syntax;

namespace Capstan.Filtering.Lowering;

/// <summary>What a filter is compiled for. The netmask is 0 where it is not known, as in tcpdump reading a file.</summary>
internal readonly record struct FilterTarget(LinkType LinkType, uint Netmask = 0);

/// <summary>Turns terms into tests of bytes for one link type. This part walks the tree; the other gives keywords their meaning.</summary>
internal sealed partial class Lowerer
{
    private readonly string _text;
    private readonly FilterTarget _target;
    private readonly Sight? _sight;
    private readonly ValueTable _values;
    private readonly Offset _start;

    /// <summary>The frame as the keywords so far have shifted it.</summary>
    private Frame _frame;

    /// <summary>For a deep filter: the network layer that tests apply to, and the one in which a keyword looks for its tunnel.</summary>
    private (Lazy<NetworkLayer> Tested, Lazy<NetworkLayer> Carrier) _deep;

    /// <param name="text">The expression, for messages.</param>
    /// <param name="target">What it is compiled for.</param>
    /// <param name="sight">How IP is found; null for tcpdump's meaning.</param>
    /// <param name="values">A table to share with other parts of the same program.</param>
    public Lowerer(string text, FilterTarget target, Sight? sight, ValueTable? values = null)
    {
        (_text, _target, _sight, _values) = (text, target, sight, values ?? new());
        _start = new Offset(_values.Constant(0), sight?.PrefixLength ?? 0);
        Outermost = Frame.Outermost(_values, target.LinkType, _start.Fixed);
        if (IsLocated)
            Outermost = Outermost with { HasHeader = IsUsable, HasPayload = IsUsable & Outermost.HasPayload };
        _frame = Outermost;
        var tested = new Lazy<NetworkLayer>(() => (sight ?? Sight.Bytes).FindNetwork(Outermost));
        _deep = (tested, sight is { IsInnermost: true } ? SeeThrough(Outermost) : tested);
    }

    public Frame Outermost { get; }

    /// <summary>Whether the expression reads raw bytes of the link header or of what it carries.</summary>
    public bool IndexesLink { get; private set; }

    private bool IsDeep => _sight is not null;

    private bool IsLocated => _start.Fixed > 0;

    /// <summary>PPI can wrap any link type, but libpcap looks only at 802.11 in it.</summary>
    private Condition IsUsable => Outermost.Layer.Radio == RadioHeader.Ppi ? _start.Word(4).Is(0x6900_0000) : Condition.True;

    private NetworkLayer Network => IsDeep ? _deep.Tested.Value : new NetworkLayer(_frame);

    private NetworkLayer Carrier => IsDeep ? _deep.Carrier.Value : Network;

    public Condition LowerAll(Term? root) => root is null ? Condition.True : (IsLocated ? Condition.True : IsUsable) & Lower(root);

    private static Lazy<NetworkLayer> SeeThrough(Frame frame) => new(() => Sight.Bytes.FindNetwork(frame));

    /// <summary>The endpoint test that a term makes, if the term can be joined with its like into a set.</summary>
    private static EndpointTest? AsSetMember(Term term, bool isAnd) =>
        (isAnd ? (term as Negation)?.Operand : term) is EndpointTest { Field.Direction: not EndpointField.Both } test ? test : null;

    private Condition Lower(Term term)
    {
        try
        {
            return term switch
            {
                Chain chain => LowerChain(chain),
                Negation negation => LowerNegation(negation),
                Relation relation => LowerRelation(relation),
                ProtocolName name => ProtocolTests.Named(Network, name.Name),
                ProtocolNumber { Layer: "link" } type when Frame.IsTag(type.Number) => _frame.Carries(type.Number),
                ProtocolNumber number => ProtocolTests.Numbered(Network, number),
                EndpointTest test => LowerEndpoints([test]),
                _ => LowerKeyword((KeywordTest)term),
            };
        }
        catch (MisfitException misfit)
        {
            throw new FilterException(_text, term.Span, misfit.Message, misfit.Suggestion);
        }
    }

    private Condition LowerNegation(Negation negation)
    {
        (Frame, (Lazy<NetworkLayer>, Lazy<NetworkLayer>)) before = (_frame, _deep);
        Condition condition = !Lower(negation.Operand);
        if (IsDeep)
            (_frame, _deep) = before;
        return condition;
    }

    private Condition LowerChain(Chain chain)
    {
        (Frame, (Lazy<NetworkLayer>, Lazy<NetworkLayer>)) before = (_frame, _deep);
        List<(bool IsAnd, Term Term)> terms = [(chain.Rest[0].IsAnd, chain.First), .. chain.Rest];
        Condition result = terms[0].IsAnd ? Condition.True : Condition.False;
        for (int index = 0; index < terms.Count;)
        {
            // In a deep filter each alternative starts from the same frame, and a shift outlives them only if they agree on it.
            bool isAnd = terms[index].IsAnd, isAlternative = IsDeep && !isAnd && index > 0;
            Frame afterLeft = _frame;
            if (isAlternative)
                (_frame, _deep) = before;

            Condition next = LowerRun(terms, ref index);
            result = isAnd ? result & next : result | next;
            if (isAlternative && _frame != afterLeft)
                (_frame, _deep) = before;
        }

        return result;
    }

    /// <summary>Lowers one term, or a whole list such as <c>a or b or c</c> or <c>not a and not b</c>.</summary>
    private Condition LowerRun(List<(bool IsAnd, Term Term)> terms, ref int index)
    {
        bool isAnd = terms[index].IsAnd;
        List<EndpointTest> run = [];
        for (; index < terms.Count && terms[index].IsAnd == isAnd && AsSetMember(terms[index].Term, isAnd) is { } test; index++)
            run.Add(test);
        if (run.Count == 0)
            return Lower(terms[index++].Term);

        Condition any = run.GroupBy(static test => test.Field).Aggregate(Condition.False, (earlier, tests) => earlier | LowerEndpoints([.. tests]));
        return isAnd ? !any : any;
    }

    private Condition LowerEndpoints(EndpointTest[] tests)
    {
        try
        {
            return EndpointTests.Lower(Network, _frame, tests[0].Field, [.. tests.Select(static test => test.Value)]);
        }
        catch (MisfitException misfit)
        {
            throw new FilterException(_text, tests[0].Span, misfit.Message, misfit.Suggestion);
        }
    }

    private Condition LowerRelation(Relation relation)
    {
        (Condition leftGuard, Value left) = Lower(relation.Left);
        (Condition rightGuard, Value right) = Lower(relation.Right);
        return leftGuard & rightGuard & left.Compare(relation.Comparison, right);
    }

    /// <summary>A number, and what must hold for the fields in it to exist.</summary>
    private (Condition Guard, Value Value) Lower(Operand operand)
    {
        switch (operand)
        {
            case Calculation calculation:
                (Condition leftGuard, Value left) = Lower(calculation.Left);
                (Condition rightGuard, Value right) = Lower(calculation.Right);

                // libpcap checks only the protocol of the left operand.
                return (IsDeep ? leftGuard & rightGuard : leftGuard, _values.Binary(left, calculation.Operator, right));
            case Negative negative:
                (Condition exists, Value positive) = Lower(negative.Operand);
                return (exists, _values.Binary(_values.Constant(0), Operator.Subtract, positive));
            case Indexing indexing:
                (Condition indexGuard, Value index) = Lower(indexing.Index);
                IndexesLink |= indexing.Protocol == "link";
                (Condition guard, Offset header) = indexing.Protocol switch
                {
                    "link" => (Condition.True, _frame.Header),
                    "radio" => Outermost.Layer.Radio == RadioHeader.None ? throw Outermost.Lacks("radio header") : (Condition.True, _start),
                    _ => ProtocolTests.Find(Network, indexing.Protocol, IsDeep),
                };
                return (indexGuard & guard, (header + index).Load(0, indexing.Size));
            default:
                return (Condition.True, operand is Literal literal ? _values.Constant(literal.Value) : _values.Length);
        }
    }
}
