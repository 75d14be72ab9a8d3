using System.Buffers.Binary;
using Capstan.Live;
using Capstan.Live.Store.Writing;
using Capstan.Tests.Limits;
using Capstan.Tests.Live;
using static Capstan.Tests.Store.Traffic;

namespace Capstan.Tests.Store;

public sealed class CutoffTests : StoreTest
{
    [Fact]
    public void TheStartOfEachConversationIsKeptAsTsharkTellsThemApart()
    {
        var random = new Random(2);
        byte[] input = FileOf(Enumerable.Range(0, 3000).Select(index =>
        {
            byte[] frame = VethFixture.Udp(random.Next(40), length: random.Next(60, 600), tags: index % 3 == 0 ? [0x8100_0005] : []);
            return (At(index / 100.0), index % 3 == 1 ? Reversed(frame) : index % 50 == 2 ? [.. frame[..12], 0x88, 0xB5, .. frame[14..]] : frame);
        }));
        TakeIn(Store, new() { Cutoff = 5000, FileSize = 32 << 10 }, input);

        Dictionary<string, int> seen = [];
        string[] expected =
        [
            .. from row in Tool.Tshark.Run("-r", Folder.Write("in.pcapng", input), "-T", "fields", "-e", "frame.time_epoch", "-e", "frame.len", "-e", "udp.stream").Expect(0).Lines
               let fields = row.Split('\t')
               let length = int.Parse(fields[1], System.Globalization.CultureInfo.InvariantCulture)
               where fields[2].Length == 0 || (seen[fields[2]] = seen.GetValueOrDefault(fields[2]) + length) - length < 5000
               select fields[0],
        ];
        Answer answer = Answer.Of(Store);
        Assert.Equal(expected, answer.Packets.Select(packet => $"{packet.Timestamp}"));
        Assert.Equal((3000 - expected.Length, At(29.99), false), (answer.Coverage.CutOff, answer.Coverage.LastTime, answer.Coverage.IsComplete));
    }

    [Fact]
    public void APortThatIsUsedAgainStartsANewConversation()
    {
        byte[][] frames = [Tcp(syn: 1), Tcp(), Tcp(), Tcp(syn: 1), Tcp(syn: 2), Tcp(), Tcp(), Tcp(), Tcp()];
        double[] times = [0, 1, 2, 3, 4, 5, 6, 305, 606];
        TakeIn(Store, new() { Cutoff = 100 }, FileOf(frames.Select((frame, index) => (At(times[index]), frame))));

        Assert.Equal([At(0), At(1), At(4), At(5), At(606)], Answer.Of(Store).Packets.Select(packet => packet.Timestamp));
    }

    [Fact]
    public void ADatagramIsKeptWithAllItsFragmentsOrNone()
    {
        TakeIn(Store, new() { Cutoff = 100 }, FileOf(Enumerable.Range(0, 6).Select(index =>
        {
            byte[] frame = VethFixture.Udp(1, length: 514);
            (frame[19], frame[20], frame[21]) = ((byte)(index / 3), (byte)(index % 3 < 2 ? 0x20 : 0), (byte)(index % 3 * 60));
            return (At(index / 1000.0), frame);
        })));

        Assert.Equal([At(0), At(0.001), At(0.002)], Answer.Of(Store).Packets.Select(packet => packet.Timestamp));
    }

    [Fact]
    public void WhatIsCutOffIsCountedAtOnceAndSurvivesAKill()
    {
        var options = new StoreOptions { Cutoff = 1 };
        using var recorder = new ScriptedRecorder(Folder.PathOf("whole"), At(0), options);
        for (int round = 0; round < 25; round++)
        {
            recorder.Run(seconds: 1, packetsPerTick: 1);
            recorder.Sent.Clear();
        }

        recorder.CopyTo(Store);
        using var later = new ScriptedRecorder(Store, At(30), options);
        Assert.Equal((4, 96), (recorder.Store.GetStatus().Packets, recorder.Store.GetStatus().CutOffPackets));
        Assert.Equal([96, 96], ((string[])[recorder.Store.Folder, Store]).Select(store => Answer.Of(store).Coverage.CutOff));
        Assert.Equal(0, Answer.Of(Store, to: At(0.9)).Coverage.CutOff);
    }

    [Fact]
    [Limit("Conversations that `--cutoff` knows")]
    public void AScanDoesNotMakeALongConversationStartAgain()
    {
        Assert.Equal(Cutoff.MaxConversations, new LimitAttribute("Conversations that `--cutoff` knows").Value);
        var cutoff = new Cutoff(limit: 600, tunnels: null, capacity: 64);
        using CaptureReader reader = Captures.Open(FileOf(Enumerable.Range(0, 5000).Select(index => (At(index / 100.0), VethFixture.Udp(index % 2 == 0 ? 0 : index)))));
        while (reader.ReadBatch() is { } batch)
            cutoff.Apply(batch);

        Assert.Equal(2500 - 10, cutoff.Total);
    }

    private static byte[] Reversed(byte[] frame) => [.. frame[..26], .. frame[30..34], .. frame[26..30], .. frame[36..38], .. frame[34..36], .. frame[38..]];

    private static byte[] Tcp(uint? syn = null)
    {
        byte[] frame = VethFixture.Udp(1);
        (frame[23], frame[46], frame[47]) = (6, 0x50, (byte)(syn is null ? 0x10 : 0x02));
        BinaryPrimitives.WriteUInt32BigEndian(frame.AsSpan(38), syn ?? 9);
        return frame;
    }
}
