using Capstan.Fleet;
using Capstan.Live;
using Capstan.Tests.Store;

namespace Capstan.Tests.Fleet;

/// <summary>Live capture from hosts that are recording.</summary>
public sealed class FollowTests : FleetTest
{
    [Fact]
    public void TwoFollowersEachGetEverythingFromAHostThatJoinsLaterToo()
    {
        ScriptedRecorder early = Recording("web1");
        Asker[] followers = [Follow(), Follow()];
        Array.ForEach(followers, follower => follower.Expect("web1", early));

        ScriptedRecorder late = Recording("db1");
        early.Run(10, packetsPerTick: 20);
        late.Run(10, packetsPerTick: 30);
        foreach (Asker follower in followers)
        {
            follower.Expect("web1", early);
            follower.Expect("db1", late);
        }

        followers[0].Stop().ExpectWhole();
        late.Run(1, packetsPerTick: 3);
        followers[1].Expect("db1", late);
    }

    [Fact]
    public void ABrokerRestartLosesNothing()
    {
        ScriptedRecorder recorder = Recording("web1");
        Asker follower = Follow();
        follower.Expect("web1", recorder);

        recorder.Run(5, packetsPerTick: 100);
        Broker.Kill();
        recorder.Run(5, packetsPerTick: 100);
        Broker.Start();
        recorder.Run(5, packetsPerTick: 100);

        follower.Expect("web1", recorder);
        follower.Stop().ExpectWhole();
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void WhatRetentionTakesBeforeItIsFetchedIsAStatedGap(bool hostStays)
    {
        var limits = new StoreOptions { Name = "web1", FileSize = 200_000, MaxSize = 2_000_000 };
        ScriptedRecorder recorder = Own(new ScriptedRecorder(Folder.PathOf("store"), Traffic.Start, limits));
        recorder.Run(1, packetsPerTick: 5);
        FleetHost host = Serve(recorder.Store.Folder);
        Asker follower = Own(new Asker(Options(), how: new() { Follow = true }, pauses: true));
        follower.Expect("web1", recorder);

        if (!hostStays)
            host.Dispose();
        recorder.Run(40, packetsPerTick: 200);
        Wait.Until(() => Traffic.CapturesIn(recorder.Store.Folder).Length <= 12, "old files to go");
        if (!hostStays)
            Serve(recorder.Store.Folder);
        follower.Resume();
        Wait.Until(() => Traffic.NumberOf(follower.Packets[^1]) == recorder.Sent[^1].Number, "the last packet");

        StoreCoverage coverage = follower.Stop().AnswerOf("web1").Coverage!;
        Assert.InRange(follower.Packets.Length, 1, recorder.Sent.Count - 1);
        Assert.False(coverage.IsComplete);
        Assert.True(coverage.FirstTime <= recorder.Sent[0].Time);
        new Answer([.. follower.Packets], coverage, []).AssertAccountsFor(recorder.Sent);
    }

    [Fact]
    public void AHostThatHasForgottenTheFollowerGoesOnFromItsCursor()
    {
        ScriptedRecorder recorder = Own(new ScriptedRecorder(Folder.PathOf("store"), Traffic.Start, new() { Name = "web1", FileSize = 100_000 }));
        Asker follower = Follow();
        for (int round = 0; round < 3; round++)
        {
            recorder.Run(3, packetsPerTick: 21);
            using FleetHost host = Serve(recorder.Store.Folder);
            recorder.Run(1, packetsPerTick: 7);
            follower.Expect("web1", recorder);
        }
    }
}
