using Capstan.Tests.Analysis;

namespace Capstan.Tests.Cli;

public sealed class ManyFilesTests : CommandTest
{
    private static readonly RawCapture Raw = RawCapture.Little;

    [Theory]
    [InlineData("count", "f7.pcap: ")]
    [InlineData("count -c 20010", "20010")]
    [InlineData("count -f 'udp port 9'", "--deep")]
    [InlineData("count -f 'ether host 1:2:3:4:5:6'", "fits none")]
    [InlineData("count --from +1d", "wholly after")]
    [InlineData("info --from +2s -f udp", "Packets")]
    [InlineData("check", "cut-short")]
    [InlineData("index", "f3.pcap: ")]
    public void TheUserSeesWhatOneCoreShows(string command, string expected)
    {
        for (int number = 0; number < 24; number++)
            Folder.Write($"f{number}.pcap", Capture(number));
        string RunOn(int cores) => Shell($"cat f1.pcap | DOTNET_PROCESSOR_COUNT={cores} \"$0\" {command} 'f*.pcap' absent - f2.pcap 2>&1; echo exit $?").Output;

        string alone = RunOn(1);
        Assert.Contains(expected, alone, StringComparison.Ordinal);
        Assert.All([2, 8], cores => Assert.Equal(alone, RunOn(cores)));
    }

    [Fact]
    public void ASelectorWithALimitDoesNotBranch() => Assert.Throws<InvalidOperationException>(() => new PacketSelector { Limit = 1 }.Branch(static step => step()));

    /// <summary>The first is long, so that later ones are done before it. Each has tagged frames, and some are cut, of another link type or no capture.</summary>
    private static byte[] Capture(int number)
    {
        byte[] packet = TwoPoints.Datagram(number, isBack: false, 64, isIPv6: false, 4000);
        byte[] frame = number % 5 == 4 ? packet : [.. new byte[12], 0x81, 0, 0, 5, 8, 0, .. packet];
        IEnumerable<byte[]> records = Enumerable.Range(0, number == 0 ? 20_000 : number).Select(index => Raw.Record((uint)(1_700_000_000 + number), (uint)index, frame));
        byte[] file = RandomCapture.Join([Raw.Pcap(link: number % 5 == 4 ? 101u : 1), .. records]);
        return number == 10 ? [1, 2, 3, 4, 5] : number % 4 == 3 ? file[..^1] : file;
    }
}
