using System.Text;
using static Capstan.Tests.Flows.Dialogue;

namespace Capstan.Tests.Flows;

public sealed class StreamTests
{
    private static readonly Dialogue Talk = new();

    [Fact]
    public void AnySegmentationOrderAndDuplicationGivesTheSameBytes()
    {
        for (int seed = 0; seed < 400; seed++)
        {
            var random = new Random(seed);
            var talk = new Dialogue(ClientInitial: uint.MaxValue - (uint)random.Next(3000), ServerInitial: (uint)random.NextInt64(1L << 32));
            byte[][] streams = [new byte[random.Next(1, 3000)], new byte[random.Next(1, 3000)]];
            List<byte[]> packets = [];
            for (int side = 0; side < 2; side++)
            {
                random.NextBytes(streams[side]);
                for (int copy = random.Next(1, 4); copy > 0; copy--)
                {
                    for (int start = 0, length; start < streams[side].Length; start += length)
                    {
                        length = Math.Min(streams[side].Length - start, random.Next(1, 1 << random.Next(4, 11)));
                        packets.Add(talk.Send(side, start, streams[side].AsSpan(start, length), acknowledged: side * streams[0].Length));
                    }
                }
            }

            // The handshake comes first, somewhere, or not at all.
            packets.AddRange([.. talk.Close(streams[0].Length, streams[1].Length), .. seed % 3 == 1 ? talk.Handshake : []]);
            Followed result = Followed.Of([.. seed % 3 == 0 ? talk.Handshake : [], .. Shuffled(packets, random)]);
            Assert.True(result.Flows is [{ State: FlowState.Closed, Source.Port: 40_000 }], $"seed {seed}");
            Assert.Equal(streams.Select(Encoding.Latin1.GetString), [result.Text(), result.Text(FlowSide.Destination)]);
        }
    }

    [Fact]
    public void EachLostSegmentIsAGapOfItsLength()
    {
        for (int seed = 0; seed < 200; seed++)
        {
            var random = new Random(seed);
            string[] parts = [.. Enumerable.Range(0, 12).Select(_ => random.GetString("abc", random.Next(1, 9)))];
            bool[] isLost = [.. parts.Select((_, index) => index % 2 == seed % 2 && random.Next(2) == 0)];
            List<byte[]> kept = [.. parts.Select((part, index) => Talk.Send(0, parts[..index].Sum(static earlier => earlier.Length), Encoding.ASCII.GetBytes(part)))
                .Where((_, index) => !isLost[index])];
            Followed result = Followed.Of([.. Talk.Handshake, .. Shuffled(kept, random), .. Talk.Close(parts.Sum(static part => part.Length), 0)]);
            Assert.Equal(string.Concat(parts.Select((part, index) => isLost[index] ? $"‹{part.Length}›" : part)), result.Text());
        }
    }

    [Fact]
    public void OfOverlappingBytesTheFirstCapturedCount() => Assert.Equal(
        "AAbCCbDDe",
        Followed.Of([.. Talk.Handshake, Talk.Send(0, 0, "AA"u8), Talk.Send(0, 3, "CC"u8), Talk.Send(0, 6, "DD"u8), Talk.Send(0, 1, "bbbbbb"u8), Talk.Send(0, 0, "eeeeeeeee"u8)]).Text());

    [Fact]
    public void WhatTheSnapLengthCutIsAGap() => Assert.Equal(
        "he‹3›‹5›!",
        Followed.Of([.. Talk.Handshake, Talk.Send(0, 0, "hello"u8)[..^3], Talk.Send(0, 5, "world"u8)[..^5], Talk.Send(0, 10, "!"u8)]).Text());

    [Fact]
    public void AnOffloadedSegmentWithNoLengthReachesToItsFramesEnd()
    {
        byte[] large = Talk.Send(0, 0, new byte[70_000]);
        large[2] = large[3] = 0;
        Assert.Equal(new string('\0', 70_000) + "x", Followed.Of([.. Talk.Handshake, large, Talk.Send(0, 70_000, "x"u8)]).Text());
    }

    [Fact]
    public void AStreamGoesOnPastFourGibibytesAndOverALongGap()
    {
        long[] offsets = [0, 1L << 30, 2L << 30, 5L << 30, 6L << 30];
        byte[] file = FileOf([.. Talk.Handshake, .. offsets.Select(static offset => Talk.Send(0, offset, "x"u8))]);
        Assert.Equal($"x‹{(1 << 30) - 1}›x‹{(1 << 30) - 1}›x‹{(3L << 30) - 1}›x‹{(1 << 30) - 1}›x", new Followed(file, new() { MaxHeldBytesPerFlow = 0 }).Text());
    }

