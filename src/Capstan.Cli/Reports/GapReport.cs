using System.Text.Json;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Reports;

/// <summary>How <c>info</c> and <c>stats</c> tell what a capture lacks.</summary>
internal static class GapReport
{
    /// <summary>A longer table is no use to read, and slow to lay out.</summary>
    public const int MaxRows = 200;

    private const string Incomplete = "The list is incomplete: it was cut at the limit, or a pipe was not read past the last selected packet.";

    public static void WriteGaps(this Utf8JsonWriter json, CaptureSummary summary)
    {
        json.WriteTime("droppedSince", summary.CountedSince);
        json.WriteGaps(summary.Gaps);
        json.WriteBoolean("gapsComplete", summary.AreGapsComplete);
    }

    public static void WriteGaps(this Utf8JsonWriter json, IEnumerable<CaptureGap> gaps) => json.WriteObjects("gaps", gaps, gap =>
    {
        json.WriteTime("from", gap.From);
        json.WriteTime("to", gap.To);
        json.WriteString("interface", gap.InterfaceName);
        json.WriteString("reason", gap.Reason);
        json.WriteBoolean("open", gap.IsOpen);
    });

    /// <summary>Null if there is nothing to say.</summary>
    public static string? Describe(CaptureSummary summary) => (summary.Gaps.Count, summary.AreGapsComplete) switch
    {
        (0, true) => null,
        (0, false) => "none stated before the last selected packet",
        (int count, bool isComplete) => $"{(isComplete ? "" : "at least ")}{count:N0}, in which packets are missing",
    };

    /// <summary>The files given can be later pieces of a capture, whose counts include the earlier ones.</summary>
    public static string? DescribeDrops(CaptureSummary summary) => summary.CountedSince is { } start && StatsReport.TotalDropped(summary) > 0
        ? $"Drops count from the start of the capture, {start.ToString(TimeZoneInfo.Local)}"
        : null;

    public static ReportTable ToTable(CaptureSummary summary, int maxRows)
    {
        IReadOnlyList<CaptureGap> gaps = summary.Gaps;
        string?[] notes = [gaps.Count > maxRows ? $"and {gaps.Count - maxRows:N0} more, which --json lists." : null, summary.AreGapsComplete ? null : Incomplete];
        string note = string.Join(' ', notes.OfType<string>());
        return new("Gaps", ["Interface", "From", "To", ">Length", "Reason"], [.. gaps.Take(maxRows).Select(Row)], note.Length > 0 ? note : null);
    }

    public static string Describe(CaptureGap gap) => $"Gap on {gap.InterfaceName ?? "an interface"}, {LengthOf(gap).Text}: {gap.Reason}";

    private static Cell[] Row(CaptureGap gap) => [gap.InterfaceName, gap.From.ToString(TimeZoneInfo.Local), gap.To.ToString(TimeZoneInfo.Local), LengthOf(gap), gap.Reason];

    private static Cell LengthOf(CaptureGap gap)
    {
        double seconds = (double)(gap.To.UnixNanoseconds - gap.From.UnixNanoseconds) / 1e9;
        return new(Amounts.Duration(seconds) + (gap.IsOpen ? ", still open" : ""), seconds);
    }
}
