using Capstan.Live;
using Capstan.Tests.Cli;
using Capstan.Tests.Live;

namespace Capstan.Tests.Store;

/// <summary>A real recorder that is killed, stalled or left without room, while numbered packets come.</summary>
public sealed class LiveFaultTests : CommandTest
{
    private const int DiskKibibytes = 2048;

    [Theory]
    [InlineData(1, "none")]
    [InlineData(2, "zstd")]
    [InlineData(3, "gzip")]
    [InlineData(4, "lz4")]
    public void KillsLoseOnlyWhatTheGapsState(int seed, string compression)
    {
        const int Kills = 3;
        var random = new Random(seed);
        using var store = new LiveStore(Command, Folder.PathOf("store"), "--compress", compression, "--rotate-size", $"{64 << random.Next(6)}KiB");
        List<(Timestamp From, Timestamp To)> safe = [];
        Timestamp started = Timestamp.Now;
        for (int kill = 0; kill < Kills; kill++)
        {
            store.Traffic.Send(random.Next(1, 300), length: random.Next(60, 1515));
            safe.Add((started, store.Settle()));

            // It is in the middle of a burst, with files to close and to index.
            store.Traffic.Send(random.Next(4000), length: random.Next(60, 1515));
            store.Recorder.Kill();
            store.Traffic.Send(10, length: 60);
            Assert.True(store.Query().LastTime >= safe[^1].To);
            if (random.Next(2) == 0)
                KillWhileStarting(store, random);
            started = store.Start();
        }

        safe.Add((started, store.Settle()));
        LiveAnswer answer = store.Finish();
        Assert.Equal((0, 0), (answer.OutOfReach.Length, answer.Dropped));
        Assert.True(answer.Gaps.Length >= Kills, answer.Json);
        Assert.InRange(answer.InGaps.Length, 10 * Kills, int.MaxValue);
        safe.ForEach(period => store.ExpectComplete(period.From, period.To));
        Assert.All(store.Captures, static path => Assert.True(File.Exists($"{path}.capidx"), path));
        Assert.DoesNotContain("index", Run("query", "store", "-f", "host 10.0.0.1").Expect(0).Error, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("none", DiskKibibytes, 0)]
    [InlineData("none", DiskKibibytes, 512)]
    [InlineData("lz4", 384, 0)]
    public void AStoreThatFillsItsDiskGoesRoundWithoutAGap(string compression, int kibibytes, int minFree)
    {
        using var disk = new SmallDisk(Folder.PathOf("disk"), kibibytes);
        Directory.CreateDirectory(Folder.PathOf("disk/store"));
        string other = Folder.Write("disk/store/notes.txt", new byte[100_000]);
        using var store = new LiveStore(Command, Folder.PathOf("disk/store"), "--compress", compression, "--min-free", $"{minFree}KiB");
        store.Traffic.Send(5000, length: 1500);

        LiveAnswer answer = store.Finish();
        Assert.Equal((0, 0), (answer.Gaps.Length, answer.Dropped));
        Assert.NotEmpty(answer.OutOfReach);
        Assert.Equal(Enumerable.Range(0, answer.OutOfReach.Length), answer.OutOfReach);
        Assert.False(store.CoverageOf(answer.OutOfReach[^1]).IsComplete);
        Assert.InRange(new DriveInfo(store.Folder).AvailableFreeSpace, minFree << 10, (kibibytes << 10) / 2);
        Assert.Equal(100_000, new FileInfo(other).Length);
    }

    [Theory]
    [InlineData("none", false)]
    [InlineData("zstd", false)]
    [InlineData("none", true)]
    public void AnotherFileTakesAllTheRoomAndGivesItBack(string compression, bool restartsMeanwhile)
    {
        using var disk = new SmallDisk(Folder.PathOf("disk"), DiskKibibytes);
        using var store = new LiveStore(Command, Folder.PathOf("disk/store"), "--compress", compression);
        store.Traffic.Send(500, length: 1500);
        store.Settle();
        using (var hog = new Hog(Folder.PathOf("disk/hog")))
        {
            Wait.Until(
                () =>
                {
                    hog.TakeAll(store.Traffic);
                    return store.Recorder.Said.Contains("could not be written: No space", StringComparison.Ordinal);
                },
                "a write to fail");
            if (restartsMeanwhile)
            {
                store.Recorder.Kill();
                hog.TakeAll(store.Traffic);
                store.Start();
            }

            hog.TakeAll(store.Traffic);
            store.Query();
        }

        // A recorder that tries again each second has done so once it has caught up.
        store.Settle();
        Timestamp back = Timestamp.Now, later = store.Settle();
        LiveAnswer answer = store.Finish();
        Assert.Equal(0, answer.Dropped);
        Assert.NotEmpty(answer.InGaps);
        Assert.False(store.CoverageOf(answer.InGaps[^1]).IsComplete);
        store.ExpectComplete(back, later);
    }

    [Theory]
    [InlineData("1GiB")]
    [InlineData("64KiB")]
    public void DropsAreCountedInTheirWindowAndInNoOther(string fileSize)
    {
        using var store = new LiveStore(Command, Folder.PathOf("store"), "--buffer-size", "2MiB", "--rotate-size", fileSize);
        List<(Timestamp From, Timestamp To)> calm = [], stalls = [];
        for (int stall = 0; stall < 2; stall++)
        {
            Timestamp from = Timestamp.Now;
            store.Traffic.Await(5);
            calm.Add((from, store.Settle()));
            store.Stall();
            store.Traffic.Send(3000 * (stall + 1), length: 1500);
            store.Resume();
            store.Settle();
            stalls.Add((calm[^1].To, store.Settle()));
        }

        calm.Add((Timestamp.Now, store.Settle()));
        LiveAnswer answer = store.Finish();
        Assert.Equal((0, 0, answer.Unexplained.Length), (answer.Gaps.Length, answer.OutOfReach.Length, answer.Dropped));
        calm.ForEach(period => store.ExpectComplete(period.From, period.To));

        (Timestamp Before, Timestamp After)[] sent = store.Traffic.Sent;
        foreach ((Timestamp from, Timestamp to) in stalls)
        {
            int[] lost = [.. answer.Unexplained.Where(number => sent[number].Before >= from && sent[number].Before < to)];
            Assert.NotEmpty(lost);
            Assert.Equal(lost.Length, store.CoverageOf(from, to).Dropped);
            Assert.All([lost[0], lost[^1]], number => Assert.True(store.CoverageOf(number).Dropped > 0));
        }
    }

    [Fact]
    public void DropsThatAKilledRecorderNeverCountedAreInsideTheGap()
    {
        using var store = new LiveStore(Command, Folder.PathOf("store"), "--buffer-size", "2MiB");
        store.Traffic.Await(5);
        store.Settle();
        store.Stall();
        store.Traffic.Send(3000, length: 1500);
        store.Recorder.Kill();
        store.Start();

        LiveAnswer answer = store.Finish();
        Assert.Equal((1, 0, 0), (answer.Gaps.Length, answer.OutOfReach.Length, answer.Dropped));
        Assert.InRange(answer.InGaps.Length, 3000, int.MaxValue);
    }

    [Fact]
    public void FilesThatAreMissingFromABurstAreAGapOfTheirWholeTime()
    {
        using var store = new LiveStore(Command, Folder.PathOf("store"), "--rotate-size", "64KiB");
        store.Traffic.Send(400, length: 1500);
        store.Finish();
        Array.ForEach(store.Captures[3..5], File.Delete);

        LiveAnswer answer = store.Query();
        Assert.Equal((1, 0, 0), (answer.Gaps.Length, answer.OutOfReach.Length, answer.Dropped));
        Assert.NotEmpty(answer.InGaps);
    }

    [Fact]
    public void DropsWhileTheRecorderWaitsToStartAFileAreCountedAtTheirTime()
    {
        using var veth = new VethFixture();
        Timestamp? overflowing = null;
        Record();

        // The gap since the first run is told as the file starts, so this stands for a slow disk.
        Record(warning =>
        {
            if (overflowing is not null)
                return;
            overflowing = Timestamp.Now;
            veth.Receive([.. Enumerable.Range(0, 3000).Select(static number => VethFixture.Udp(number, length: 1500))]);
        });

        using var query = StoreQuery.Open(Folder.PathOf("store"), new() { From = TimeBound.At(overflowing!.Value) });
        while (query.ReadBatch() is not null)
        {
            // Only the coverage is wanted.
        }

        Assert.InRange(query.GetCoverage().Packets, 1, 2999);
        Assert.Equal(3000, query.GetCoverage().Packets + query.GetCoverage().Dropped);

        void Record(Action<CaptureWarning>? warn = null)
        {
            using var store = CaptureStore.Open(Folder.PathOf("store"), new() { OnWarning = warn });
            using LiveCapture capture = veth.Open(VethFixture.Small with { BufferSize = 2 << 20 });
            new CaptureRecorder(capture) { OnStarted = capture.Stop }.Record(store);
        }
    }

    /// <summary>Wherever that finds it, mending or already recording, the rule must hold.</summary>
    private static void KillWhileStarting(LiveStore store, Random random)
    {
        SiteProcess recorder = store.LaunchRecorder();
        store.Traffic.Await(random.Next(1, 25));
        recorder.Kill();
    }

    /// <summary>A file that grows into whatever room there is.</summary>
    private sealed class Hog(string path) : IDisposable
    {
        private readonly FileStream _file = new(path, FileMode.CreateNew, FileAccess.Write, FileShare.None, bufferSize: 0, FileOptions.DeleteOnClose);

        /// <summary>Then sends more than the rest of a page holds.</summary>
        public void TakeAll(NumberedTraffic traffic)
        {
            Assert.Throws<IOException>(() =>
            {
                for (int page = 0; page <= DiskKibibytes; page++)
                    _file.Write(new byte[4096]);
            });
            traffic.Send(10, length: 1500);
        }

        public void Dispose() => _file.Dispose();
    }
}
