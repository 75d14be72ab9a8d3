using System.Text.Json;
using Capstan.Fleet;
using Capstan.Tests.Store;

namespace Capstan.Tests.Fleet;

/// <summary>Who is in the fleet, and what is said of those that do not answer.</summary>
public sealed class RosterTests : FleetTest
{
    [Fact]
    public void AHostIsListedWithItsReachAndItsClock()
    {
        Serve(StoreOf("web1", Enumerable.Range(10, 20)));
        HostStatus host = Assert.Single(Own(FleetClient.Connect(Options())).ListHosts());

        Assert.Equal(("web1", true, false), (host.Name, host.HasAnswered, host.HasTwin));
        Assert.Equal((Traffic.At(10), Traffic.At(29)), (host.FirstTime, host.LastTime));

        // Both have the same clock.
        Assert.True(host.ClockOffset!.Value.Duration() <= host.ClockUncertainty + TimeSpan.FromMilliseconds(1), $"{host.ClockOffset} ± {host.ClockUncertainty}");
    }

    [Fact]
    public void ASilentHostIsNamedUntilItIsRemoved()
    {
        Serve(StoreOf("web1", [1, 2, 3]));
        FaultyLink link = Own(new FaultyLink(Broker));
        Serve(StoreOf("db1", [4, 5]), Options(link.Url));
        link.Cut();

        ToolResult result = Run("query", Broker.Url, "-o", "some.pcapng", "--json").Expect(1);
        Assert.Equal([1, 2, 3], NumbersIn("some.pcapng"));
        JsonElement silent = Assert.Single(Objects(result), static host => !host.GetProperty("answered").GetBoolean());
        Assert.Equal("db1", silent.GetProperty("host").GetString());

        Run("fleet", Broker.Url, "--remove", "db1").Expect(0);
        Run("fleet", Broker.Url, "--remove", "db1").Expect(2);
        Run("query", Broker.Url, "-o", "all.pcapng").Expect(0);
        Assert.Equal([1, 2, 3], NumbersIn("all.pcapng"));
    }

    [Fact]
    public void TheRosterOutlastsItsHostsAndTheBroker()
    {
        Serve(StoreOf("db1", [4, 5])).Dispose();
        Broker.Kill();
        Broker.Start();
        FleetClient fleet = Own(FleetClient.Connect(Options(patienceSeconds: 5)));

        HostStatus host = Assert.Single(fleet.ListHosts());
        Assert.Equal(("db1", false), (host.Name, host.HasAnswered));
        Assert.True(fleet.RemoveHost("db1"));
        Assert.False(fleet.RemoveHost("db1"));
        Assert.Empty(fleet.ListHosts());
    }

    [Fact]
    public void TwoHostsWithOneNameAreReportedAndNeverMixed()
    {
        int[][] stores = [[.. Enumerable.Range(0, 2000)], [.. Enumerable.Range(5000, 2000)]];
        Array.ForEach(stores, numbers => Serve(StoreOf("web1", numbers, length: 1400)));
        FleetClient fleet = Own(FleetClient.Connect(Options()));
        Wait.Until(() => Assert.Single(fleet.ListHosts()).HasTwin, "the twins to be seen");

        Asker asker = Ask();
        int[] numbers = asker.NumbersOf("web1");
        Wait.Until(() => !asker.Query.IsWhole, "the slower twin to be heard");
        Assert.Contains("name", asker.AnswerOf("web1").Failure, StringComparison.Ordinal);
        Assert.Contains(stores, store => store.Take(numbers.Length).SequenceEqual(numbers));
    }
}
