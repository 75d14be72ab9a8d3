using System.Text.Json;
using Capstan.Cli.Terminal;
using Capstan.Live;

namespace Capstan.Cli.Reports;

/// <summary>How <c>query</c> tells what its answer can be trusted for.</summary>
internal static class CoverageReport
{
    public static void Tell(StoreCoverage coverage)
    {
        IReadOnlyList<string> lines = coverage.Describe(TimeZoneInfo.Local);
        Messages.Note($"{coverage.Packets:N0} {(coverage.Packets == 1 ? "packet" : "packets")}; {lines[0]}");
        foreach (string line in lines.Skip(1))
            Messages.Warning(line);
    }

    /// <param name="json">The object.</param>
    /// <param name="host">The store's name.</param>
    /// <param name="isWhole">Whether the answer came to its end.</param>
    /// <param name="packets">The packets in it.</param>
    /// <param name="coverage">Null for a host that told none.</param>
    public static void Write(Utf8JsonWriter json, string host, bool isWhole, long packets, StoreCoverage? coverage)
    {
        json.WriteString("host", host);
        json.WriteBoolean("answered", isWhole);
        json.WriteNumber("packets", packets);
        json.WriteTime("firstTime", coverage?.FirstTime);
        json.WriteTime("lastTime", coverage?.LastTime);
        json.WriteTime("from", coverage?.From);
        json.WriteTime("to", coverage?.To);
        json.WriteBoolean("complete", isWhole && coverage is { IsComplete: true });
        json.WriteCount("dropped", coverage?.Dropped);
        json.WriteCount("cutOff", coverage?.CutOff);
        json.WriteStrings("scopes", coverage?.Scopes ?? []);
        json.WriteGaps(coverage?.Gaps ?? []);
    }
}