    [Fact]
    public void AcknowledgedBytesAtTheEndAreMissingButALostFinIsNot()
    {
        Assert.Equal("ab‹8›", Followed.Of([.. Talk.Handshake, Talk.Send(0, 0, "ab"u8), Talk.Send(1, 0, acknowledged: 10)]).Text());
        Assert.Equal("ab", Followed.Of([.. Talk.Handshake, Talk.Send(0, 0, "ab"u8), Talk.Send(1, 0, acknowledged: 3)]).Text());
    }

    [Fact]
    public void AnAnswerDoesNotOvertakeAQuestionWithAGap()
    {
        Followed result = Followed.Of([.. Talk.Handshake, Talk.Send(0, 2, "c"u8), Talk.Send(1, 0, "1"u8, acknowledged: 3), Talk.Send(0, 3, "d"u8, acknowledged: 1)]);
        Assert.Equal([FlowSide.Source, FlowSide.Source, FlowSide.Destination, FlowSide.Source], result.Turns);
    }

    [Fact]
    public void AnAcknowledgedHoleIsGivenUpWhileTheFlowGoesOn()
    {
        IEnumerable<byte[]> later = Enumerable.Range(5, 300).SelectMany(static offset => (byte[][])[Talk.Send(0, offset, "x"u8), Talk.Send(1, 0, acknowledged: offset + 1)]);
        using CaptureReader reader = Captures.Open(FileOf([.. Talk.Handshake, .. later], secondsApart: 0.01));
        List<long> gaps = [];
        var tracker = new FlowTracker { OnPiece = piece => gaps.Add(piece.Missing) };
        tracker.Add(reader);
        Assert.Equal([5, .. new long[300]], gaps);
        Assert.True(tracker.Discards.IsEmpty);
    }

    [Theory]
    [InlineData(1000u)]
    [InlineData(900u)]
    [InlineData(77_777u)]
    public void PortsThatAreUsedAgainStartAnotherFlow(uint initial)
    {
        Dialogue again = Talk with { ClientInitial = initial };
        Followed result = Followed.Of([.. Talk.Handshake, Talk.Send(0, 0, "one"u8), .. Talk.Close(3, 0), .. again.Handshake, again.Send(0, 0, "two"u8)]);
        Assert.Equal([FlowState.Closed, FlowState.Open], result.Flows.Select(static flow => flow.State));
        Assert.Equal(("one", "two"), (result.Text(), result.Text(flow: 2)));
    }

    [Theory]
    [InlineData(10u)]
    [InlineData(77_777u)]
    public void SoDoTheyWhenTheNewHandshakeIsLost(uint initial)
    {
        Followed result = Followed.Of([.. Talk.Handshake, Talk.Send(0, 0, "one"u8), .. Talk.Close(3, 0), (Talk with { ClientInitial = initial }).Send(0, 0, "two"u8)]);
        Assert.Equal(("one", "two"), (result.Text(), result.Text(flow: 2)));
    }

    [Fact]
    public void BytesFromBeforeAStartThatWasSettledAreCounted()
    {
        var result = new Followed(FileOf([Talk.Send(0, 5, "world"u8), Talk.Send(0, 0, "hello"u8)]), new() { MaxHeldBytesPerFlow = 0 });
        Assert.Equal(("world", 1, true, 0), (result.Text(), result.Tracker.Discards.LateSegments, result.Only.IsCutShort, result.Only.Total.Retransmissions));
    }

    [Theory]
    [InlineData(14, "‹5›", 0)]
    [InlineData(13, "", 6)]
    public void AHeaderThatIsCutCountsAsFarAsItCanOrIsToldOf(int captured, string text, int unread)
    {
        Followed result = Followed.Of([.. Talk.Handshake.Append(Talk.Send(0, 0, "hello"u8)).Concat(Talk.Close(5, 0)).Select(packet => packet[..(20 + captured)])]);
        Assert.Equal((text, unread, unread == 0), (result.Text(), result.Tracker.Discards.CutHeaders, result.Only.State == FlowState.Closed));
    }

