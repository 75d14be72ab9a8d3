using Capstan.Tests.Limits;
using static Capstan.Tests.Analysis.GapFiles;

namespace Capstan.Tests.Analysis;

public class GapTests
{
    private static readonly byte[][] Rotated =
    [
        Piece(Seen(A, 5), Seen(B, 12), Open(5, 15), Seen(B, 19), Open(5, 20, "still"), Counts(0, 20)),
        Piece(Seen(B, 21), Open(5, 40, "still"), Counts(0, 40)),
        Piece(Seen(B, 41), Closed(5, 45), Seen(A, 46), Counts(0, 60)),
        Piece(Seen(A, 61), Counts(0, 80)),
    ];

    private static readonly byte[][] OldRotated =
    [
        Piece(Seen(A, 25), Seen(B, 30), OldLoss(35), Counts(0, 40, comment: "lost: cut")),
        Piece(Seen(B, 41), Counts(0, 60, 1, "lost: cut")),
        Piece(Seen(B, 61), OldReturn(65, "30.0"), Seen(A, 66), Counts(0, 80, comment: "lost: cut")),
        Piece(Seen(A, 81), Counts(0, 100, comment: "lost: cut")),
    ];

    [Theory]
    [InlineData("0123", "5-45"), InlineData("0", "5-20 open"), InlineData("1", "5-40 open"), InlineData("2", "5-45"), InlineData("3", ""), InlineData("03", "5-20 open")]
    public void AnyPiecesInAnyOrderGiveTheirGap(string pieces, string expected) => AssertGaps(expected, [.. pieces.Select(digit => Rotated[digit - '0'])]);

    [Theory]
    [InlineData("0123", "25-65"), InlineData("0", "25-40 open"), InlineData("01", "25-60 open"), InlineData("1", "29-60 open")]
    [InlineData("23", "23.1-65"), InlineData("02", "25-65"), InlineData("03", "25-81")]
    public void GapsOfTheFirstReleaseAreNeverUnderstated(string pieces, string expected) => AssertGaps(expected, [.. pieces.Select(digit => OldRotated[digit - '0'])]);

    [Fact]
    public void OldCommentsCanBeMissing()
    {
        AssertGaps("2-30", Piece(Seen(A, 2), OldLoss(13), Seen(A, 30), Seen(A, 31)));
        AssertGaps("2-30", Piece(Seen(A, 2), OldReturn(30, "17.0"), Seen(A, 31)));
        AssertGaps("2-50 open", Piece(Seen(A, 2), Seen(B, 49), Counts(0, 50, comment: "lost: gone")));
        AssertGaps("", Piece(Seen(A, 2), Counts(0, 3, comment: "lost: stale")), Piece(Seen(A, 4), Counts(0, 5, comment: "lost: stale")));
    }

    [Fact]
    public void AnOldGapEndsWhenPacketsComeAgain() => AssertGaps("2-30.4", Piece(Seen(A, 2), OldLoss(13), OldReturn(30, "17.0"), Seen(A, 30.4)));

    [Fact]
    public void ARepeatedFailureIsNoGapUnlessTheNextPieceBearsItOut()
    {
        byte[] busy = Piece(Seen(A, 19.9), Counts(0, 20, 1, "lost: cut"));
        AssertGaps("", busy);
        AssertGaps("19.9-40 open", busy, Piece(Seen(B, 21), Counts(0, 40, 1, "lost: cut")));
    }

    [Fact]
    public void TheFirstReasonIsKept() => Assert.Equal(("a", "cut"), Summarize(Enumerable.Reverse(Rotated)).Gaps.Select(gap => (gap.InterfaceName, gap.Reason)).Single());

    [Fact]
    public void AnOpenGapLastsToTheEndOfItsOwnRun()
    {
        byte[] killed = Piece(Seen(B, 21), Seen(B, 33)), later = Piece(Seen(B, 100), Counts(99, 120));
        AssertGaps("5-33 open", Rotated[0], killed, later);
        AssertGaps("5-20 open", Piece(Seen(A, 5), Open(5, 15), Counts(0, 20), Seen(A, 100), Counts(99, 120)));
        AssertGaps("5-99", Rotated[0], Piece(Closed(20, 99), Seen(A, 100), Counts(99, 120)));
    }

    [Fact]
    public void ASelectionHidesNoGap()
    {
        byte[] killed = Piece(Seen(A, 5), Seen(B, 6), Open(5, 15), Seen(B, 50));
        Assert.Equal("5-50 open", Describe(Summarize([killed], new() { Limit = 1 }).Gaps));
        Assert.Equal("5-50 open", Describe(Summarize([killed], new() { From = TimeBound.At(At(30)), To = TimeBound.At(At(31)) }).Gaps));
        Assert.Equal("", Describe(Summarize(Rotated, new() { From = TimeBound.At(At(50)) }).Gaps));
        Assert.Equal("25-65", Describe(Summarize(OldRotated, new() { To = TimeBound.At(At(26)) }).Gaps));
    }

