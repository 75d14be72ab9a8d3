using System.Globalization;
using Capstan.PcapNg;

namespace Capstan.Live.Store.Folder;

internal enum NoteKind
{
    /// <summary>So many packets were dropped at some time within the period.</summary>
    Dropped,

    /// <summary>The cut-off left out so many packets of the period.</summary>
    CutOff,

    /// <summary>The file is whole, and the period is <see cref="FileEntry.Recorded"/>.</summary>
    Closed,
}

/// <summary>A statement in a store's file that stands alone: a statistics block with a comment for people, and one for programs.</summary>
internal sealed record Note(NoteKind Kind, Period Period, long Count = 0)
{
    private const string Mark = "capstan-note/1";

    private static readonly string[] Words = ["dropped", "cutoff", "closed"];

    public static Note? Read(PcapNgBlock block) =>
        block is InterfaceStatisticsBlock && MarkedWords.Find(block.Options, Mark) is { } words
        && Array.FindIndex(Words, words.Has) is >= 0 and int kind
        && (words.Number("from"), words.Number("to"), words.Number("count")) is ({ } from, { } to, >= 0 and { } count)
            ? new((NoteKind)kind, new(from, to), count)
            : null;

    public InterfaceStatisticsBlock ToBlock(CaptureInterface source)
    {
        string text = Kind switch
        {
            NoteKind.Dropped => $"{Count} packets were dropped {Period}",
            NoteKind.CutOff => $"the cut-off left out {Count} packets of all interfaces {Period}",
            _ => "the recorder closed this file",
        };
        string line = string.Create(CultureInfo.InvariantCulture, $"{Mark} {Words[(int)Kind]} from={Period.From} to={Period.To} count={Count}");
        return Statistics(source, Period.To, [CommonOptions.Comment.Create(text), CommonOptions.Comment.Create(line)]);
    }

    /// <summary>A block for an interface whose clock may not be able to state the time.</summary>
    public static InterfaceStatisticsBlock Statistics(CaptureInterface source, long time, IEnumerable<PcapNgOption> options) =>
        new(0, source.TryToTicks(new(time)) ?? 0, options) { Interface = source };
}

/// <summary>The comment in the header of a store's file. It has the file's own name, which tells the file from a copy under another.</summary>
/// <param name="Name">That name.</param>
/// <param name="Continues">See <see cref="FileTraits.Continues"/>.</param>
/// <param name="LiveFrom">The start of <see cref="FileEntry.Recorded"/>; null unless the file is <see cref="FileTraits.Live"/>.</param>
internal sealed record FileLabel(string Name, bool Continues, long? LiveFrom)
{
    private const string ContinuesWord = "continues";

    public FileTraits Traits => (Continues ? FileTraits.Continues : 0) | (LiveFrom is null ? 0 : FileTraits.Live);

    public static FileLabel? Read(OptionList header) => MarkedWords.Find(header, CaptureReader.StoreMark) is { } words && words.Text("file") is { } name
        ? new(name, words.Has(ContinuesWord), words.Number("from"))
        : null;

    public PcapNgOption ToComment() => CommonOptions.Comment.Create(string.Create(
        CultureInfo.InvariantCulture, $"{CaptureReader.StoreMark} file={Name}{(LiveFrom is null ? "" : " from=")}{LiveFrom}{(Continues ? $" {ContinuesWord}" : "")}"));
}

/// <summary>The words of a comment for programs. Those that a later version adds are passed over.</summary>
internal sealed class MarkedWords(string[] words)
{
    public static MarkedWords? Find(OptionList options, string mark) =>
        options.Comments.FirstOrDefault(comment => comment.StartsWith($"{mark} ", StringComparison.Ordinal)) is { } line ? new(line.Split(' ')) : null;

    public bool Has(string word) => words.Contains(word);

    public string? Text(string key) => Array.Find(words, word => word.StartsWith($"{key}=", StringComparison.Ordinal))?[(key.Length + 1)..];

    public long? Number(string key) => long.TryParse(Text(key), NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out long number) ? number : null;
}
