using System.Globalization;
using Capstan.Tests.Cli;
using Capstan.Tests.Live;

namespace Capstan.Tests.Store;

/// <summary>A real recorder on real traffic, and what queries beside it get.</summary>
public sealed class LiveRecordingTests : CommandTest
{
    private const string Store = "store";

    [Theory]
    [InlineData("none")]
    [InlineData("zstd")]
    [InlineData("gzip")]
    [InlineData("lz4")]
    public void TheStoreHasWhatTcpdumpSaw(string compression)
    {
        const int Witnessed = 3000;
        const string Filter = "src portrange 100-140 or src net 10.0.9.0/25 or src host 10.0.5.5";
        using var store = new LiveStore(Command, Folder.PathOf(Store), "--compress", compression, "--rotate-size", "1MiB");
        using Witness witness = store.Machine.Net.Witness("near", Witnessed);
        var random = new Random(1);
        for (int burst = 0; burst < Witnessed / 10; burst++)
            store.Traffic.Send(10, length: random.Next(60, 1515));
        string seen = Folder.Write("witness.pcap", witness.Finish());

        LiveAnswer answer = store.Finish();
        Assert.Equal((store.Traffic.Sent.Length, 0, 0), (answer.Numbers.Length, answer.Gaps.Length, answer.Dropped));
        Assert.Subset(FramesOf(answer.Path).ToHashSet(), FramesOf(seen).ToHashSet());
        Run("query", Store, "-f", Filter, "-o", "some.pcapng").Expect(0);
        Assert.Equal(FramesOf(seen, Filter).Order(), FramesOf(Folder.PathOf("some.pcapng")).Order());
        Assert.Equal(41 + 128 + 1, FramesOf(seen, Filter).Length);

        Assert.True(store.Captures.Length > 1);
        Assert.Equal(answer.Numbers.Length, store.Captures.Sum(static path => Tool.Tshark.Run("-n", "-r", path, "-T", "fields", "-e", "frame.number").Expect(0).Lines.Length));
    }

    [Theory]
    [InlineData("none")]
    [InlineData("zstd")]
    public void ALonePacketIsFoundWhileTheRecorderRunsOn(string compression)
    {
        using var store = new LiveStore(Command, Folder.PathOf(Store), "--compress", compression);
        for (int number = 0; number < 2; number++)
        {
            store.Machine.Send(number, count: 1);
            Wait.Until(() => Run("query", Store, "-f", $"src host 10.0.0.{number}", "--count-only").Expect(0).Output == "1\n", "the packet");
        }

        Assert.False(store.Recorder.Process.HasExited);
        Assert.Equal("2\n", Run("count", Store).Expect(0).Output);
        Assert.Equal(2, Tool.Tshark.Run("-n", "-r", Assert.Single(store.Captures)).Expect(0).Lines.Length);
    }

    [Fact]
    public void ASecondRecorderIsRefusedAndDisturbsNothing()
    {
        using var store = new LiveStore(Command, Folder.PathOf(Store));
        store.Traffic.Await(10);
        SiteProcess second = store.LaunchRecorder();
        second.ExpectExit(2);
        Assert.Contains("another recorder is using the store", second.Said, StringComparison.Ordinal);

        LiveAnswer answer = store.Finish();
        Assert.Equal((store.Traffic.Sent.Length, 0), (answer.Numbers.Length, answer.Gaps.Length));
        Assert.Single(store.Captures);
    }

    [Theory]
    [InlineData("none")]
    [InlineData("zstd")]
    public void QueriesDuringFastRotationMissNothing(string compression)
    {
        using SmallDisk disk = FastDisk();
        using var store = new LiveStore(Command, Folder.PathOf(Store), "--compress", compression, "--rotate-size", "32KiB");
        SiteProcess follower = Follow(store);
        long counted = 0;
        UnderLoad(store, () =>
        {
            // Each look has all that the one before it had.
            LiveAnswer answer = store.Query();
            Assert.Equal((0, 0), (answer.Gaps.Length, answer.Dropped));
            Assert.InRange(answer.Numbers.Length, counted, long.MaxValue);
            long count = long.Parse(Run("count", Store).Expect(0).Output, CultureInfo.InvariantCulture);
            Assert.InRange(count, answer.Numbers.Length, store.Traffic.Sent.Length);
            counted = answer.Numbers.Length;
        });

        LiveAnswer stored = store.Finish(), followed = EndFollowing(store, follower);
        Assert.Equal(store.Traffic.Sent.Length, stored.Numbers.Length);
        Assert.Equal((store.Traffic.Sent.Length, 0), (followed.Numbers.Length, followed.Gaps.Length));
    }

