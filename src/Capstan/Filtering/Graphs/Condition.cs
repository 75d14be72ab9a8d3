namespace Capstan.Filtering.Graphs;

/// <summary>Tests joined by and, or and not, which are made left to right and no further than needed.</summary>
internal class Condition
{
    public static readonly Condition True = new(), False = new();

    /// <summary>Known outcomes that leave the tests before them in place, since one of those can still reject a short packet.</summary>
    public static readonly Condition Holds = new(), Fails = new();

    protected Condition()
    {
    }

    public static Condition operator &(Condition left, Condition right) =>
        left == False || right == True ? left : left == True || right == False ? right : new Junction(left, true, right);

    public static Condition operator |(Condition left, Condition right) =>
        left == True || right == False ? left : left == False || right == True ? right : new Junction(left, false, right);

    public static Condition operator !(Condition condition) => condition == True ? False : condition == False ? True : new Inverse(condition);
}

internal sealed class Junction(Condition left, bool isAnd, Condition right) : Condition
{
    public Condition Left => left;

    public bool IsAnd => isAnd;

    public Condition Right => right;
}

internal sealed class Inverse(Condition operand) : Condition
{
    public Condition Operand => operand;
}

/// <summary>One decision. All its operands are computed first.</summary>
internal abstract class Test(Value[] operands) : Condition
{
    public Value[] Operands => operands;
}

internal sealed class CompareTest(Value left, Comparison comparison, Value right) : Test([left, right])
{
    public Value Left => Operands[0];

    public Comparison Comparison => comparison;

    public Value Right => Operands[1];
}

/// <summary>Whether up to four words, the first one most significant, make one of the keys, which are in rising order.</summary>
internal sealed class SetTest(Value[] words, UInt128[] keys) : Test(words)
{
    public UInt128[] Keys => keys;

    public static uint WordOf(UInt128 key, int index, int count) => (uint)(key >> (32 * (count - 1 - index)));
}

/// <summary>Unsigned comparisons. The values are classic BPF's jump codes.</summary>
internal enum Comparison
{
    Equal = 0x10,
    Greater = 0x20,
    GreaterOrEqual = 0x30,
    AnyBit = 0x40,
}

internal static class Comparisons
{
    public static bool Holds(this Comparison comparison, uint left, uint right) => comparison switch
    {
        Comparison.Equal => left == right,
        Comparison.Greater => left > right,
        Comparison.GreaterOrEqual => left >= right,
        _ => (left & right) != 0,
    };
}
