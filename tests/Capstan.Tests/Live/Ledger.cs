using System.Globalization;
using System.Text.Json;

namespace Capstan.Tests.Live;

/// <summary>What became of one machine's numbered packets.</summary>
/// <param name="Recorded">Those that TShark finds in the files.</param>
/// <param name="InGaps">Those that are missing, and were sent during a gap that the command reports.</param>
/// <param name="Unexplained">The other missing ones, which must have been counted as dropped.</param>
/// <param name="Gaps">The gaps that are reported for it.</param>
internal sealed record Account(int Recorded, int InGaps, int Unexplained, int Gaps);

/// <summary>Holds a folder of recorded files to the rule: each packet is there once, counted as dropped, or inside a stated gap.</summary>
internal static class Ledger
{
    public static Account[] Audit(Tool command, string folder, params NumberedTraffic[] traffic)
    {
        ILookup<int, int> numbers = Directory.GetFiles(folder).SelectMany(Dissect).ToLookup(static packet => packet.Port, static packet => packet.Number);

        // A file that was being written at a kill can be cut short, which makes the exit code 1.
        ToolResult stats = command.Run("stats", folder, "--json");
        Assert.True(stats.ExitCode < 2, stats.Error);
        JsonElement report = JsonSerializer.Deserialize<JsonElement>(stats.Output);
        Account[] accounts = [.. traffic.Select(each => AccountFor(each, [.. numbers[SiteMachine.FirstPort + each.Machine.Number]], report))];

        // A packet that was taken just before a loss can be both counted and inside the gap.
        int unexplained = accounts.Sum(static account => account.Unexplained);
        Assert.InRange(DroppedIn(report), unexplained, unexplained + accounts.Sum(static account => account.InGaps));
        return accounts;
    }

    private static Account AccountFor(NumberedTraffic traffic, int[] recorded, JsonElement report)
    {
        Assert.Equal(recorded.Length, recorded.Distinct().Count());
        (Timestamp From, Timestamp To)[] gaps =
        [
            .. report.GetProperty("gaps").EnumerateArray()
                .Where(gap => gap.GetProperty("interface").GetString() == traffic.Machine.Source)
                .Select(static gap => (TimeOf(gap.GetProperty("from")), TimeOf(gap.GetProperty("to")))),
        ];
        (Timestamp Before, Timestamp After)[] sent = traffic.Sent;
        int[] missing = [.. Enumerable.Range(0, sent.Length).Except(recorded)];
        int inGaps = missing.Count(number => gaps.Any(gap => sent[number].After >= gap.From && sent[number].Before <= gap.To));
        return new Account(recorded.Length, inGaps, missing.Length - inGaps, gaps.Length);
    }

    private static long DroppedIn(JsonElement report) => report.GetProperty("dropped") is { ValueKind: JsonValueKind.Number } count ? count.GetInt64() : 0;

    private static Timestamp TimeOf(JsonElement seconds) => new((Int128)(decimal.Parse(seconds.GetString()!, CultureInfo.InvariantCulture) * 1_000_000_000));

    private static IEnumerable<(int Port, int Number)> Dissect(string path) =>
        Tool.Tshark.Run("-n", "-r", path, "-d", "udp.port==0-65535,data", "-T", "fields", "-e", "udp.dstport", "-e", "udp.srcport").Lines
            .Select(static line => Array.ConvertAll(line.Split('\t'), static field => int.Parse(field, CultureInfo.InvariantCulture)))
            .Select(static row => (row[0], row[1]));
}
