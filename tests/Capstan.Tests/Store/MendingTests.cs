using Capstan.Live;
using static Capstan.Tests.Store.Traffic;

namespace Capstan.Tests.Store;

public sealed class MendingTests : StoreTest
{
    [Theory]
    [MemberData(nameof(Compressions))]
    public void APowerCutLosesNothingOutsideTheGap(CaptureCompression compression)
    {
        var options = new StoreOptions { Compression = compression, FileSize = 200 << 10 };
        using var first = new ScriptedRecorder(Folder.PathOf("whole"), At(0), options);
        first.Run(seconds: 8, packetsPerTick: 20);
        var random = new Random(11);
        for (int trial = 0; trial < 12; trial++)
        {
            string store = Folder.PathOf($"{trial}");
            first.CopyTo(store);

            // The disk has any part of the last file, perhaps with zeros for the rest, and perhaps not the head.
            using (FileStream last = File.OpenWrite(CapturesIn(store)[^1]))
            {
                long length = last.Length;
                last.SetLength(trial == 0 ? length : trial < 3 ? 0 : random.NextInt64(length));
                last.SetLength(trial % 2 == 0 ? length : last.Length);
            }

            if (trial % 3 == 2)
                File.WriteAllBytes(Path.Join(store, ".capstan", "head"), new byte[128]);

            using var second = new ScriptedRecorder(store, At(20), options);
            second.Run(seconds: 1, packetsPerTick: 20, firstNumber: 1000);
            Wait.Until(() => CapturesIn(store).SkipLast(1).All(path => File.Exists(CaptureIndex.PathFor(path))), "the lost indexes");
            second.Stop();

            Answer answer = Answer.Of(store);
            answer.AssertAccountsFor([.. first.Sent, .. second.Sent]);
            CaptureGap gap = Assert.Single(answer.Coverage.Gaps);
            Assert.Equal((At(20), "the recorder was not running"), (gap.To, gap.Reason));
            Assert.True(gap.From >= answer.Packets.Last(packet => packet.Timestamp < At(20)).Timestamp - TimeSpan.FromSeconds(1.1));
            Assert.Empty(answer.Warnings);
            Assert.Equal(answer.Packets.Count, CapturesIn(store).Sum(path => Captures.Packets(File.ReadAllBytes(path)).Count));
        }
    }

