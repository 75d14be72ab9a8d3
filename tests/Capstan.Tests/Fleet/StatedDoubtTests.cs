using Capstan.Fleet;
using Capstan.Tests.Store;

namespace Capstan.Tests.Fleet;

/// <summary>Answers that could mislead, and must say so.</summary>
public sealed class StatedDoubtTests : FleetTest
{
    [Fact]
    public void AHostPatternThatMatchesNothingIsAnErrorBesideOneThatMatches()
    {
        Serve(StoreOf("web1", [1, 2]));
        IOException error = Assert.Throws<IOException>(() => Ask(how: new() { Hosts = "web1,wbe2" }));
        Assert.Contains("'wbe2'", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void AFollowerGoesOnWithAHostThatWasSetUpAnew()
    {
        FleetHost first = Serve(StoreOf("web1", [1, 2, 3]));
        Asker follower = Own(new Asker(Options(patienceSeconds: 3), how: new() { Follow = true }));
        follower.Expect("web1", [1, 2, 3]);

        first.Dispose();
        Serve(StoreOf("web1", [4, 5]));
        follower.Expect("web1", [1, 2, 3, 4, 5]);
        Assert.Contains("a second store answers to the name web1", Said, StringComparison.Ordinal);
        Assert.False(follower.Stop().Query.IsWhole);
    }

    [Fact]
    public void AFollowerTellsOfALostBroker()
    {
        Serve(StoreOf("web1", [1]));
        Follow().Expect("web1", [1]);
        Broker.Kill();
        Wait.Until(() => Said.Contains("until then every host seems silent", StringComparison.Ordinal), "the warning");
    }

    [Fact]
    public void TheFileHasAGapFromTheLastPacketOfAHostThatStoppedMidway()
    {
        FaultyLink link = Own(new FaultyLink(Broker));
        Serve(StoreOf("web1", Enumerable.Range(0, 8000), length: 1400), Options(link.Url));
        link.Cut(afterBytes: 3_000_000);
        string path = Folder.PathOf("answer.pcapng");
        using (var client = FleetClient.Connect(Options(patienceSeconds: 8)))
        using (FleetQuery query = client.Query(null, new()))
        using (var writer = CaptureWriter.Create(path))
        {
            while (query.ReadBatch() is { } batch)
                writer.Write(batch);
        }

        using var reader = CaptureReader.Open(path);
        var summary = new CaptureSummary();
        summary.Add(reader);
        CaptureGap gap = Assert.Single(summary.Gaps);
        Assert.Equal(Traffic.At(NumbersIn("answer.pcapng")[^1]), gap.From);
        Assert.True(gap.To > Traffic.At(7999));
    }
}