    [Fact]
    public void EachEndingHasItsState()
    {
        byte[] syn = Talk.Handshake[0], refusal = Talk.Send(1, 0, flags: Reset | Ack);
        Assert.Equal(FlowState.Unanswered, Followed.Of(syn, syn).Only.State);
        Assert.Equal(FlowState.Refused, Followed.Of(syn, refusal, syn, refusal).Only.State);
        Assert.Equal(FlowState.Open, Followed.Of([syn, refusal, .. Talk.Handshake]).Only.State);
        Assert.Equal(FlowState.Reset, Followed.Of([.. Talk.Handshake, refusal]).Only.State);
        Assert.Equal(FlowState.Reset, Followed.Of([.. Talk.Handshake[..2], Talk.Send(0, 0, flags: Reset)]).Only.State);
        Assert.Equal(FlowState.Open, Followed.Of([.. Talk.Handshake, Talk.Close(0, 0)[0]]).Only.State);
        Assert.Equal(FlowState.Closed, Followed.Of([.. Talk.Handshake, .. Talk.Close(0, 0), refusal]).Only.State);
        Assert.Equal(FlowState.Closed, Followed.Of(syn, Talk.Handshake[2], Talk.Close(0, 0)[0]).Only.State);
        Assert.Equal(FlowState.Unanswered, Followed.Of(IPv4(1, 2, 17, Udp(9, 9, [1]))).Only.State);
        Assert.Equal(FlowState.Open, Followed.Of(IPv4(1, 2, 17, Udp(9, 9, [1])), IPv4(2, 1, 17, Udp(9, 9, [1]))).Only.State);
    }

    [Fact]
    public void OneSideAloneGivesItsStreamAndWhoBegan()
    {
        Followed result = Followed.Of(Talk.Handshake[1], Talk.Send(1, 3, "def"u8, acknowledged: 50), Talk.Send(1, 0, "abc"u8, acknowledged: 50));
        Assert.Equal(("", "abcdef", 40_000), (result.Text(), result.Text(FlowSide.Destination), result.Only.Source.Port));
        Assert.Equal(default, result.Only.FromSource);
    }

    [Fact]
    public void TheRoundTripRunsFromTheLastSynAndTroublesAreCounted()
    {
        byte[] data = Talk.Send(0, 0, "abc"u8), keepAlive = Talk.Send(0, 2, "\0"u8), full = Talk.Send(1, 0, acknowledged: 3, window: 0);
        Flow flow = new Followed(FileOf([Talk.Handshake[0], .. Talk.Handshake, data, data, full, keepAlive, full], secondsApart: 0.25)).Only;
        Assert.Equal((TimeSpan.FromSeconds(0.5), 2, 2), (flow.RoundTrip, flow.FromSource.Retransmissions, flow.FromDestination.ZeroWindows));
    }

    [Theory]
    [InlineData(0.0001, 0)]
    [InlineData(0.01, 1)]
    public void ASegmentThatFillsAHoleWasSentAgainOnlyIfItIsLate(double secondsApart, int retransmissions) =>
        Assert.Equal(retransmissions, new Followed(FileOf([Talk.Send(0, 1, "b"u8), Talk.Send(0, 2, "c"u8), Talk.Send(0, 0, "a"u8)], secondsApart)).Only.Total.Retransmissions);

    [Fact]
    public void AnIdleFlowEnds()
    {
        byte[] first = IPv4(1, 2, 17, Udp(9, 9, [1])), second = IPv4(3, 2, 17, Udp(9, 9, [1]));
        var result = new Followed(FileOf([first, second, second, second, first], secondsApart: 10), new() { IdleTime = TimeSpan.FromSeconds(25) });
        Assert.Equal([1, 3, 1], result.Flows.Select(static flow => flow.Total.Packets));
    }

    [Fact]
    public void ADamagedFileGivesItsStreamsAndThenTheError()
    {
        using CaptureReader reader = Captures.Open(FileOf([Talk.Send(0, 0, "abc"u8), Talk.Send(0, 3, "def"u8)])[..^1]);
        string text = "";
        Assert.Throws<CaptureFormatException>(() =>
        {
            foreach (StreamPiece piece in reader.ReadStreams())
                text += Encoding.ASCII.GetString(piece.Data.Span);
        });
        Assert.Equal("abc", text);
    }

    private static IEnumerable<byte[]> Shuffled(List<byte[]> packets, Random random) => packets.OrderBy(_ => random.Next());
}
