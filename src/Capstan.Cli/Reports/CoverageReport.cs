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

    public static void Write(Utf8JsonWriter json, StoreCoverage coverage)
    {
        json.WriteString("host", coverage.Name);
        json.WriteBoolean("answered", true);
        json.WriteNumber("packets", coverage.Packets);
        json.WriteTime("firstTime", coverage.FirstTime);
        json.WriteTime("lastTime", coverage.LastTime);
        json.WriteTime("from", coverage.From);
        json.WriteTime("to", coverage.To);
        json.WriteBoolean("complete", coverage.IsComplete);
        json.WriteNumber("dropped", coverage.Dropped);
        json.WriteNumber("cutOff", coverage.CutOff);
        json.WriteStrings("scopes", coverage.Scopes);
        json.WriteGaps(coverage.Gaps);
    }
}
