using System.Globalization;
using Capstan.PcapNg;

namespace Capstan.Packets.Blocks;

/// <summary>
/// States in a file that an interface was not recorded for a while: a statistics block with a comment for people, and one for programs.
/// The gap is given as a length before the block's own time, so that a notice stands alone and survives a shift of times.
/// </summary>
/// <param name="From">When the source was last heard.</param>
/// <param name="To">When it was heard again; or, if the gap is open, when the notice was written.</param>
/// <param name="IsOpen">Whether the source was still missing at <paramref name="To"/>.</param>
/// <param name="Text">What happened, for people.</param>
internal sealed record GapNotice(Timestamp From, Timestamp To, bool IsOpen, string Text)
{
    public const string TextPrefix = "gap: ";

    private const string Mark = "capstan-gap/1", LengthKey = "nanoseconds=", OpenWord = "open";

    /// <summary>A peer's words must not crowd a file.</summary>
    private const int MaxTextLength = 200;

    /// <summary>Marks statistics that mention a loss as coming from a writer that states its gaps, which release 0.1.0 did not always do.</summary>
    public static PcapNgOption StatedElsewhere => CommonOptions.Comment.Create(Mark);

    public static bool IsStatedElsewhere(PcapNgBlock block) => block.Options.Comments.Contains(Mark);

    /// <summary>Null for any other block, and for the notices of release 0.1.0, which have only the comment for people.</summary>
    public static GapNotice? Read(InterfaceStatisticsBlock block)
    {
        string[] comments = [.. block.Options.Comments];
        if (block.Timestamp is not { } to || Array.Find(comments, static comment => comment.StartsWith($"{Mark} ", StringComparison.Ordinal)) is not { } line)
            return null;

        // Words that a later version adds are passed over.
        string[] words = line.Split(' ');
        string? length = Array.Find(words, static word => word.StartsWith(LengthKey, StringComparison.Ordinal))?[LengthKey.Length..];
        if (!long.TryParse(length, NumberStyles.None, CultureInfo.InvariantCulture, out long nanoseconds))
            return null;

        string? text = Array.Find(comments, static comment => comment.StartsWith(TextPrefix, StringComparison.Ordinal));
        return new GapNotice(to.AddNanoseconds(-nanoseconds), to, words.Contains(OpenWord), text?[TextPrefix.Length..] ?? "");
    }

    public InterfaceStatisticsBlock ToBlock(CaptureInterface source)
    {
        // The block's time is cut to the interface's tick, which must not make the gap shorter.
        Timestamp to = source.ToTimestamp(source.ToTicks(To));
        to = to < To ? source.ToTimestamp(source.ToTicks(To) + 1) : to;
        long length = long.CreateSaturating(Int128.Max(0, to.UnixNanoseconds - From.UnixNanoseconds));
        return new InterfaceStatisticsBlock(source, to,
        [
            CommonOptions.Comment.Create(TextPrefix + (Text.Length > MaxTextLength ? $"{Text[..MaxTextLength]}..." : Text)),
            CommonOptions.Comment.Create(string.Create(CultureInfo.InvariantCulture, $"{Mark} {LengthKey}{length}{(IsOpen ? $" {OpenWord}" : "")}")),
        ]);
    }
}
