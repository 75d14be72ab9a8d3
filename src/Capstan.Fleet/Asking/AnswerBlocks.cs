using Capstan.Editing.Merging;
using Capstan.Live;
using Capstan.Live.Store.Folder;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;

namespace Capstan.Fleet.Asking;

/// <summary>States a fleet's coverage inside the file.</summary>
internal static class AnswerBlocks
{
    private const int LongestComment = 15_000;

    /// <summary>The header's comment has what was known when the first packet was written.</summary>
    public static IEnumerable<PcapNgBlock> Header(IEnumerable<string> lines, MergedSection section)
    {
        section.AddOptions(new OptionList([Comment(lines), SectionOptions.Application.Create(CaptureRecorder.Application)], BlockType.SectionHeader), ByteOrder.LittleEndian);
        return section.MakeHeader();
    }

    /// <summary>A host's gaps and drops, and its coverage in words. One that sent no packet gets an interface only if it has a loss to tell of.</summary>
    public static IEnumerable<PcapNgBlock> Closing(HostAnswer answer, CaptureGap? missing, IEnumerable<CaptureInterface> own, MergedSection section, bool isAnonymous = false)
    {
        CaptureInterface[] interfaces = [.. own];
        if (interfaces.Length == 0 && (answer is not { Failure: null, Coverage.IsComplete: true } || section.InterfaceCount == 0))
        {
            // libpcap reads no file whose interfaces differ in these two.
            CaptureInterface like = section.Interfaces is [var first, ..] ? new(first.LinkType, answer.Host, first.SnapLength) : new(LinkType.Ethernet, answer.Host);
            int index = section.Add(like, like.Options, section: null);
            interfaces = [section.Interfaces[index]];
        }

        if (interfaces is not [var bearer, ..])
            yield break;
        IEnumerable<CaptureGap> unrecorded = isAnonymous ? answer.Coverage?.UnrecordedEnds() ?? [] : [];
        foreach (CaptureGap gap in unrecorded.Concat(answer.Coverage?.Gaps ?? []).Append(missing).OfType<CaptureGap>())
        {
            CaptureInterface[] named = gap.InterfaceName is null ? interfaces : Array.FindAll(interfaces, source => source.Name == $"{answer.Host}/{gap.InterfaceName}");
            foreach (CaptureInterface source in (named.Length > 0 ? named : [bearer]).Where(source => source.TryToTicks(gap.To) < ulong.MaxValue))
                yield return new GapNotice(gap.From, gap.To, gap.IsOpen, gap.Reason).ToBlock(source);
        }

        PcapNgOption[] drops = answer.Coverage is { } coverage ? [StatisticsOptions.DroppedBySystem.Create((ulong)coverage.Dropped)] : [];
        yield return Note.Statistics(bearer, Period.Of(answer.Coverage?.LastTime ?? Timestamp.Now), [.. drops, Comment(answer.Describe(TimeZoneInfo.Utc))]);
    }

    private static PcapNgOption Comment(IEnumerable<string> lines) =>
        CommonOptions.Comment.Create(string.Join('\n', lines) is var text && text.Length > LongestComment ? $"{text[..LongestComment]}..." : text);
}
