using Capstan.Live;
using Capstan.Tests.Limits;
using static Capstan.Tests.Store.Traffic;

namespace Capstan.Tests.Store;

public sealed class RetentionTests : StoreTest
{
    private static readonly StoreOptions Small = new() { MaxSize = 512 << 10 };

    [Fact]
    public void TheSizeLimitHoldsAcrossRunsAndKeepsTheNewest()
    {
        for (int run = 0; run < 3; run++)
        {
            TakeIn(Store, Small, Numbered(run * 700, 700));
            Assert.InRange(SizeOf(Store), 256 << 10, 512 << 10);
        }

        Answer answer = Answer.Of(Store);
        Assert.Equal(Enumerable.Range(2100 - answer.Packets.Count, answer.Packets.Count), answer.Numbers);
        Assert.Equal(answer.Packets[0].Timestamp, answer.Coverage.FirstTime);
        Assert.Equal(CapturesIn(Store).Length, Directory.GetFiles(Store, "*.capidx").Length);
        Assert.False(Answer.Of(Store, from: At(10), to: At(20)).Coverage.IsComplete);
    }

    [Fact]
    public void OnlyItsOwnFilesAreDeleted()
    {
        TakeIn(Folder.PathOf("other"), Small, Numbered(5000, 100));
        TakeIn(Store, Small, Numbered(0, 300));
        string own = CapturesIn(Store)[1], name = Path.GetFileName(own), other = CapturesIn(Folder.PathOf("other"))[1];
        string[] copies = [Path.Join(Store, "keep.pcapng"), Path.Join(Store, $"0000000000{name[10..]}"), Path.Join(Store, name.Replace("2023", "2022", StringComparison.Ordinal))];
        Array.ForEach(copies, copy => File.Copy(own, copy));
        File.Copy(other, Path.Join(Store, Path.GetFileName(other)));

        Answer before = Answer.Of(Store);
        TakeIn(Store, Small, Numbered(300, 3000));

        Assert.Equal(Enumerable.Range(0, 300), before.Numbers);
        Assert.Contains("passed over files that are not the store's (4)", before.Warnings.Single(), StringComparison.Ordinal);
        Assert.False(File.Exists(own));
        Assert.All(copies.Append(Path.Join(Store, Path.GetFileName(other))), path => Assert.True(File.Exists(path), path));
    }

    [Fact]
    public void TheAgeOfFilesThatAreTakenInCountsFromTheirEnd()
    {
        TakeIn(Store, new() { MaxAge = TimeSpan.FromSeconds(80) }, Numbered(0, 1000));

        Answer answer = Answer.Of(Store);
        Assert.InRange(answer.Numbers[0], 1000 - 80 - 20, 1000 - 80);
        Assert.Equal(999, answer.Numbers[^1]);
    }

    [Fact]
    public void OldFilesGoAlsoWithoutTrafficAndAfterARestart()
    {
        var options = new StoreOptions { MaxAge = TimeSpan.FromSeconds(8) };
        using (var recorder = new ScriptedRecorder(Store, At(0), options))
        {
            recorder.Run(seconds: 4, packetsPerTick: 1);
            recorder.Run(seconds: 6);
            Wait.Until(() => Answer.Of(Store).Coverage.FirstTime > At(0.5), "the first file to go");
            recorder.Stop();
        }

        Assert.InRange(Answer.Of(Store).Coverage.FirstTime!.Value, At(0.5), At(2.1), Comparer<Timestamp>.Default);
        using var later = new ScriptedRecorder(Store, At(100), options);
        later.Stop();
        Assert.Equal(At(100), Answer.Of(Store).Coverage.FirstTime);
    }

    [Fact]
    public void AClockThatJumpsForwardAgesNothing()
    {
        using var recorder = new ScriptedRecorder(Store, At(0), new() { MaxAge = TimeSpan.FromHours(1) });
        recorder.Run(seconds: 1, packetsPerTick: 1);
        recorder.SetClockBy(TimeSpan.FromDays(365));
        recorder.Run(seconds: 1, packetsPerTick: 1);
        recorder.Stop();

        Answer answer = Answer.Of(Store);
        Assert.Equal(Enumerable.Range(0, 8), answer.Numbers);
        Assert.StartsWith("the clock was set forward", answer.Coverage.Gaps.Single().Reason, StringComparison.Ordinal);
    }