    [Theory]
    [InlineData("none")]
    [InlineData("lz4")]
    public void QueriesStateWhatRetentionTakesFromUnderThem(string compression)
    {
        using SmallDisk disk = FastDisk();
        using var store = new LiveStore(Command, Folder.PathOf(Store), "--compress", compression, "--rotate-size", "16KiB", "--max-size", "256KiB");
        SiteProcess follower = Follow(store);
        store.Traffic.Send(1000, length: 1000);
        store.Recorder.Await("deleted");
        UnderLoad(store, () =>
        {
            Assert.Equal(0, store.Query().Dropped);

            // As in any folder, a file that goes after the listing is an error, so a short count is never silent.
            ToolResult count = Run("count", Store);
            Assert.All(count.Error.Split('\n', StringSplitOptions.RemoveEmptyEntries), static line => Assert.EndsWith("no such file", line, StringComparison.Ordinal));
            Assert.Equal(count.Error.Length > 0, count.ExitCode > 0);
        });

        LiveAnswer kept = store.Finish();
        Assert.Empty(kept.Gaps);
        Assert.Equal(Enumerable.Range(0, store.Traffic.Sent.Length - kept.Numbers.Length), kept.OutOfReach);

        // It was there before the first packet, so it has no excuse but a gap.
        LiveAnswer followed = EndFollowing(store, follower);
        Assert.Empty(followed.OutOfReach);
        Assert.Subset(followed.Numbers.ToHashSet(), kept.Numbers.ToHashSet());
    }

    [Theory]
    [InlineData("none")]
    [InlineData("zstd")]
    public void FollowingGoesOnAcrossRestarts(string compression)
    {
        using var store = new LiveStore(Command, Folder.PathOf(Store), "--compress", compression, "--rotate-size", "256KiB");
        SiteProcess follower = Follow(store);
        foreach (bool kills in (bool[])[true, false])
        {
            store.Traffic.Send(300, length: 1000);
            store.Settle();
            store.Traffic.Send(300, length: 1000);
            if (kills)
                store.Recorder.Kill();
            else
                LiveStore.End(store.Recorder);
            store.Traffic.Await(5);
            Assert.NotEmpty(store.Query().OutOfReach);
            store.Start();
        }

        LiveAnswer stored = store.Finish(), followed = EndFollowing(store, follower);
        Assert.Equal((2, 0, 0), (stored.Gaps.Length, stored.OutOfReach.Length, stored.Dropped));
        Assert.Equal(stored.Numbers, followed.Numbers);
        Assert.Equal(stored.Gaps, followed.Gaps);
    }

    private static string[] FramesOf(string path, string filter = "") =>
        Tool.Tcpdump.Run("-r", path, "-nn", "-q", "-t", "-xx", filter).Expect(0).Output.Replace("\n\t", " ", StringComparison.Ordinal).Split('\n', StringSplitOptions.RemoveEmptyEntries);

    /// <summary>Looks several times while packets come at some thousands a second. The default buffer holds them all.</summary>
    private static void UnderLoad(LiveStore store, Action look)
    {
        NumberedTraffic traffic = store.Traffic;
        using var done = new ManualResetEventSlim();
        var sender = new Thread(() =>
        {
            for (int burst = 0; burst < 500 && !done.Wait(5); burst++)
                traffic.Send(20, length: 500);
        });
        sender.Start();
        try
        {
            for (int round = 0; round < 3; round++)
                look();
        }
        finally
        {
            done.Set();
            sender.Join();
        }
    }

    /// <summary>A tmpfs, where syncing hundreds of files takes no time.</summary>
    private SmallDisk FastDisk() => new(Folder.PathOf(Store), kibibytes: 65_536);

    private SiteProcess Follow(LiveStore store)
    {
        SiteProcess follower = store.Launch("query", Store, "--follow", "-o", "followed.pcapng", "--json");
        Wait.Until(() => follower.Process.HasExited || File.Exists(Folder.PathOf("followed.pcapng")), "the query to start");
        return follower;
    }

    private LiveAnswer EndFollowing(LiveStore store, SiteProcess follower)
    {
        LiveStore.End(follower);
        return LiveAnswer.Audit(Folder.PathOf("followed.pcapng"), follower.Process.StandardOutput.ReadToEnd(), store.Traffic);
    }
}
