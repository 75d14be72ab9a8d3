using System.Text;
using static Capstan.Tests.Flows.Dialogue;

namespace Capstan.Tests.Flows;

public sealed class DatagramTests
{
    private const int More = 0x2000;

    private static readonly byte[] Message = Udp(5000, 9, [.. "0123456789abcdefghijklmn"u8]);

    [Fact]
    public void AnyOrderAndOverlapOfFragmentsGivesThePacket()
    {
        for (int seed = 0; seed < 300; seed++)
        {
            var random = new Random(seed);
            byte[] payload = new byte[random.Next(100, 5000)];
            random.NextBytes(payload);
            byte[] whole = Udp(5000, 9, payload);
            List<byte[]> fragments = [];
            for (int start = 0, length; start < whole.Length; start += length)
            {
                length = 8 * random.Next(1, start == 0 ? 10 : 100);
                Range range = start..Math.Min(whole.Length, start + length + (8 * random.Next(2)));
                fragments.AddRange(Enumerable.Repeat(seed % 2 == 0 ? Version4(whole, range) : Version6(whole, range), random.Next(1, 3)));
            }

            byte[] file = FileOf(fragments.OrderBy(_ => random.Next()));
            var result = new Followed(file);
            Assert.Equal((Encoding.Latin1.GetString(payload), fragments.Sum(static fragment => fragment.Length)), (result.Text(), result.Only.Total.Bytes));

            using CaptureReader reader = Captures.Open(file);
            IPDatagram datagram = Assert.Single(reader.ReadDatagrams());
            Assert.True(datagram.IsWhole && !datagram.Decode().IsFragment);
            Assert.Equal(payload, datagram.Decode().Payload);
        }
    }

    [Fact]
    public void ALostFragmentEndsThePacketWithAGap() => Assert.Equal("01234567‹16›", Followed.Of(Version4(Message, 24..32), Version4(Message, 0..16)).Text());

    [Fact]
    public void FragmentsWithoutTheirFirstAreAFlowWithoutPorts() => Assert.True(Followed.Of(Version6(Message, 24..32), Version6(Message, 8..16)).Only is { HasPorts: false, Total.Packets: 2 });

    [Fact]
    public void FragmentsThatAreMinutesApartAreNotJoined() =>
        Assert.Equal("01234567‹16›", new Followed(FileOf([Version4(Message, 0..16), Version4(Message, 16..32)], secondsApart: 61)).Text());

    [Fact]
    public void FragmentsInsideAFragmentedTunnelAreJoinedToo()
    {
        IEnumerable<byte[]> outer =
            from inner in ((byte[][])[Version4(Message, 16..32), Version4(Message, 0..16)]).Index()
            from part in (byte[][])[IPv4(8, 9, 4, inner.Item[24..], inner.Index, place: 3), IPv4(8, 9, 4, inner.Item[..24], inner.Index, More)]
            select part;
        var result = new Followed(FileOf(outer), new() { Inner = true });
        Assert.Equal(("0123456789abcdefghijklmn", 4), (result.Text(), result.Only.Total.Packets));
    }

    [Fact]
    public void APacketThatIsNoFragmentIsADatagramWithoutItsPadding()
    {
        byte[] packet = IPv4(1, 2, 17, Message);
        using CaptureReader reader = Captures.Open(FileOf([[.. packet, 0, 0], packet[..^1]]));
        Assert.Equal([(true, packet.Length), (false, packet.Length - 1)], reader.ReadDatagrams().Select(static datagram => (datagram.IsWhole, datagram.Data.Length)));
    }

    private static byte[] Version4(byte[] whole, Range range) =>
        IPv4(1, 2, 17, whole[range], identification: 7, (range.Start.Value / 8) | (range.End.Value < whole.Length ? More : 0));

    /// <summary>A hop-by-hop header comes before the fragment header.</summary>
    private static byte[] Version6(byte[] whole, Range range) =>
    [
        0x60, 0, 0, 0, .. RawCapture.Big.U16(16 + whole[range].Length), 0, 64, .. new byte[15], 1, .. new byte[15], 2, 44, 0, 1, 4, 0, 0, 0, 0,
        17, 0, .. RawCapture.Big.U16(range.Start.Value | (range.End.Value < whole.Length ? 1 : 0)), 0, 0, 0, 7, .. whole[range],
    ];
}
