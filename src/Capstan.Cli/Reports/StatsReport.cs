using Capstan.Cli.Reports.Html;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Reports;

/// <summary>What <c>stats</c> shows, in a terminal or on a page.</summary>
internal sealed class StatsReport(TrafficStatistics statistics, IReadOnlyList<string> files)
{
    private const string Levels = " ▁▂▃▄▅▆▇█";
    private const int SparklineLength = 64, MaxNamed = 5, MaxGapsOnPage = 1000;

    private readonly CaptureSummary _summary = statistics.Summary;
    private readonly long _bytes = statistics.Summary.OriginalBytes;
    private readonly StatsFlowTables _flows = new(statistics);

    private string Subject => string.Join(", ", files.Take(MaxNamed)) + (files.Count > MaxNamed ? $" and {files.Count - MaxNamed:N0} more" : "");

    public static decimal? TotalDropped(CaptureSummary summary) =>
        summary.Interfaces.Any(static source => source.Dropped is not null) ? summary.Interfaces.Sum(static source => (decimal?)source.Dropped) : null;

    public void Print(int top)
    {
        TrafficTimeline timeline = statistics.GetTimeline(SparklineLength);
        long peak = timeline.Buckets.Select(static bucket => bucket.Bytes).DefaultIfEmpty().Max();
        string sparkline = string.Concat(timeline.Buckets.Select(bucket => Levels[(int)Math.Ceiling(8.0 * bucket.Bytes / Math.Max(1, peak))]));
        StandardStreams.Print(Tables.Facts(
        [
            ("Files", Subject),
            ("Packets", $"{_summary.PacketCount:N0}"),
            ("Bytes", Tables.Size(_bytes)),
            ("First packet", Local(_summary.FirstTime)),
            ("Last packet", Local(_summary.LastTime)),
            ("Dropped", $"{TotalDropped(_summary):N0}" is { Length: > 0 } dropped ? dropped : "not recorded"),
            ("", GapReport.DescribeDrops(_summary)),
            ("Gaps", GapReport.Describe(_summary)),
            ("TCP connections", _flows.Health),
            ("", _flows.Doubt),
            ("Rate", !HasRate(timeline) ? null : $"|{sparkline}|"),
            ("", !HasRate(timeline) ? null : $"{Amounts.Duration(timeline.Interval.TotalSeconds)} a step, peak {Amounts.Scaled(8.0 * peak / timeline.Interval.TotalSeconds, "bit/s")}"),
            ("", DescribeOutside(timeline)),
        ]));
        GapReport.ToTable(_summary, GapReport.MaxRows).Print();
        foreach (ReportTable table in ListTables(top, healthNote: null))
            table.Print();
    }

    public string ToHtml(int top)
    {
        var page = new HtmlPage("Traffic", Subject);
        page.AddFigures(
            ("Packets", $"{_summary.PacketCount:N0}"),
            ("Bytes", Amounts.Scaled(_bytes, "B")),
            ("Duration", _summary is { FirstTime: { } first, LastTime: { } last } ? Amounts.Duration((double)(last.UnixNanoseconds - first.UnixNanoseconds) / 1e9) : "unknown"),
            ("Conversations", DescribeCount(statistics.ConversationCount)),
            ("Addresses", DescribeCount(statistics.TalkerCount)),
            ("Unhealthy TCP", _flows.UnhealthyShare),
            ("Dropped", TotalDropped(_summary) is { } dropped ? $"{dropped:N0}" : "not recorded"),
            ("Gaps", _summary.AreGapsComplete && _summary.Gaps.Count == 0 ? "none stated" : $"{(_summary.AreGapsComplete ? "" : "at least ")}{_summary.Gaps.Count:N0}"));
        page.AddNote(GapReport.DescribeDrops(_summary));
        page.AddNote(_flows.Doubt);

        TrafficTimeline timeline = statistics.GetTimeline();
        if (HasRate(timeline) && timeline.Start is { } start)
        {
            double seconds = timeline.Interval.TotalSeconds;
            ChartBar[] bars = [.. timeline.Buckets.Select(bucket => new ChartBar(8.0 * bucket.Bytes / seconds, $"{bucket.Packets:N0} packets, {bucket.Bytes:N0} bytes"))];
            var chart = new TimelineChart(start, seconds, bars, static value => Amounts.Scaled(value, "bit/s")) { Gaps = _summary.Gaps };
            page.AddChart("Rate over time", chart, DescribeOutside(timeline));
        }

        page.AddTable(GapReport.ToTable(_summary, MaxGapsOnPage));
        foreach (ReportTable table in ListTables(top, $"TCP connections: {_flows.Health}"))
            page.AddTable(table);
        IEnumerable<string> comments = _summary.Sections.Select(static section => section.Options)
            .Concat(_summary.Interfaces.Select(static source => source.Interface.Options)).SelectMany(static options => options.Comments);
        page.AddTable(new("Comments", ["On sections and interfaces"], [.. comments.Distinct().Select(static text => (Cell[])[text])]));
        return page.Finish();
    }

    /// <summary>With one bucket no time has passed, and a rate would only tell how narrow the bucket is.</summary>
    private static bool HasRate(TrafficTimeline timeline) => timeline.Buckets.Count > 1;

    private static string? Local(Timestamp? time) => time?.ToString(TimeZoneInfo.Local);

    private static string DescribeCount(int? count) => count is null ? $"over {TrafficStatistics.DefaultCapacity:N0}" : $"{count:N0}";

    private static string? DescribeOutside(TrafficTimeline timeline) =>
        timeline.Outside.Packets == 0 ? null : $"Packets not drawn, as they have no time or one far from the rest: {timeline.Outside.Packets:N0}";

