using Capstan.Fleet;
using Capstan.Tests.Store;

namespace Capstan.Tests.Fleet;

/// <summary>A class of its own, so that other tests run during its wait.</summary>
public sealed class PartitionTests : FleetTest
{
    [Fact]
    public void HostsThatAreCutOffForTwentySecondsCatchUp()
    {
        (FaultyLink delaying, FaultyLink losing) = (Own(new FaultyLink(Broker)), Own(new FaultyLink(Broker)));
        Dictionary<string, ScriptedRecorder> hosts = new()
        {
            ["delayed"] = Recording("delayed", delaying.Url),
            ["reset"] = Recording("reset", losing.Url),
            ["steady"] = Recording("steady"),
        };

        // The partition outlasts the default patience.
        Asker follower = Own(new Asker(new FleetOptions(Broker.Url), how: new() { Follow = true }));
        ExpectAll();

        delaying.Cut();
        losing.Cut(afterBytes: 2000);
        for (int second = 0; second < 20; second++)
        {
            RecordASecond();
            Thread.Sleep(TimeSpan.FromSeconds(1));
        }

        follower.Expect("steady", hosts["steady"]);
        Assert.Equal(20, follower.NumbersOf("delayed").Length);

        delaying.Heal();
        losing.Reset();
        RecordASecond();
        ExpectAll();
        follower.Stop().ExpectWhole();

        void RecordASecond()
        {
            foreach (ScriptedRecorder recorder in hosts.Values)
                recorder.Run(1, packetsPerTick: 50);
        }

        void ExpectAll()
        {
            foreach ((string name, ScriptedRecorder recorder) in hosts)
                follower.Expect(name, recorder);
        }
    }
}
