using Capstan.Live;
using static Capstan.Tests.Store.Traffic;

namespace Capstan.Tests.Store;

public sealed class CoverageTests : StoreTest
{
    [Fact]
    public void NoPacketsIsToldFromNotRecorded()
    {
        using var recorder = new ScriptedRecorder(Store, At(100));
        recorder.Run(seconds: 10);

        Assert.True(Answer.Of(Store, from: At(101), to: At(109)).Coverage.IsComplete);
        Assert.Equal(["not recorded, or no longer kept: the window before 2023-11-14T22:15:00.000Z"], Missing(At(90), At(105)));
        Assert.Equal(["not recorded: all of the window, which lies before the store's start"], Missing(null, At(90)));
        Assert.Equal(["not recorded: all of the window, which lies after the store's end"], Missing(At(200), null));
        Assert.StartsWith("not recorded: the window after 2023-11-14T22:15:09.", Missing(At(105), At(120)).Single(), StringComparison.Ordinal);

        // The recorder's last word was long ago, whatever it may be doing.
        Assert.Single(Missing(At(105), null));

        string[] Missing(Timestamp? from, Timestamp? to) => [.. Answer.Of(Store, from: from, to: to).Coverage.Describe(TimeZoneInfo.Utc).Skip(1)];
    }

    [Fact]
    public void TheReachEndsAtTheStopHoweverLongThatTakes()
    {
        using var recorder = new ScriptedRecorder(Store, At(0));
        recorder.Run(seconds: 2, packetsPerTick: 1);
        recorder.StopSources();
        recorder.Run(seconds: 5);
        recorder.Stop();

        Assert.Equal(At(2), Answer.Of(Store).Coverage.LastTime);
    }

    [Fact]
    public void TheLastSecondsBeforeNowAreNotClaimedOfARecorderThatHasStopped()
    {
        Timestamp start = Timestamp.Now - TimeSpan.FromSeconds(3);
        using var recorder = new ScriptedRecorder(Store, start);
        recorder.Run(seconds: 2);
        File.SetLastWriteTimeUtc(Path.Join(Store, ".capstan", "head"), DateTime.UtcNow.AddSeconds(-2));

        Assert.False(Answer.Of(Store, from: start + TimeSpan.FromSeconds(1)).Coverage.IsComplete);
        Assert.False(Answer.Of(Store, from: start + TimeSpan.FromSeconds(2.5)).Coverage.IsComplete);
    }