    /// <summary>Each rotated file declares its interfaces again, and an operator wants one row for each.</summary>
    private static (object Name, int Index, LinkType LinkType) SourceOf(InterfaceSummary row) =>
        (row.Interface.Name ?? (object)row, row.Interface.Index, row.Interface.LinkType);

    private static string NameOf(CaptureInterface source) => source.Name ?? $"interface {source.Index}";

    private static string? ListCounts(IReadOnlyDictionary<string, long> counts) => counts.Count == 0 ? "none" : string.Join(", ", counts.Select(static pair => $"{pair.Key} {pair.Value:N0}"));

    private static ReportTable Ranking(string title, int? count, string[] headings, Cell[][] rows, long uncounted) => new(
        $"{title} ({(rows.Length == count ? "" : $"top {rows.Length:N0} of ")}{DescribeCount(count)}{(count is null ? ", approximate" : "")})",
        headings,
        rows,
        count is not null ? null : "The lightest were forgotten to bound memory. " + (uncounted == 0 ? "The counts shown are exact." : $"A row marked ≥ lacks at most {uncounted:N0} bytes."));

    private Cell[] EachWay(TrafficCount forward, TrafficCount backward, long uncounted) =>
    [
        .. ((long[])[forward.Packets, forward.Bytes, backward.Packets, backward.Bytes]).Select(count => Cell.Count(count, isLowerBound: uncounted > 0)),
        Cell.Share(forward.Bytes + backward.Bytes, _bytes) is var share && uncounted > 0 ? share with { Text = "≥" + share.Text } : share,
    ];

    private IEnumerable<ReportTable> ListTables(int top, string? healthNote)
    {
        IEnumerable<Cell[]> protocols = statistics.GetProtocols()
            .Select(row => (Cell[])[row.Name, Cell.Count(row.Count.Packets), Cell.Count(row.Count.Bytes), Cell.Share(row.Count.Bytes, _bytes)]);
        yield return new("Protocols", ["Protocol", ">Packets", ">Bytes", ">Of bytes"], [.. protocols]) { IsNarrow = true };

        IEnumerable<Cell[]> sizes = statistics.GetSizes().Where(static row => row.Count.Packets > 0).Select(row => (Cell[])
            [new(row.MaxLength == uint.MaxValue ? $"{row.MinLength} and more" : $"{row.MinLength}-{row.MaxLength}", row.MinLength), Cell.Count(row.Count.Packets), Cell.Count(row.Count.Bytes), Cell.Share(row.Count.Packets, _summary.PacketCount)]);
        yield return new("Packet sizes", ["Length", ">Packets", ">Bytes", ">Of packets"], [.. sizes]) { IsNarrow = true };

        yield return _flows.ListNames(top);
        yield return _flows.ListUnhealthy(top) with { Note = healthNote };
        yield return ListConversations(statistics.GetConversations(top));
        yield return ListTalkers(statistics.GetTalkers(top));

        IEnumerable<Cell[]> interfaces = _summary.Interfaces.GroupBy(SourceOf).Select(static rows => (Cell[])
        [
            NameOf(rows.First().Interface),
            LinkTypes.NameOf(rows.Key.LinkType),
            Cell.Count(rows.Sum(static row => row.PacketCount)),
            Cell.Count(rows.Sum(static row => row.OriginalBytes)),
            Cell.Count(rows.Select(static row => row.Dropped).Aggregate(static (sum, next) => sum is null || next is null ? sum ?? next : sum + next)),
        ]);
        yield return new("Interfaces", ["Interface", "Link type", ">Packets", ">Bytes", ">Dropped"], [.. interfaces]);

        IEnumerable<Cell[]> lines = statistics.SitaLines.Select(static line => (Cell[])
            [NameOf(line.Interface), new(ListCounts(line.Errors), line.Errors.Values.Sum()), new(ListCounts(line.SignalChanges), line.SignalChanges.Values.Sum())]);
        yield return new("SITA lines", ["Line", "Errors", "Signal changes"], [.. lines]);

        IEnumerable<Cell[]> changes = statistics.SitaLines.SelectMany(static line => line.FirstChanges, static (line, change) => (line, change)).OrderBy(static row => row.change.Time)
            .Take(top).Select(static row => (Cell[])[Local(row.change.Time), NameOf(row.line.Interface), row.change.Signal, row.change.IsOn ? "on" : "off"]);
        yield return new("First signal changes", ["Time", "Line", "Signal", "State"], [.. changes]);
    }

    private ReportTable ListConversations(IReadOnlyList<ConversationTraffic> rows)
    {
        Cell[] Cells(ConversationTraffic row) =>
        [
            row.Conversation.ProtocolName, row.Conversation.Describe(row.Conversation.First), row.Conversation.Describe(row.Conversation.Second),
            .. EachWay(row.Forward, row.Backward, row.UncountedBytes), Cell.Filter(row.Filter),
        ];

        string[] headings = ["Protocol", "A", "B", ">Packets A→B", ">Bytes A→B", ">Packets B→A", ">Bytes B→A", ">Of bytes", "Filter"];
        return Ranking("Conversations", statistics.ConversationCount, headings, [.. rows.Select(Cells)], rows.Select(static row => row.UncountedBytes).DefaultIfEmpty().Max());
    }

    private ReportTable ListTalkers(IReadOnlyList<TalkerTraffic> rows) => Ranking(
        "Talkers",
        statistics.TalkerCount,
        ["Address", ">Packets sent", ">Bytes sent", ">Packets received", ">Bytes received", ">Of bytes"],
        [.. rows.Select(row => (Cell[])[row.Address.ToString(), .. EachWay(row.Sent, row.Received, row.UncountedBytes)])],
        rows.Select(static row => row.UncountedBytes).DefaultIfEmpty().Max());
}
