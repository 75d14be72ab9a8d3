using System.Text.Json;
using Capstan.Analysis.Comparing;

namespace Capstan.Tests.Analysis;

public sealed class ComparisonWorkersTests
{
    private static readonly RawCapture Raw = RawCapture.Little;

    [Fact]
    public void LongBodiesHashAsEachDoesAlone() => Assert.All(Enumerable.Range(0, 50), seed =>
    {
        var random = new Random(seed);
        byte[] buffer = new byte[4000];
        random.NextBytes(buffer);
        var bodies = new LongBodies();
        var sightings = new Sighting[seed];
        ulong[] expected = new ulong[seed];
        for (int i = 0; i < seed; i++)
        {
            (int start, int length) = (random.Next(2000), LongBodies.Shortest + random.Next(seed % 2 == 0 ? 40 : 1500));
            sightings[i].Hash = (ulong)random.NextInt64();
            expected[i] = PacketHash.Add(sightings[i].Hash, buffer.AsSpan(start, length));
            bodies.Add(i, start, length);
        }

        bodies.Hash(buffer, sightings);
        Assert.Equal(expected, sightings.Select(static sighting => sighting.Hash));
    });

    [Theory]
    [InlineData(int.MaxValue)]
    [InlineData(30)]
    public void TheShortCutDescribesAFrameAsTheDecodersDoItsBarePacket(int depth)
    {
        var random = new Random(depth);
        byte[][] packets = [.. Enumerable.Range(0, 8000).Select(_ => NearlyPlain(random))];
        byte[] Header() => random.Next(2) == 0 ? [.. new byte[12], 8, 0] : [.. new byte[12], 0x81, 0, 0, 5, 8, 0];
        Assert.Equal(Describe(101, packets, depth), Describe(1, [.. packets.Select(packet => (byte[])[.. Header(), .. packet])], depth));
    }

    [Fact]
    public void TheEarliestConversationsAreListedOnAnyNumberOfWorkers()
    {
        int listed = CaptureComparer.MaxConversations;
        var path = new TwoPoints(offset: 5);
        for (int number = 0; number < listed + 15_000; number++)
            path.Send(number, number * 1e-4, isBack: number % 3 == 0, number % 97 == 1 ? [] : [0.002], (ushort)(10 + (number % (listed + 5000))));
        using var folder = new TempFolder();
        CapturePoint first = new(folder.Write("a", path.First())) { Interface = "0" };
        CapturePoint second = new(folder.Write("b", path.Second().AsSpan(..^7))) { OnDamage = static _ => { } };

        List<long> missing = [];
        CaptureComparison Compare(int workers) => new CaptureComparer(first, second)
        {
            CreatePipeline = selector => new(selector) { Workers = workers, UsesStripes = workers > 1, StripeLength = 20_000 },
        }.Compare((packet, _) => missing.Add(packet.Number));
        string Describe(CaptureComparison result) =>
            JsonSerializer.Serialize(new { result.Total, result.Clock?.OffsetNanoseconds, result.UnlistedPackets, Missing = missing })
            + string.Concat(result.Flows.Select(static flow => $"{flow.Conversation.First.Port} {flow.IsReversed} {flow.Counts.Matched}\n"));

        CaptureComparison alone = Compare(1);
        string expected = Describe(alone);
        Assert.Equal(5000, alone.UnlistedPackets);
        Assert.Equal(listed, alone.Flows.Select(static flow => flow.Conversation).Distinct().Count());
        Assert.All([2, 8], workers =>
        {
            missing.Clear();
            Assert.Equal(expected, Describe(Compare(workers)));
        });
    }

    /// <summary>TCP or UDP on IPv4, of which half have a byte of their headers changed, or are cut or padded.</summary>
    private static byte[] NearlyPlain(Random random)
    {
        bool isTcp = random.Next(2) == 0;
        byte[] packet = new byte[(isTcp ? 40 : 28) + random.Next(random.Next(2) == 0 ? 20 : 200)];
        random.NextBytes(packet);
        (packet[0], packet[2], packet[3], packet[6], packet[7], packet[9]) = (0x45, 0, (byte)packet.Length, 0x40, 0, (byte)(isTcp ? 6 : 17));
        if (isTcp)
            packet[32] = 0x50;
        else
            (packet[24], packet[25]) = (0, (byte)(packet.Length - 20));
        if (random.Next(4) == 0)
            packet.AsSpan(12, 4).CopyTo(packet.AsSpan(16));
        if (random.Next(4) == 0)
            packet[random.Next(1, Math.Min(40, packet.Length))] = (byte)random.Next(256);
        return random.Next(8) switch { 0 => packet[..random.Next(20, packet.Length)], 1 => [.. packet, 9, 9, 9], _ => packet };
    }

    private static List<string> Describe(uint linkType, byte[][] packets, int depth)
    {
        using CaptureReader reader = Captures.Open(RandomCapture.Join([Raw.Pcap(link: linkType), .. packets.Select(static packet => Raw.Record(1, 0, packet))]));
        var identity = new PacketIdentity(new Depths(depth, depth, depth), "test", new FlowNumbers());
        List<string> lines = [];
        while (reader.ReadBatch() is { } batch)
        {
            identity.Describe(batch);
            for (int i = 0; i < batch.Count; i++)
            {
                Sighting seen = identity.Sightings[i];
                lines.Add(identity.Keys[i].Version == 0 ? "not IP" : $"{seen.Hash} {seen.Hosts} {seen.Ttl} {seen.IsReversed} {identity.KeyHashes[i]}");
            }
        }

        return lines;
    }
}
