using Capstan.Cli.Terminal;
using Capstan.Fleet;

namespace Capstan.Cli.Reports;

/// <summary>How <c>query</c> tells what each host of a fleet gave.</summary>
internal static class FleetReport
{
    /// <summary>The losses of more hosts than this are left to the JSON. Every host that failed is named.</summary>
    private const int MostDescribed = 20;

    public static void WriteJson(IReadOnlyList<HostAnswer> answers)
    {
        using var lines = new JsonLines();
        foreach (HostAnswer answer in answers)
        {
            lines.Write(json =>
            {
                CoverageReport.Write(json, answer.Host, isWhole: answer.Failure is null, answer.Packets, answer.Coverage);
                json.WriteNumber("bytes", answer.Bytes);
                json.WriteString("error", answer.Failure);
            });
        }
    }

    /// <summary>The hosts that saw something.</summary>
    public static void PrintCounts(IReadOnlyList<HostAnswer> answers)
    {
        if (answers.Where(static answer => answer.Packets > 0).ToArray() is [_, ..] seen)
            StandardStreams.Print(Tables.Columns(["Host", "Packets", "Bytes"], [.. seen.Select(static answer => (string?[])[answer.Host, $"{answer.Packets}", $"{answer.Bytes}"])]));
    }

    public static void Tell(IReadOnlyList<HostAnswer> answers)
    {
        HostAnswer[] lacking = [.. answers.Where(static answer => answer.Coverage is { IsComplete: false })];
        int whole = answers.Count(static answer => answer.Failure is null);
        string reach = answers.Max(static answer => answer.Coverage?.FirstTime) is { } from ? $"; every store that answered reaches back to {from.ToString(TimeZoneInfo.Local).Split('.')[0]}" : "";
        decimal packets = answers.Sum(static answer => (decimal)answer.Packets);
        Messages.Note(
            $"{packets:N0} {(packets == 1 ? "packet" : "packets")}; {whole} of {answers.Count} {(answers.Count == 1 ? "host" : "hosts")} answered to the end, "
            + $"{answers.Count(static answer => answer.Packets > 0)} with matches{(lacking.Length == 0 && whole == answers.Count ? "; no drops or gaps" : "")}{reach}");
        foreach (HostAnswer answer in lacking.Take(MostDescribed))
        {
            foreach (string line in answer.Coverage!.Describe(TimeZoneInfo.Local).Skip(1))
                Messages.Warning($"{answer.Host}: {line}");
        }

        if (lacking.Length > MostDescribed)
            Messages.Warning($"{lacking.Length - MostDescribed} more hosts lack some of the window; --json lists them");
        foreach (HostAnswer answer in answers.Where(static answer => answer.Failure is not null))
            Messages.Error($"{answer.Host}: {answer.Failure}");
    }
}
