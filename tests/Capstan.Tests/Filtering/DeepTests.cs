using static Capstan.Tests.Filtering.Frame;

namespace Capstan.Tests.Filtering;

public sealed class DeepTests
{
    private static readonly Dictionary<string, byte[]> Hidden = new()
    {
        ["VLAN"] = [.. Ethernet(0x8100), .. Vlan(5, 0x0800), .. IPv4(6), .. Tcp(80)],
        ["two VLANs"] = [.. Ethernet(0x88A8), .. Vlan(5, 0x8100), .. Vlan(6, 0x0800), .. IPv4(6), .. Tcp(80)],
        ["MPLS"] = [.. Ethernet(0x8847), .. Mpls(7, true), .. IPv4(6), .. Tcp(80)],
        ["VLAN and two labels"] = [.. Ethernet(0x8100), .. Vlan(5, 0x8847), .. Mpls(7, false), .. Mpls(8, true), .. IPv4(6), .. Tcp(80)],
        ["IPv6 in MPLS"] = [.. Ethernet(0x8847), .. Mpls(7, true), .. IPv6(6), .. Tcp(80)],
        ["hop-by-hop options"] = [.. Ethernet(0x86DD), .. IPv6(0), .. Extension(6), .. Tcp(80)],
        ["first fragment"] = [.. Ethernet(0x86DD), .. IPv6(44), .. Fragment(6, 0), .. Tcp(80)],
        ["VLAN and three extensions"] = [.. Ethernet(0x8100), .. Vlan(5, 0x86DD), .. IPv6(0), .. Extension(43), .. Extension(60, 24), .. Extension(6, 16), .. Tcp(80)],
    };

    public static TheoryData<string> Wrappings { get; } = [.. Hidden.Keys];

    [Theory]
    [MemberData(nameof(Wrappings))]
    public void OnlyADeepFilterSeesThrough(string wrapping) => Assert.All(["port 80", "tcp dst port 80", "portrange 79-81", "tcp[tcpflags] = tcp-syn"], expression =>
    {
        Assert.False(Filters.Matches(expression, Hidden[wrapping]));
        Assert.True(Filters.Matches(expression, Hidden[wrapping], Filters.Deep));
        Assert.False(Filters.Matches($"not {expression}", Hidden[wrapping], Filters.Deep));
    });

    [Theory]
    [MemberData(nameof(Wrappings))]
    public void ADeepFilterStillTellsPacketsApart(string wrapping)
    {
        Assert.True(Filters.Matches("src host 10.0.0.1 or src host 2001:db8::1", Hidden[wrapping], Filters.Deep));
        Assert.All(
            ["port 81", "udp port 80", "src port 80", "dst host 10.0.0.1", "dst host 2001:db8::1", "tcp[tcpflags] = tcp-ack"],
            expression => Assert.False(Filters.Matches(expression, Hidden[wrapping], Filters.Deep)));
    }

    [Theory]
    [InlineData("port 80")]
    [InlineData("host 10.0.0.1")]
    [InlineData("tcp[13] = 2")]
    public void PlainPacketsMatchAsBefore(string expression) => Assert.True(Filters.Matches(expression, Web(), Filters.Deep));

    [Fact]
    public void TcpBytesAreFoundInIPv6()
    {
        byte[] frame = [.. Ethernet(0x86DD), .. IPv6(6), .. Tcp(80)];
        Assert.False(Filters.Matches("tcp[tcpflags] & tcp-syn != 0", frame));
        Assert.True(Filters.Matches("tcp[tcpflags] & tcp-syn != 0", frame, Filters.Deep));
    }

    [Fact]
    public void ALaterFragmentHasNoPorts() => Assert.False(Filters.Matches("port 80", [.. Ethernet(0x86DD), .. IPv6(44), .. Fragment(6, 1480), .. Tcp(80)], Filters.Deep));

    [Fact]
    public void ATagCanStillBeNamed()
    {
        Assert.True(Filters.Matches("vlan 5 and port 80", Hidden["VLAN"], Filters.Deep));
        Assert.False(Filters.Matches("vlan 6 and port 80", Hidden["VLAN"], Filters.Deep));
    }
}
