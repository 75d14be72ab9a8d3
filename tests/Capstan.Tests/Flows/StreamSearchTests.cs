using System.Text.RegularExpressions;
using Capstan.Flows.Streams;

namespace Capstan.Tests.Flows;

public sealed class StreamSearchTests
{
    private static readonly string[] Words = ["needle", "needle\n", "needles", "needl", "xneedle", "hay", "needle hay"];

    /// <summary>The backtracking engine, on the whole stream, is the judge.</summary>
    [Theory]
    [InlineData("needle", null)]
    [InlineData("s", null)]
    [InlineData(null, "ne+dle.{1,3}hay")]
    [InlineData(null, "^needle")]
    [InlineData(null, "needle$")]
    [InlineData(null, @"\bneedle\b")]
    [InlineData(null, @"needle\B")]
    [InlineData(null, @"needle[^s]{0,9}\z")]
    [InlineData(null, "(?m)^ *needle$|(?x) h a y $ # comment")]
    [InlineData("hay", "needles?")]
    public void AnySegmentationGivesTheAnswerOfTheWholeStream(string? text, string? expression)
    {
        var random = new Random(18);
        string[] streams = [.. Enumerable.Range(0, 150).Select(_ => RandomStream(random))];
        PayloadPattern?[] parts = [text is null ? null : PayloadPattern.Contains(text), expression is null ? null : PayloadPattern.Matches(expression)];
        var judge = new Regex(expression ?? "", RegexOptions.Singleline);
        long[] expected =
            [.. streams.Index().Where(row => row.Item.Contains(text ?? "", StringComparison.Ordinal) && judge.IsMatch(row.Item)).Select(static row => row.Index + 1L)];

        Assert.InRange(expected.Length, 1, streams.Length - 1);
        Assert.Equal(expected, Find(parts.OfType<PayloadPattern>().Aggregate(static (all, next) => all.And(next)),
            streams.SelectMany((stream, client) => Cut(stream, client, random))));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void NothingIsFoundAcrossAGapOrBetweenDatagrams(bool isExpression)
    {
        PayloadPattern Pattern(string text) => isExpression ? PayloadPattern.Matches(text) : PayloadPattern.Contains(text);
        byte[][] frames =
        [
            Talk.Tcp(1, 0, Talk.Syn), Talk.Tcp(1, 1, Talk.Ack, Talk.Bytes("a nee")), Talk.Tcp(1, 9, Talk.Ack, Talk.Bytes("dle b")),
            Talk.Udp(2, Talk.Bytes("a nee")), Talk.Udp(2, Talk.Bytes("dle b")),
        ];
        Assert.Empty(Find(Pattern("needle"), frames));
        Assert.Equal([1, 2], Find(Pattern("nee").And(Pattern("dle")), frames));
        Assert.Equal([2], Find(PayloadPattern.Matches("^dle"), frames));
    }

    internal static long[] Find(PayloadPattern pattern, IEnumerable<byte[]> frames)
    {
        using CaptureReader reader = Captures.Open(Talk.FileOf(frames));
        return [.. reader.ReadFlows(options: new() { Payload = pattern }).Select(static flow => flow.Number).Order()];
    }

    /// <summary>Words at the start, at the end, and where a window starts or ends.</summary>
    private static string RandomStream(Random random)
    {
        string stream = "";
        foreach (int place in (int[])
            [0, StreamSearch.Window - StreamSearch.Overlap - 2, StreamSearch.Window, (2 * StreamSearch.Window) - StreamSearch.Overlap - 3])
        {
            if (random.Next(2) == 0)
                stream = stream.PadRight(Math.Max(0, place - random.Next(8)), random.Next(2) == 0 ? '-' : '_') + Words[random.Next(Words.Length)];
        }

        return stream + random.GetString("-s\n", random.Next(4));
    }

    /// <summary>Segments are tiny near a word, and some come twice or change places.</summary>
    private static List<byte[]> Cut(string stream, int client, Random random)
    {
        List<byte[]> frames = [Talk.Tcp(client, 0, Talk.Syn)];
        for (int start = 0, length; start < stream.Length; start += length)
        {
            int plain = stream.AsSpan(start).IndexOfAnyExcept("-_");
            length = Math.Min(stream.Length - start, 1 + random.Next(plain is >= 0 and < 8 ? 5 : random.Next(2) == 0 ? 20_000 : Math.Max(plain, 1)));
            byte[] frame = Talk.Tcp(client, 1 + start, Talk.Ack, Talk.Bytes(stream.Substring(start, length)));
            frames.InsertRange(Math.Max(1, frames.Count - random.Next(2)), Enumerable.Repeat(frame, random.Next(1, 3)));
        }

        return frames;
    }
}