    [Fact]
    public void FreeSpaceIsLeft()
    {
        using var disk = new SmallDisk(Store, kibibytes: 2048);
        TakeIn(Store, new() { MinFree = 1 << 20 }, Numbered(0, 6000));

        Assert.InRange(new DriveInfo(Store).AvailableFreeSpace, 1 << 20, 1400 << 10);
        Assert.Throws<IOException>(() => CaptureStore.Open(Store, new() { MinFree = 1L << 30 }));
        Assert.Equal(5999, Answer.Of(Store).Numbers[^1]);
    }

    [Theory]
    [MemberData(nameof(Compressions))]
    public void RecordingGoesOnAfterAnotherFileHasFilledTheDisk(CaptureCompression compression)
    {
        using var disk = new SmallDisk(Store, kibibytes: 512);
        using var recorder = new ScriptedRecorder(Store, At(0), new() { Compression = compression });
        recorder.Run(seconds: 2, packetsPerTick: 10);
        using (var filler = new FileStream(Path.Join(Store, "filler"), FileMode.Create, FileAccess.Write, FileShare.None, bufferSize: 0, FileOptions.DeleteOnClose))
        {
            // Each round takes the room that the store has just made, until it has no file left.
            for (int round = 0; round < 200 && (recorder.Store.GetStatus() is { IsWriting: true } or { Files: > 0 }); round++)
            {
                Assert.Throws<IOException>(() => Enumerable.Range(0, 200).ToList().ForEach(_ => filler.Write(new byte[4096])));
                recorder.Run(seconds: 0.25, packetsPerTick: 100);
            }

            Assert.False(recorder.Store.GetStatus().IsWriting);
        }

        recorder.Run(seconds: 3, packetsPerTick: 10);
        recorder.Stop();

        (Answer answer, StoreStatus status) = (Answer.Of(Store), recorder.Store.GetStatus());
        answer.AssertAccountsFor(recorder.Sent);
        Assert.Equal(recorder.Sent[^1].Number, answer.Numbers[^1]);
        Assert.True(status is { IsWriting: true, UnwrittenPackets: > 0, Gaps: > 0 });
        Assert.Equal(recorder.Sent.Count, status.Packets + status.UnwrittenPackets);
        Assert.Contains("No space left", recorder.Said, StringComparison.Ordinal);
    }

    [Fact]
    public void ASecondRecorderIsRefusedUntilTheFirstHasEnded()
    {
        using (CaptureStore.Open(Store))
            Assert.Equal("another recorder is using the store", Assert.Throws<IOException>(() => CaptureStore.Open(Store)).Message);
        CaptureStore.Open(Store).Dispose();
    }

    [Fact]
    public void TheCatalogStaysSmall()
    {
        TakeIn(Store, Small with { FileSize = 4 << 10 }, Numbered(0, 3000));

        Assert.InRange(new FileInfo(Path.Join(Store, ".capstan", "catalog")).Length / 128, CapturesIn(Store).Length, 32 + (2 * CapturesIn(Store).Length));
        Assert.Empty(Answer.Of(Store).Warnings);
    }

    [Fact]
    [Limit("The least `--max-size`")]
    public void ASizeLimitTooSmallForAPacketIsRefused()
    {
        long least = new LimitAttribute("The least `--max-size`").Value;
        Assert.Equal(least, new StoreOptions { MaxSize = least }.MaxSize);
        Assert.Throws<ArgumentOutOfRangeException>(() => new StoreOptions { MaxSize = least - 1 });
    }

    [Fact]
    [Limit("A store's file")]
    public void AHugeFileSizeIsRefused()
    {
        long most = new LimitAttribute("A store's file").Value;
        Assert.Equal(most, new StoreOptions { FileSize = most }.FileSize);
        Assert.Throws<ArgumentOutOfRangeException>(() => new StoreOptions { FileSize = most + 1 });
    }
}
