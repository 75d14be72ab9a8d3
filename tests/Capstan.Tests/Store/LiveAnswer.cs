using System.Globalization;
using System.Text.Json;
using Capstan.Tests.Live;

namespace Capstan.Tests.Store;

/// <summary>A query's answer, held to the rule: each packet sent is in it once, counted as dropped, inside a stated gap, or outside the stated reach.</summary>
internal sealed class LiveAnswer
{
    private readonly JsonElement _coverage;

    private LiveAnswer(string path, string json) => (Path, Json, _coverage) = (path, json, JsonSerializer.Deserialize<JsonElement>(json));

    public string Path { get; }

    public string Json { get; }

    /// <summary>The packets that tcpdump finds in it.</summary>
    public int[] Numbers { get; private set; } = [];

    /// <summary>The missing packets that were sent during a gap.</summary>
    public int[] InGaps { get; private set; } = [];

    /// <summary>The other missing ones that were sent outside the reach.</summary>
    public int[] OutOfReach { get; private set; } = [];

    /// <summary>The rest of the missing ones, which were counted as dropped.</summary>
    public int[] Unexplained { get; private set; } = [];

    public Timestamp? FirstTime => TimeOf(_coverage, "firstTime");

    public Timestamp? LastTime => TimeOf(_coverage, "lastTime");

    public long Dropped => _coverage.GetProperty("dropped").GetInt64();

    public (Timestamp From, Timestamp To)[] Gaps =>
        [.. _coverage.GetProperty("gaps").EnumerateArray().Select(static gap => (TimeOf(gap, "from")!.Value, TimeOf(gap, "to")!.Value))];

    /// <param name="path">The capture that the query wrote.</param>
    /// <param name="json">The coverage that it printed.</param>
    /// <param name="traffic">What was sent, which may still go on.</param>
    public static LiveAnswer Audit(string path, string json, NumberedTraffic traffic)
    {
        (Timestamp Time, int Number)[] found = Read(path);
        var answer = new LiveAnswer(path, json) { Numbers = [.. found.Select(static packet => packet.Number)] };
        Assert.Equal(found.Length, answer._coverage.GetProperty("packets").GetInt32());
        Assert.Equal(found.Length, answer.Numbers.Distinct().Count());
        Assert.Equal(found.OrderBy(static packet => packet.Time), found);
        answer.AccountFor(traffic.Sent);
        return answer;
    }

    public static (Timestamp Time, int Number)[] Read(string path, string filter = "") =>
    [
        // As in "1700000000.000000001 IP 10.0.1.2.258 > ...", where the port is the number.
        .. Tool.Tcpdump.Run("-r", path, "-nn", "-q", "-tt", "--nano", filter).Expect(0).Lines
            .Select(static line => line.Split(' '))
            .Select(static words => (TimeOf(words[0]), int.Parse(words[2].Split('.')[^1], CultureInfo.InvariantCulture))),
    ];

    private static Timestamp? TimeOf(JsonElement owner, string key) => owner.GetProperty(key).GetString() is { } seconds ? TimeOf(seconds) : null;

    private static Timestamp TimeOf(string seconds) => new((Int128)(decimal.Parse(seconds, CultureInfo.InvariantCulture) * 1_000_000_000));

    private void AccountFor((Timestamp Before, Timestamp After)[] sent)
    {
        ((Timestamp From, Timestamp To)[] gaps, Timestamp? first, Timestamp? last) = (Gaps, FirstTime, LastTime);
        int[] missing = [.. Enumerable.Range(0, sent.Length).Except(Numbers)];
        InGaps = [.. missing.Where(number => gaps.Any(gap => sent[number].After >= gap.From && sent[number].Before <= gap.To))];
        OutOfReach = [.. missing.Except(InGaps).Where(number => !(sent[number].Before >= first && sent[number].After <= last))];
        Unexplained = [.. missing.Except(InGaps).Except(OutOfReach)];

        // A packet that was dropped just before a loss can be both counted and inside the gap.
        string which = Unexplained is [var one, ..] ? $", from number {one} at {sent[one].Before} to number {Unexplained[^1]} at {sent[Unexplained[^1]].After}" : "";
        Assert.True(Dropped >= Unexplained.Length && Dropped <= missing.Length, $"{missing.Length} are missing, {Unexplained.Length} of them unexplained{which}: {Json}");
    }
}
