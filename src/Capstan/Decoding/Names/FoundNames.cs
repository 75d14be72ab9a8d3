namespace Capstan.Decoding.Names;

/// <summary>The names of one flow or packet, each once and in order of appearance.</summary>
internal sealed class FoundNames
{
    /// <summary>Of each kind.</summary>
    public const int MaxCount = 4096;

    /// <summary>A search of so few is quicker than a set.</summary>
    private const int Few = 8;
    private const int Overhead = 64;

    private Distinct _names, _protocols, _answers;

    public IReadOnlyList<string> Names => _names.Items ?? (IReadOnlyList<string>)[];

    public IReadOnlyList<string> ApplicationProtocols => _protocols.Items ?? (IReadOnlyList<string>)[];

    public IReadOnlyList<string> Answers => _answers.Items ?? (IReadOnlyList<string>)[];

    /// <summary>About how many bytes it takes.</summary>
    public int Size { get; private set; }

    /// <summary>Whether some were left out.</summary>
    public bool HasOverflowed { get; private set; }

    public void AddName(string name) => Add(ref _names, name);

    public void AddApplicationProtocol(string protocol) => Add(ref _protocols, protocol);

    public void AddAnswer(string answer) => Add(ref _answers, answer);

    private void Add(ref Distinct kind, string text)
    {
        List<string> items = kind.Items ??= new(1);
        if (kind.Set?.Contains(text) ?? items.Contains(text))
            return;
        if (items.Count == MaxCount)
        {
            HasOverflowed = true;
            return;
        }

        items.Add(text);
        Size += Overhead + (2 * text.Length);
        if (items.Count > Few)
            (kind.Set ??= [.. items]).Add(text);
    }

    private struct Distinct
    {
        public List<string>? Items;
        public HashSet<string>? Set;
    }
}
