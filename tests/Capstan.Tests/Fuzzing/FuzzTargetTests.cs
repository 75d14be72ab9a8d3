using Capstan.Fuzz;
using Xunit.Sdk;

namespace Capstan.Tests.Fuzzing;

public sealed class FuzzTargetTests
{
    public static TheoryData<string> Names => [.. FuzzTarget.Names];

    [Theory, MemberData(nameof(Names))]
    public void SeedsBreakNoRule(string name)
    {
        using var target = FuzzTarget.Create(name);
        byte[][] seeds = [.. target.Seeds()];
        Assert.NotEmpty(seeds);
        Assert.All(seeds, seed => target.Check(seed, GC.GetAllocatedBytesForCurrentThread));
    }

    /// <summary>The smallest input for each fault that fuzzing has found.</summary>
    public static TheoryData<string, string, byte[]> Findings => new()
    {
        { "pcap", "microseconds were copied under a header for nanoseconds", [.. Raw.Pcap(0xA1B23C4D)[..6], 3, .. Raw.Pcap()[7..], .. Raw.Pcap(), .. Raw.Record(1, 2, [1])] },
        { "pcap", "a fraction of over a second overflowed as nanoseconds", [.. Raw.Pcap(), .. Raw.Record(1, 9_000_000, [1]), .. Raw.Pcap(0xA1B23C4D), .. Raw.Record(20, 1, [1])] },
        { "repair", "a joined header with a time zone was read as a record", [.. Raw.Pcap(), .. Raw.Pcap()[..8], 64, .. Raw.Pcap()[9..], .. Raw.Record(1_700_000_000, 1, new byte[75])] },
        { "repair", "the one record that was left of a variant was read as a usual one", [.. Raw.Pcap(), .. Raw.Record(1, 1, new byte[75]), 0, 0, 0, 0, .. Raw.Record(1, 2, new byte[75])[..50]] },
        { "filter", "a tab reached a warning", [2, .. "mpls or port\t53"u8] },
        { "filter", "a line separator reached the message", [2, .. "tcp \u2028"u8] },
    };

    private static RawCapture Raw => RawCapture.Little;

    [Theory, MemberData(nameof(Findings))]
    public void AFaultStaysFixed(string name, string fault, byte[] input)
    {
        using var target = FuzzTarget.Create(name);
        Exception? error = Record.Exception(() => target.Check(input, GC.GetAllocatedBytesForCurrentThread));
        Assert.True(error is null, $"{fault}: {error}");
    }

    [Fact]
    public void AllocationThatTheInputDoesNotExplainIsAFault()
    {
        using var target = FuzzTarget.Create("pcap");
        long allocated = 0;
        Assert.Throws<InRangeException>(() => target.Check([], () => allocated += 100 << 20));
    }
}
