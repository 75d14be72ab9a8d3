using System.Net.NetworkInformation;
using System.Runtime.InteropServices;
using Capstan.Live;
using Capstan.Live.Local.Libpcap;
using Capstan.Live.Sources;

namespace Capstan.Tests.Live;

/// <summary>The structures and numbers of other systems, from bytes written by hand.</summary>
public sealed class LibpcapLayoutTests
{
    private const string IPv6 = "fe800000000000000000000000000001", Mask64 = "ffffffffffffffff0000000000000000";

    [Theory]
    [InlineData("Windows", "01000080 02000000 03000000 04000000")]
    [InlineData("OpenBsd", "01000080 02000000 03000000 04000000")]
    [InlineData("MacOS", "0100008000000000 02000000eeeeeeee 03000000 04000000")]
    [InlineData("Linux", "0100008000000000 0200000000000000 03000000 04000000")]
    public void ReadsPacketHeaders(string system, string header)
    {
        var layout = new PcapLayout(Enum.Parse<SystemKind>(system));
        Assert.Equal(Hex(header).Length, layout.HeaderLength);
        Assert.Equal(new Capstan.Live.Local.Libpcap.PcapHeader(0x80000001, 2, 3, 4), layout.ReadHeader(Hex(header)));
    }

    [Theory]
    [InlineData("Windows", 8, "0200 0000 c0000201", "0200 0000 ffffff00", "192.0.2.1/24")]
    [InlineData("Windows", 4, "1700 0000 00000000" + IPv6, "1700 0000 00000000" + Mask64, "fe80::1/64")]
    [InlineData("Windows", 8, "1700 0000 00000000" + IPv6, null, "fe80::1/128")]
    [InlineData("MacOS", 8, "1002 0000 c0000201", "0700 0000 ffffff", "192.0.2.1/24")]
    [InlineData("MacOS", 8, "1c1e 0000 00000000 fe800004000000000000000000000001", "1c1e 0000 00000000" + Mask64, "fe80::1/64")]
    [InlineData("MacOS", 8, "1412 0400 06 03 06 00 656e30 020000000009", null, "020000000009")]
    [InlineData("FreeBsd", 8, "1c1c 0000 00000000" + IPv6, "1c1c 0000 00000000" + Mask64, "fe80::1/64")]
    [InlineData("Linux", 8, "1100 0000 02000000 0100 00 06 0200000000090000", null, "020000000009")]
    [InlineData("Linux", 8, "1e00 0000", null, "")]
    public void ReadsInterfaces(string system, int pointerSize, string address, string? mask, string expected)
    {
        // Each piece has a page of its own, so that reading past one fails.
        byte[] Pointers(params long[] pages) => [.. pages.SelectMany(page => BitConverter.GetBytes(page << 12)[..pointerSize])];
        byte[][] memory =
        [
            [], [.. Pointers(2, 3, 4, 5), 2, 0, 0, 0], [.. Pointers(0, 4, 0, 0), 1, 0, 0, 0], [.. "en0\0"u8], [.. "Büro\0"u8], Pointers(0, 6, mask is null ? 0 : 7, 0, 0), Hex(address), Hex(mask ?? ""),
        ];
        List<InterfaceInfo> found = new PcapLayout(Enum.Parse<SystemKind>(system), pointerSize).ReadInterfaces(1 << 12, (at, length) => memory[at >> 12].AsSpan((int)at & 0xFFF, length));
        Assert.Equal([("en0", "Büro", true, false), ("Büro", null, false, true)], found.Select(static info => (info.Name, info.Description, info.IsUp, info.IsLoopback)));
        Assert.Equal(expected, $"{found[0].MacAddress}{string.Join(' ', found[0].Addresses)}");
    }

    [Fact]
    public void DropsSurviveWrapsAndResets()
    {
        var random = new Random(6);
        (PcapDrops drops, long first, long second) = (default, 0, 0);
        for (int i = 0; i < 100; i++)
        {
            (first, second) = (first + random.NextInt64(1L << 32), second + random.Next());
            drops = drops.Update(MemoryMarshal.AsBytes<uint>([7, (uint)first, (uint)second]));
            Assert.Equal((first, second), (drops.Dropped, drops.DroppedByInterface));
        }

        Assert.Equal(first + 5, drops.Restart(new byte[12]).Update(Hex("00000000 05000000 00000000")).Dropped);
    }

    [Theory]
    [InlineData("Windows", 1, 1)]
    [InlineData("Linux", 12, 101)]
    [InlineData("Linux", 19, 106)]
    [InlineData("Linux", 149, 149)]
    [InlineData("Unknown", 12, 101)]
    [InlineData("MacOS", 149, 258)]
    [InlineData("FreeBsd", 121, 246)]
    [InlineData("NetBsd", 16, 112)]
    [InlineData("OpenBsd", 12, 108)]
    [InlineData("OpenBsd", 14, 101)]
    public void MapsDataLinkNumbersBothWays(string system, int number, int linkType)
    {
        Assert.Equal((LinkType)linkType, DataLinkNumbers.ToLinkType(number, Enum.Parse<SystemKind>(system)));
        Assert.Equal(number, DataLinkNumbers.ToNumber((LinkType)linkType, Enum.Parse<SystemKind>(system)));
    }

    [Theory]
    [InlineData(@"\Device\NPF_{0A1B}", @"\Device\NPF_{0A1B}")]
    [InlineData(@"\device\npf_{0a1b}", @"\Device\NPF_{0A1B}")]
    [InlineData("wi-fi", @"\Device\NPF_{0A1B}")]
    [InlineData(@"\Device\NPF_Loopback", @"\Device\NPF_Loopback")]
    [InlineData("Ethernet", null)]
    [InlineData("EN0", null)]
    public void FindsWindowsAdaptersByEitherName(string typed, string? expected)
    {
        List<InterfaceInfo> interfaces = PcapInterfaces.AddFriendlyNames(
            [new(@"\Device\NPF_Loopback"), new(@"\Device\NPF_{0A1B}"), new("en0")], [("{FFFF}", "Ethernet", PhysicalAddress.None), ("{0a1b}", "Wi-Fi", PhysicalAddress.None)]);
        Assert.Equal(expected, PcapInterfaces.Find(typed, interfaces)?.Name);
    }

    private static byte[] Hex(string text) => Convert.FromHexString(text.Replace(" ", "", StringComparison.Ordinal));
}