    [Fact]
    public void AKillUnderLightTrafficGivesAGapFromTheKill()
    {
        using var first = new ScriptedRecorder(Folder.PathOf("whole"), At(0));
        first.Run(seconds: 1, packetsPerTick: 1);
        first.Run(seconds: 59);
        first.CopyTo(Store);
        Assert.InRange(Answer.Of(Store).Coverage.LastTime!.Value, At(59.5), At(60), Comparer<Timestamp>.Default);

        using var second = new ScriptedRecorder(Store, At(70));
        Assert.InRange(Answer.Of(Store).Coverage.Gaps.Single().From, At(59.5), At(60), Comparer<Timestamp>.Default);
        Assert.True(Answer.Of(Store, from: At(10), to: At(50)) is { Packets: [], Coverage.IsComplete: true });
        Assert.Contains("mended 0000000001-", second.Said, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(CaptureCompression.None)]
    [InlineData(CaptureCompression.Zstd)]
    public void ADamagedIndexChangesNoAnswerAndIsMadeAgain(CaptureCompression compression)
    {
        TakeIn(Store, new() { Compression = compression, FileSize = 1 << 20 }, Numbered(0, 3000));
        string path = CaptureIndex.PathFor(CapturesIn(Store)[0]);
        byte[] sound = File.ReadAllBytes(path);
        var random = new Random(5);
        for (int trial = 0; trial < 40; trial++)
        {
            byte[] damaged = trial % 4 == 3 ? sound[..random.Next(sound.Length)] : [.. sound];
            if (damaged.Length == sound.Length)
                damaged[random.Next(Math.Min(sound.Length, trial % 2 == 0 ? 400 : int.MaxValue))] ^= (byte)(1 << random.Next(8));
            File.WriteAllBytes(path, damaged);
            Answer answer = Answer.Of(Store, "host 10.0.3.232 or port 2900", from: At(500));
            Assert.Equal([1000, 2900], answer.Numbers);
            Assert.True(answer.Coverage.IsComplete);
        }

        Assert.Contains(TakeIn(Store, new(), Numbered(3000, 1)), line => line.StartsWith("indexed 0000000001-", StringComparison.Ordinal));
        Assert.Empty(Answer.Of(Store, "host 10.0.3.232").Warnings);
    }

    [Theory]
    [InlineData("catalog")]
    [InlineData("head")]
    [InlineData("store")]
    [InlineData("*")]
    public void TheFilesAloneTellAllThatALostRecordDid(string pattern)
    {
        var options = new StoreOptions { FileSize = 16 << 10, Name = "store" };
        for (int run = 0; run < 2; run++)
        {
            using var recorder = new ScriptedRecorder(Store, At(run * 10), options);
            recorder.Run(seconds: 2, packetsPerTick: 10, firstNumber: run * 80);
            recorder.Drop(3);
            recorder.Run(seconds: 2);
            recorder.Stop();
        }

        Answer before = Answer.Of(Store);
        foreach (string path in Directory.GetFiles(Path.Join(Store, ".capstan"), pattern))
            File.WriteAllText(path, "damaged");
        Answer after = Answer.Of(Store);
        TakeIn(Store, options, Numbered(160, 1));

        Assert.Equal(before.Numbers, after.Numbers);
        Assert.Equal(before.Coverage.Describe(TimeZoneInfo.Utc), after.Coverage.Describe(TimeZoneInfo.Utc));
        Assert.Equal((6, 1), (after.Coverage.Dropped, after.Coverage.Gaps.Count));
        Assert.Equal(Enumerable.Range(0, 161), Answer.Of(Store).Numbers);
        Assert.Empty(Answer.Of(Store).Warnings);
    }

    [Theory]
    [MemberData(nameof(Compressions))]
    public void ADamagedOrMissingFileIsAGap(CaptureCompression compression)
    {
        TakeIn(Store, new() { Compression = compression, FileSize = 256 << 10 }, Numbered(0, 3000));
        string[] files = CapturesIn(Store);
        byte[] damaged = File.ReadAllBytes(files[1]);
        damaged.AsSpan(damaged.Length / 2, 600).Fill(0xA5);
        File.WriteAllBytes(files[1], damaged);
        File.Delete(files[3]);
        File.WriteAllBytes(files[5], File.ReadAllBytes(files[5])[..1000]);
        TakeIn(Store, new(), Numbered(3000, 1));

        Answer answer = Answer.Of(Store);
        answer.AssertAccountsFor(Enumerable.Range(0, 3001).Select(number => (number, At(number))));
        Assert.True(answer.Coverage.HasFailed);
        Assert.InRange(answer.Packets.Count, 1500, 2500);
        Assert.Equal(damaged, File.ReadAllBytes(files[1]));
        Assert.True(Answer.Of(Store, to: At(100)).Coverage is { IsComplete: true, HasFailed: false });
    }

    [Fact]
    public void AFileThatAnotherCaptureHasReplacedIsAGap()
    {
        TakeIn(Store, new() { FileSize = 16 << 10 }, Numbered(0, 100));
        File.Copy(CapturesIn(Store)[2], CapturesIn(Store)[1], overwrite: true);

        Answer answer = Answer.Of(Store);
        answer.AssertAccountsFor(Enumerable.Range(0, 100).Select(number => (number, At(number))));
        Assert.True(answer.Coverage.HasFailed);
    }

    [Fact]
    public void AStoreThatIsMovedIsLeftWholeAndRecordingGoesOnInANewFolder()
    {
        using var recorder = new ScriptedRecorder(Store, At(0));
        recorder.Run(seconds: 2, packetsPerTick: 1);
        Directory.Move(Store, Folder.PathOf("kept"));
        recorder.Run(seconds: 2, packetsPerTick: 1);
        Assert.False(Directory.Exists(Store));
        Directory.CreateDirectory(Store);
        recorder.Run(seconds: 2, packetsPerTick: 1);
        recorder.Stop();

        Assert.Equal(Enumerable.Range(0, 8), Answer.Of(Folder.PathOf("kept")).Numbers);
        Assert.Equal(23, Answer.Of(Store).Numbers[^1]);
        Answer.Of(Store).AssertAccountsFor(recorder.Sent);
        Assert.Equal(24, recorder.Store.GetStatus().Packets + recorder.Store.GetStatus().UnwrittenPackets);
    }

    [Fact]
    public void AnotherStoreAtTheSamePathIsNotTouchedAndEndsAFollower()
    {
        using var recorder = new ScriptedRecorder(Store, At(0));
        recorder.Run(seconds: 1, packetsPerTick: 1);
        using var query = StoreQuery.Open(Store, options: new() { Follow = true });
        while (query.ReadBatch() is { Count: 0 })
        {
        }

        Directory.Move(Store, Folder.PathOf("kept"));
        TakeIn(Store, new(), Numbered(100, 5));
        recorder.Run(seconds: 3, packetsPerTick: 1);
        recorder.Stop();

        Assert.True(Answer.Of(Store) is { Packets.Count: 5, Warnings: [], Coverage.IsComplete: true });
        Assert.True(Answer.Rest(query) is { Packets: [], Coverage.HasFailed: true });
    }

    [Fact]
    public void AStoreOfANewerVersionIsRefused()
    {
        TakeIn(Store, new(), Numbered(0, 1));
        File.WriteAllText(Path.Join(Store, ".capstan", "store"), "capstan-store/2\n");

        Assert.Throws<NotSupportedException>(() => CaptureStore.Open(Store));
        Assert.Throws<NotSupportedException>(() => StoreQuery.Open(Store));
    }
}
