using Capstan.Editing.Merging;
using Capstan.Live.Store.Folder;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;

namespace Capstan.Live.Store.Querying;

/// <summary>States an answer's coverage inside the file: in words at its start, and at its end as the blocks that a recording would have.</summary>
internal static class CoverageBlocks
{
    private const int LongestFilter = 1000;

    /// <summary>Wireshark shows these comments, and not those of statistics.</summary>
    public static IEnumerable<PcapNgBlock> Header(StoreCoverage coverage, PacketSelector selector, bool follows, MergedSection section)
    {
        List<string> lines = [.. coverage.Describe(TimeZoneInfo.Utc)];
        if (follows)
            lines.Insert(0, "this is how the store was when the query began to follow it; the file's statistics blocks tell of later gaps and drops");
        if (selector.Filter is { } filter)
            lines.Add($"the filter was: {Shorten(filter.Expression)}");
        if (selector.Payload is { } payload)
            lines.Add($"each packet's payload {Shorten(SafeText.Escape(payload.ToString()))}");
        PcapNgOption[] options = [CommonOptions.Comment.Create(string.Join('\n', lines)), SectionOptions.Application.Create(CaptureRecorder.Application)];
        section.AddOptions(new OptionList(options, BlockType.SectionHeader), ByteOrder.LittleEndian);
        return section.MakeHeader();

        static string Shorten(string text) => text.Length > LongestFilter ? $"{text[..LongestFilter]}..." : text;
    }

    /// <summary>A gap of the whole store is one of each interface.</summary>
    public static IEnumerable<PcapNgBlock> Notices(IEnumerable<CaptureGap> gaps, MergedSection section) =>
        from gap in gaps
        from source in section.Interfaces.Where(source => gap.InterfaceName is null || CoverageLedger.NameOf(source) == gap.InterfaceName)
            .DistinctBy(static source => source.Name)
        where source.TryToTicks(gap.To) < ulong.MaxValue
        select new GapNotice(gap.From, gap.To, gap.IsOpen, gap.Reason).ToBlock(source);

    /// <summary>Each interface's drops, for the time that both the window and the store have.</summary>
    public static IEnumerable<PcapNgBlock> Statistics(StoreCoverage coverage, Dictionary<CaptureInterface, long> drops, MergedSection section)
    {
        Timestamp from = (coverage.From > coverage.FirstTime ? coverage.From : coverage.FirstTime).GetValueOrDefault();
        Timestamp to = (coverage.To < coverage.LastTime ? coverage.To : coverage.LastTime).GetValueOrDefault();
        foreach (CaptureInterface source in section.Interfaces)
        {
            List<PcapNgOption> options = [StatisticsOptions.DroppedBySystem.Create((ulong)drops.GetValueOrDefault(source))];
            if (from <= to && (source.TryToTicks(from), source.TryToTicks(to)) is ({ } start, { } end))
                options.InsertRange(0, [StatisticsOptions.StartTicks.Create(start), StatisticsOptions.EndTicks.Create(end)]);
            if (source.Index == 0)
                options.Add(CommonOptions.Comment.Create(string.Join('\n', coverage.Describe(TimeZoneInfo.Utc))));
            yield return Note.Statistics(source, Period.Of(to), options);
        }
    }
}
