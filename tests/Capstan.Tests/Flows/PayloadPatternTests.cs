using System.Text;

namespace Capstan.Tests.Flows;

public sealed class PayloadPatternTests
{
    [Theory]
    [InlineData(@"^\x16\x03.\xff$", "\x16\x03\n\xff", "\x16\x03\n\xc3\xbf")]
    [InlineData("^é+$", "\xc3\xa9\xc3\xa9", "\xc3\xa9\xa9")]
    [InlineData(@"(?i)Té", "t\xc3\xa9", "t\xe3\xa9")]
    [InlineData(@"5\€", "5\xe2\x82\xac", "5\xe2\x82")]
    [InlineData("😀", "\xf0\x9f\x98\x80", "\xf0\x9f\x98")]
    [InlineData(@"[]a][^]]\[(?#[)é[a-z-[b]]é", "]x[\xc3\xa9z\xc3\xa9", "]x[\xc3\xa9" + "b\xc3\xa9")]
    [InlineData(@"\\p\u0041", @"\pA", "pA")]
    [InlineData("(?x) a b # comment", "ab", "a b")]
    [InlineData("(?i)hosts?:", "\xff hOST:", "host")]
    [InlineData("(?i)hosts(?#or one){0,2}", "HOST", "hos")]
    [InlineData("(?i)host: |name", "NAME", "host:")]
    [InlineData("x*", "y", "")]
    public void AnExpressionIsAboutBytes(string expression, string found, string notFound)
    {
        var pattern = PayloadPattern.Matches(expression);
        Assert.True(pattern.IsMatch(Talk.Bytes(found)));
        Assert.False(pattern.IsMatch(Talk.Bytes(notFound)));
    }

    [Theory]
    [InlineData("", "empty")]
    [InlineData("é(", "at offset 2: Not enough")]
    [InlineData("a)(b", "at offset 2")]
    [InlineData(@"(a)\1", "backreferences")]
    [InlineData("a(?!b)", "lookaround")]
    [InlineData("(a{999}){999}", "counts")]
    [InlineData("[aé]", "single bytes")]
    [InlineData(@"\p{L}", "Unicode")]
    [InlineData(@"\u20ac", "Unicode")]
    [InlineData("[[:alpha:]]+", "not known")]
    public void WhatCannotBeSearchedIsRefused(string expression, string words) =>
        Assert.Contains(words, Assert.Throws<FormatException>(() => PayloadPattern.Matches(expression)).Message, StringComparison.Ordinal);

    [Fact]
    public async Task APatternThatWouldBacktrackForEverEnds() =>
        Assert.False(await Task.Run(static () => PayloadPattern.Matches("^(a|aa)+(a*)*b").IsMatch(Talk.Bytes(new('a', 60_000)))).WaitAsync(Tool.Patience));

    [Fact]
    public void HeadersAndPaddingAreNotPayload()
    {
        byte[] file = Talk.FileOf([Talk.Udp(0x414243, [1]), [.. Talk.Udp(1, [1]), .. "ABC"u8], Talk.Udp(1, Talk.Bytes("ABC")), Talk.Udp(1, Talk.Bytes("AB"))]);
        Assert.All([PayloadPattern.Contains("ABC"), PayloadPattern.Matches("ABC")], pattern =>
        {
            using CaptureReader reader = Captures.Open(file);
            Assert.Equal([3], new PacketSelector { Payload = pattern }.Read(reader).SelectMany(NumbersOf));
        });
    }

    [Theory]
    [InlineData(null, null)]
    [InlineData("src net 10.0.0.0/24", null)]
    [InlineData("deep src net 10.0.0.0/24", 700L)]
    public void AllCoresSelectWhatOneWould(string? filter, long? limit)
    {
        var random = new Random(18);
        (int Client, string Text)[] packets = [.. Enumerable.Range(0, 30_000).Select(_ => (random.Next(512), random.GetString("abc", random.Next(120))))];
        using var folder = new TempFolder();
        string path = folder.Write("in.pcapng", Talk.FileOf(packets.Select(static packet => Talk.Udp(packet.Client, Encoding.ASCII.GetBytes(packet.Text)))));
        long[] expected =
        [
            .. packets.Index().Where(packet => (filter is null || packet.Item.Client < 256)
                && packet.Item.Text is ['a', .., 'b'] and var text && text.Contains("ccc", StringComparison.Ordinal))
                .Select(static packet => packet.Index + 1L).Take((int)(limit ?? int.MaxValue)),
        ];

        PayloadPattern pattern = PayloadPattern.Matches("^a.*b$").And(PayloadPattern.Contains("ccc"));
        PacketSelector Selector() => new() { Filter = filter is null ? null : PacketFilter.Parse(filter), Payload = pattern, Limit = limit };
        using CaptureReader mapped = CaptureReader.Open(path), counted = CaptureReader.Open(path);
        Assert.Equal(expected, new PacketPipeline(Selector()) { Workers = 4, StripeLength = 16 << 10 }
            .Map(mapped, NumbersOf).SelectMany(static numbers => numbers));
        Assert.Equal(expected.Length, Selector().Count(counted));
    }

    private static long[] NumbersOf(PacketBatch batch) => [.. Enumerable.Range(0, batch.Count).Select(index => batch[index].Number)];
}
