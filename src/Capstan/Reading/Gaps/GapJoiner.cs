namespace Capstan.Reading.Gaps;

/// <summary>Makes whole gaps of the statements about one interface, in whatever order they were read.</summary>
internal static class GapJoiner
{
    /// <summary>How far the time of a loss comment can be from the one that the matching return comment implies.</summary>
    private static readonly TimeSpan PairingSlack = TimeSpan.FromSeconds(1);

    /// <summary>Joins statements that overlap or touch. The result is in time order.</summary>
    public static List<StatedGap> Join(IEnumerable<StatedGap> stated)
    {
        List<StatedGap> joined = [];
        foreach (StatedGap next in stated.OrderBy(static gap => gap.From).ThenBy(static gap => gap.To))
        {
            if (joined is not [.., var last] || next.From > last.To)
                joined.Add(next);
            else if (next.To > last.To || (next.To == last.To && Overrules(next, last)))
                joined[^1] = next with { From = last.From, Reason = last.Reason.Length > 0 ? last.Reason : next.Reason };
        }

        return joined;
    }

    /// <summary>Relates the comments of release 0.1.0 to each other, which can be in different files.</summary>
    public static List<StatedGap> PairOldComments(IEnumerable<StatedGap> stated)
    {
        List<StatedGap> paired = [.. stated.Where(static gap => !gap.IsOld)];
        (StatedGap? previous, bool isBack) = (null, false);
        foreach (StatedGap gap in stated.Where(static gap => gap.IsOld).OrderBy(static gap => gap.To).ThenBy(static gap => gap.Kind))
        {
            StatedGap next = gap;
            if (gap.Kind == GapKind.OldReturn && previous is { Kind: GapKind.OldLoss } && IsNear(previous.To, gap.NoticedAt))
                next = gap with { From = previous.From };
            if (gap.Kind == GapKind.OldFailure && previous is not null && !(previous.To < gap.RunStart))
            {
                if (!isBack && gap.LastPacket > previous.To && previous.Kind == GapKind.OldFailure)
                    paired.RemoveAt(paired.Count - 1);
                isBack |= gap.LastPacket > previous.To;
                if (isBack)
                    continue;

                // The source is still missing, so the earlier statement goes on.
                paired[^1] = paired[^1] with { To = gap.To, Source = gap.Source, IsStale = false };
                continue;
            }

            paired.Add(next);
            (previous, isBack) = (next, !next.IsOpen);
        }

        paired.RemoveAll(static gap => gap.IsStale);
        return paired;
    }

    /// <summary>Of two statements that end together the closed one counts, unless the open one starts only then.</summary>
    private static bool Overrules(StatedGap next, StatedGap last) => !next.IsOpen || (next.From == next.To && next.From > last.From);

    private static bool IsNear(Timestamp first, Timestamp second) => first >= second - PairingSlack && first <= second + PairingSlack;
}
