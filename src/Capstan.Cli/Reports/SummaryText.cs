using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;
using Capstan.PcapNg;

namespace Capstan.Cli.Reports;

internal static class SummaryText
{
    /// <summary>A longer table is no use to read, and slow to lay out.</summary>
    private const int MaxRows = 200;

    public static void Print(Input input, CaptureSummary summary)
    {
        StandardStreams.Print(Tables.Facts(Facts(input, summary)));
        if (summary.Interfaces.Count == 0)
            return;

        StandardStreams.Print("\n");
        StandardStreams.Print(Tables.Columns(
            [">Interface", "Name", "Link type", ">Snap length", "Times", ">FCS", ">Packets", ">Dropped"], [.. summary.Interfaces.Take(MaxRows).Select(Row)]));
        if (summary.Interfaces.Count > MaxRows)
            StandardStreams.Print($"and {summary.Interfaces.Count - MaxRows:N0} more, which --json lists\n");
        if (GapReport.DescribeDrops(summary) is { } drops)
            StandardStreams.Print(drops + "\n");
        GapReport.ToTable(summary, GapReport.MaxRows).Print();

        List<(string, string?)> details = [.. summary.Interfaces.Take(MaxRows).SelectMany(each => Details(each.Interface)).Where(fact => fact.Value is not null).Take(MaxRows)];
        if (details.Count > 0)
        {
            StandardStreams.Print("\n");
            StandardStreams.Print(Tables.Facts(details));
        }
    }

    private static IEnumerable<(string, string?)> Facts(Input input, CaptureSummary summary)
    {
        string? Stated(OptionType type) =>
            string.Join("; ", summary.Sections.Select(section => section.Options.Text(type)).OfType<string>().Distinct().Take(10)) is { Length: > 0 } text ? text : null;

        double seconds = (double)(summary.LastTime?.UnixNanoseconds - summary.FirstTime?.UnixNanoseconds).GetValueOrDefault() / 1e9;
        return
        [
            ("File", Inputs.NameOf(input.Path)),
            ("Format", DescribeFormat(input.Reader, summary)),
            ("File size", input.Reader.Length is { } length ? Tables.Size(length) : null),
            ("Packets", $"{summary.PacketCount:N0}{(summary.IsInTimeOrder ? "" : ", not in time order")}"),
            ("Captured", Tables.Size(summary.CapturedBytes)),
            ("On the wire", summary.OriginalBytes == summary.CapturedBytes ? null : Tables.Size(summary.OriginalBytes)),
            ("First packet", DescribeTime(summary.FirstTime)),
            ("Last packet", DescribeTime(summary.LastTime)),
            ("Duration", summary.FirstTime is null ? null : DescribeDuration(seconds)),
            ("Average", seconds > 0 ? DescribeRates(summary, seconds) : null),
            ("Gaps", GapReport.Describe(summary)),
            ("Hardware", Stated(SectionOptions.Hardware)),
            ("System", Stated(SectionOptions.OperatingSystem)),
            ("Application", Stated(SectionOptions.Application)),
            .. summary.Sections.SelectMany(section => section.Options.Comments).Take(MaxRows).Select(comment => ("Comment", (string?)comment)),
            ("Also holds", DescribeMetadata(summary)),
        ];
    }

    private static string DescribeFormat(CaptureReader reader, CaptureSummary summary)
    {
        CaptureSection first = summary.Sections[0];
        string?[] parts =
        [
            $"{(first.Variant is null ? "" : first.Variant + " ")}{Words.Of(first.Format)} {first.Version}",
            summary.Sections.All(section => section.ByteOrder == first.ByteOrder) ? $"{Words.Of(first.ByteOrder)}-endian" : "both byte orders",
            summary.SectionCount > 1 ? $"{summary.SectionCount:N0} sections" : null,
            Words.Of(reader.Compression) is { } compression ? $"compressed with {compression}" : null,
        ];
        return string.Join(", ", parts.OfType<string>());
    }

    private static string? DescribeTime(Timestamp? time) => time?.ToDateTimeOffset() is { } utc
        ? $"{time.Value.ToString(TimeZoneInfo.Local)} {utc.ToLocalTime():zzz}"
        : time?.ToString();

    private static string DescribeDuration(double seconds) => seconds is >= 60 and < 1e9
        ? $"{seconds:0.######} s ({TimeSpan.FromSeconds(seconds).ToString(seconds < 86_400 ? @"h\:mm\:ss" : @"d' days 'h\:mm\:ss", null)})"
        : $"{seconds:0.#########} s";

    private static string DescribeRates(CaptureSummary summary, double seconds)
    {
        double bits = summary.OriginalBytes * 8.0 / seconds;
        string rate = bits switch { < 1e3 => $"{bits:F1} bit/s", < 1e6 => $"{bits / 1e3:F1} kbit/s", < 1e9 => $"{bits / 1e6:F1} Mbit/s", _ => $"{bits / 1e9:F1} Gbit/s" };
        return $"{summary.PacketCount / seconds:N1} packets/s, {rate}, {summary.OriginalBytes / (double)summary.PacketCount:N1} bytes a packet";
    }

    private static string? DescribeMetadata(CaptureSummary summary)
    {
        (long Count, string What)[] kinds =
            [(summary.PacketCommentCount, "packet comment"), (summary.SecretsBlockCount, "decryption secrets block"), (summary.NameRecordCount, "name record"), (summary.OtherBlockCount, "other block")];
        string text = string.Join(", ", kinds.Where(kind => kind.Count > 0).Select(kind => $"{kind.Count:N0} {kind.What}{(kind.Count == 1 ? "" : "s")}"));
        return text.Length > 0 ? text : null;
    }

    private static string?[] Row(InterfaceSummary summary) =>
    [
        $"{summary.Interface.Index}",
        summary.Interface.Name,
        $"{LinkTypes.Find(summary.Interface.LinkType)?.Name ?? "unknown"} ({(int)summary.Interface.LinkType})",
        summary.Interface.SnapLength == 0 ? "none" : $"{summary.Interface.SnapLength}",
        summary.Interface.Resolution.ToString(),
        summary.Interface.FcsLength is { } fcs ? $"{fcs}" : null,
        $"{summary.PacketCount:N0}",
        summary.Dropped is { } dropped ? $"{dropped:N0}" : null,
    ];

    private static IEnumerable<(string Label, string? Value)> Details(CaptureInterface source) =>
    [
        ($"Interface {source.Index} description", source.Options.Text(InterfaceOptions.Description)),
        ($"Interface {source.Index} filter", source.Options.Text(InterfaceOptions.Filter)),
        .. source.Options.Comments.Select(comment => ($"Interface {source.Index} comment", (string?)comment)),
    ];
}
