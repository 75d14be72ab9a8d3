using Capstan.PcapNg;
using Capstan.Reading.Gaps;

namespace Capstan.Editing.Changing;

/// <summary>An anonymised capture still states its drops and gaps, without the words, which can name hosts.</summary>
internal static class AnonymousStatistics
{
    /// <summary>Readers look for gaps only in files that Capstan wrote.</summary>
    public static IEnumerable<PcapNgOption> HeaderOf(OptionList original) => GapSearch.MayStateGaps(original) ? [SectionOptions.Application.Create("Capstan")] : [];

    public static InterfaceStatisticsBlock Of(InterfaceStatisticsBlock block)
    {
        IEnumerable<PcapNgOption> options = block.Options.Where(static option => option.IsValid && Array.Exists(StatisticsOptions.All, type => type.Matches(option)));
        if (block.Timestamp is { } time && StatedGap.Read(block) is { } gap)
            options = options.Concat(new GapNotice(gap.From, time, gap.IsOpen, "the reason was removed").ToBlock(block.Interface!).Options);
        return new(new BlockBytes(block.Rebuild(block.ByteOrder, options), block.ByteOrder)) { Interface = block.Interface };
    }
}
