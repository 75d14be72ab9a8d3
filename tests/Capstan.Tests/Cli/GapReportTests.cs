using System.Text.Json;
using static Capstan.Tests.Analysis.GapFiles;

namespace Capstan.Tests.Cli;

public sealed class GapReportTests : CommandTest
{
    private const string Reason = "<script>\u001b[31m[red]";

    public GapReportTests() => Folder.Write("in.pcapng", Piece(Seen(A, 5), Seen(B, 6), Seen(B, 12), Open(5, 15, Reason), Closed(5, 45), Seen(A, 46), Counts(0, 60, 7)));

    [Theory]
    [InlineData("$0 info in.pcapng --json")]
    [InlineData("gzip < in.pcapng | $0 info - --json")]
    [InlineData("$0 index in.pcapng >&2; $0 stats in.pcapng --from +20s --to +21s --json")]
    [InlineData("$0 stats in.pcapng --packets 1-2 --json")]
    [InlineData("$0 stats in.pcapng -f tcp --json")]
    [InlineData("$0 convert in.pcapng --packets 1-2 -o out.pcapng; $0 info out.pcapng --json")]
    [InlineData("$0 convert in.pcapng -f tcp --from +20s -o out.pcapng; $0 info out.pcapng --json")]
    [InlineData("$0 merge in.pcapng in.pcapng -o out.pcapng; $0 info out.pcapng --json")]
    [InlineData("$0 merge in.pcapng in.pcapng -c 3 -o out.pcapng; $0 info out.pcapng --json")]
    [InlineData("$0 sort in.pcapng -o out.pcapng; $0 info out.pcapng --json")]
    [InlineData("$0 split in.pcapng --by interface -o pieces/ >&2; $0 stats pieces --json")]
    public void TheGapIsListed(string script)
    {
        JsonElement gap = Assert.Single(Objects(Shell(script).Expect(0))[0].GetProperty("gaps").EnumerateArray());
        Assert.Equal([$"{At(5)}", $"{At(45)}", "a", Reason, "False"], ((string[])["from", "to", "interface", "reason", "open"]).Select(key => $"{gap.GetProperty(key)}"));
    }

    [Theory]
    [InlineData("$0 info in.pcapng"), InlineData("$0 stats in.pcapng"), InlineData("$0 stats in.pcapng --html -")]
    public void TextAndPageShowItWithItsReasonEscaped(string script)
    {
        string output = Shell(script).Expect(0).Output;
        Assert.Contains("40 s", output, StringComparison.Ordinal);
        Assert.Contains("Drops count from the start of the capture", output, StringComparison.Ordinal);
        Assert.DoesNotContain('\u001b', output);
        Assert.Equal(script.EndsWith('-'), output.Contains("<rect class=\"gap\"", StringComparison.Ordinal) && !output.Contains("<script>", StringComparison.Ordinal));
    }

    [Fact]
    public void APipeThatIsLeftEarlySaysSo() =>
        Assert.False(Objects(Shell("$0 stats - -c 1 --json < <(cat in.pcapng)").Expect(0))[0].GetProperty("gapsComplete").GetBoolean());

    [Theory]
    [InlineData("$0 compare in.pcapng in.pcapng")]
    [InlineData("$0 convert in.pcapng --strip-metadata -o out.pcapng")]
    [InlineData("$0 split in.pcapng --by conversation -o pieces/")]
    public void AGapThatIsNotShownIsWarnedOf(string script) => Assert.Matches("has (a gap|gaps)", Shell($"{script} 2>&1").Expect(0).Output);
}