    [Fact]
    public void AnAnswerNamesWhatItsWindowWasRecordedWith()
    {
        foreach (int run in (int[])[0, 1, 2])
        {
            using var recorder = new ScriptedRecorder(Store, At(run * 10), new() { Cutoff = run == 1 ? 900 : null });
            recorder.Run(seconds: 5);
            recorder.Stop();
        }

        Assert.Equal(["recorded from eth0", "recorded from eth0, cut-off 900"], Answer.Of(Store).Coverage.Scopes);
        Assert.EndsWith("; recorded from eth0, cut-off 900", Answer.Of(Store, from: At(11), to: At(12)).Coverage.Describe(TimeZoneInfo.Utc).Single(), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(3600)]
    [InlineData(-3600)]
    public void AWindowIsNotCompleteWhereASourcesClockWasWrong(int error)
    {
        using var recorder = new ScriptedRecorder(Store, At(0), new() { FileDuration = TimeSpan.FromSeconds(2) });
        recorder.Run(seconds: 5, packetsPerTick: 1, clockError: error);
        recorder.Run(seconds: 1);

        Assert.True(Answer.Of(Store, from: At(1), to: At(3)) is { Packets: [], Coverage.IsComplete: false });
        Assert.Equal(8, Answer.Of(Store, from: At(error + 1), to: At(error + 3)).Packets.Count);
    }

    [Fact]
    public void DropsCountOnceAndOnlyInTheirWindow()
    {
        using var recorder = new ScriptedRecorder(Store, At(0), new() { FileDuration = TimeSpan.FromSeconds(3) });
        recorder.Run(seconds: 5, packetsPerTick: 1);
        recorder.Drop(10);
        recorder.Run(seconds: 5, packetsPerTick: 1);
        recorder.Drop(200);
        recorder.Run(seconds: 5, packetsPerTick: 1);

        (int From, int To)[] windows = [(0, 15), (0, 4), (4, 7), (7, 9), (9, 11), (11, 14)];
        Assert.Equal([210, 0, 10, 0, 200, 0], windows.Select(window => Answer.Of(Store, "port 1", At(window.From), At(window.To)).Coverage.Dropped));
    }

    [Fact]
    public void ASourceThatIsLostIsAGapInEveryWindowOfItsAbsence()
    {
        using var recorder = new ScriptedRecorder(Store, At(0), new() { FileDuration = TimeSpan.FromSeconds(2) });
        recorder.Run(seconds: 3, packetsPerTick: 1);
        recorder.LoseSource();
        recorder.Run(seconds: 10);
        Assert.True(Answer.Of(Store, from: At(12), to: At(12.5)).Coverage.Gaps is [{ IsOpen: true, InterfaceName: "eth0" }]);
        Assert.Single(Answer.Of(Store, from: At(7), to: At(7.5)).Coverage.Gaps);

        recorder.RestoreSource();
        recorder.Run(seconds: 5, packetsPerTick: 1);
        CaptureGap gap = Assert.Single(Answer.Of(Store).Coverage.Gaps);
        Assert.Equal((At(3), At(13), false, "unplugged"), (gap.From, gap.To, gap.IsOpen, gap.Reason));
        Assert.True(Answer.Of(Store, from: At(13.1), to: At(17)).Coverage.IsComplete);
        Assert.Equal(1, recorder.Store.GetStatus().Gaps);
    }

    [Fact]
    public void AfterTheClockStepsBackEveryPacketIsFoundInTimeOrder()
    {
        using var recorder = new ScriptedRecorder(Store, At(0), new() { FileSize = 32 << 10, MaxAge = TimeSpan.FromHours(1) });
        recorder.Run(seconds: 10, packetsPerTick: 7);
        recorder.SetClockBy(TimeSpan.FromSeconds(-6.001));
        recorder.Run(seconds: 10, packetsPerTick: 7);
        recorder.Stop();

        Answer all = Answer.Of(Store);
        Assert.Equal(recorder.Sent.OrderBy(each => each.Time).Select(each => each.Number), all.Numbers);
        Assert.Equal(56, Answer.Of(Store, from: At(5), to: At(6)).Packets.Count);
        Assert.True(all.Coverage.IsComplete);
        Assert.Contains("the clock was set back by 6.0 s", recorder.Said, StringComparison.Ordinal);
    }

    [Fact]
    public void AnOutageIsStatedAlsoWhereTheClockShowedItsTimeBefore()
    {
        using (var recorder = new ScriptedRecorder(Store, At(0)))
        {
            recorder.Run(seconds: 30);
            recorder.SetClockBy(TimeSpan.FromSeconds(-20));
            recorder.Run(seconds: 2);
            recorder.Stop();
        }

        using var later = new ScriptedRecorder(Store, At(18));
        Assert.Equal([(At(12), At(18))], Answer.Of(Store).Coverage.Gaps.Select(gap => (gap.From, gap.To)));
    }

    [Fact]
    public void FilesThatAreDeletedUnderAQueryBecomeOneGap()
    {
        TakeIn(Store, new() { FileSize = 64 << 10 }, Numbered(0, 1000));
        using var query = StoreQuery.Open(Store);
        int read = 0;
        while (read == 0)
            read += query.ReadBatch()!.Count;
        Array.ForEach(CapturesIn(Store)[..4], File.Delete);

        Answer rest = Answer.Rest(query);
        rest.AssertAccountsFor(Enumerable.Range(read, 1000 - read).Select(number => (number, At(number))));
        Assert.Equal("the store deleted these packets while the query ran", rest.Coverage.Gaps.Single().Reason);
        Assert.False(rest.Coverage.HasFailed);
        Assert.Equal(999, rest.Numbers[^1]);
    }

    [Fact]
    public void AQueryThatIsStoppedStatesWhatItDidNotSearch()
    {
        TakeIn(Store, new() { FileSize = 64 << 10 }, Numbered(0, 1000));
        using var query = StoreQuery.Open(Store);
        int read = 0;
        while (read == 0)
            read += query.ReadBatch()!.Count;
        query.Stop();

        Answer rest = Answer.Rest(query);
        rest.AssertAccountsFor(Enumerable.Range(read, 1000 - read).Select(number => (number, At(number))));
        Assert.Equal("the query was stopped", rest.Coverage.Gaps.Single().Reason);
    }
}
