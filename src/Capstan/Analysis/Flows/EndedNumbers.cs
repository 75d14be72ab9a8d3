namespace Capstan.Analysis.Flows;

/// <summary>Knows the lowest number of a flow that has not ended, with a bit for each flow after it.</summary>
internal sealed class EndedNumbers
{
    private const int WordBits = 64;

    private readonly List<ulong> _words = [];

    /// <summary>The number that the first word starts at.</summary>
    private long _start;

    public long FirstOpen { get; private set; } = 1;

    /// <summary>Returns whether <see cref="FirstOpen"/> has moved.</summary>
    public bool Add(long number)
    {
        while (_words.Count <= WordOf(number))
            _words.Add(0);
        _words[WordOf(number)] |= BitOf(number);
        if (number != FirstOpen)
            return false;

        while (WordOf(FirstOpen) < _words.Count && (_words[WordOf(FirstOpen)] & BitOf(FirstOpen)) != 0)
            FirstOpen++;
        if (WordOf(FirstOpen) is var passed && passed > _words.Count / 2)
        {
            _words.RemoveRange(0, passed);
            _start += (long)passed * WordBits;
        }

        return true;
    }

    private static ulong BitOf(long number) => 1UL << (int)(number % WordBits);

    private int WordOf(long number) => (int)((number - _start) / WordBits);
}