    [Fact]
    public void StripesGiveTheSameGaps()
    {
        IEnumerable<object> Burst(int from) => Enumerable.Range(0, 4000).Select(index => Seen(A, from + (index / 1000.0), 500));
        using var folder = new TempFolder();
        using var reader = CaptureReader.Open(folder.Write("in.pcapng", Piece([.. Burst(0), OldLoss(15), .. Burst(30), Open(34, 40), Closed(34, 50), .. Burst(50)])));
        var summary = new CaptureSummary();
        new PacketPipeline { Workers = 3, StripeLength = 64 << 10 }.ForEach(reader, summary.Add);
        Assert.Equal("4-30, 34-50", Describe(summary.Gaps));
    }

    [Fact]
    public void JoinedNoticesCoverExactlyTheStatedTimes()
    {
        var random = new Random(13);
        for (int round = 0; round < 50; round++)
        {
            (int From, int To)[] spans = [.. Enumerable.Range(0, 12).Select(_ => random.Next(100)).Select(from => (from, from + random.Next(1, 9)))];
            IReadOnlyList<CaptureGap> gaps = Summarize(spans.Chunk(3).Select(part => Piece([.. part.Select(span => Closed(span.From, span.To))]))).Gaps;
            for (double time = 0; time < 110; time += 0.5)
                Assert.Equal(spans.Any(span => span.From <= time && time <= span.To) ? 1 : 0, gaps.Count(gap => gap.From <= At(time) && At(time) <= gap.To));
        }
    }

    [Fact, Limit("Gaps that `info` and `stats` list")]
    public void ALongListIsCutAndSaysSo()
    {
        byte[] file = Piece([Seen(A, 0), .. Enumerable.Range(0, 41_000).Select(index => Closed(2 * index, (2 * index) + 1))]);
        CaptureSummary all = Summarize([file]), last = Summarize([file], new() { From = TimeBound.At(At(81_997.5)) });
        Assert.Equal((10_000, false, At(19_999)), (all.Gaps.Count, all.AreGapsComplete, all.Gaps[^1].To));
        Assert.Equal(("81998-81999", true), (Describe(last.Gaps), last.AreGapsComplete));
    }

    [Fact]
    public void ARunIsCountedOnceAndRunsAddUp()
    {
        byte[][] run = [Piece(Counts(0, 1, 100), Counts(0, 2, 600), Open(2, 3)), Piece(Counts(0, 4, 2600)), Piece(Counts(0, 6, 2600))];
        Assert.Equal([600UL, 2000UL, 0UL], Summarize(run).Interfaces.Select(each => each.Dropped).OfType<ulong>());
        AssertDropped(2600, run[2], run[0], run[1]);
        AssertDropped(2600, run.SelectMany(piece => piece).ToArray());
        AssertDropped(2607, [.. run, Piece(Counts(10, 11, 7))]);
        AssertDropped(2607, Piece(Counts(0, 4, 2600), Counts(10, 11, 7), Counts(0, 2, 600)));
        AssertDropped(12, Piece(Counts(0, 1, 5), Counts(0, 1, 7, source: B)));
        var otherHost = new CaptureInterface(LinkType.Ethernet, "a", 0, A.Resolution, [PcapNg.InterfaceOptions.OperatingSystem.Create("other")]);
        AssertDropped(12, Piece(Counts(0, 1, 5)), Piece(Counts(0, 1, 7, source: otherHost)));
        Assert.Equal(At(0), Summarize([run[2]]).CountedSince);
    }

    [Fact, Limit("Runs of interfaces whose counts `info` and `stats` match across pieces")]
    public void RunsPastTheLimitStillAddUp() => AssertDropped(
        100_004, Piece([.. Enumerable.Range(0, 100_002).Select(run => Counts(run, run, 1))]), Piece(Counts(99_999, 99_999, 1), Counts(100_000, 100_000, 2)));

    private static void AssertDropped(long expected, params byte[][] pieces)
    {
        IReadOnlyList<InterfaceSummary> interfaces = Summarize(pieces).Interfaces;
        Assert.Equal((expected, 10 * expected), (interfaces.Sum(each => (long)(each.Dropped ?? 0)), interfaces.Sum(each => (long)(each.Received ?? 0))));
    }

    private static void AssertGaps(string expected, params byte[][] pieces)
    {
        Assert.Equal(expected, Describe(Summarize(pieces).Gaps));
        Assert.Equal(expected, Describe(Summarize(Enumerable.Reverse(pieces)).Gaps));
        Assert.Equal(expected, Describe(Summarize([[.. pieces.SelectMany(piece => piece)]]).Gaps));
    }
}
