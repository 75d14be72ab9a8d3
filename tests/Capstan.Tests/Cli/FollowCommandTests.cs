using Capstan.Tests.Flows;

namespace Capstan.Tests.Cli;

public sealed class FollowCommandTests : CommandTest
{
    public FollowCommandTests()
    {
        var talk = new Dialogue();
        Folder.Write("in.pcap", Dialogue.FileOf(
        [
            .. talk.Handshake, talk.Send(0, 0, "GET /\r"u8), talk.Send(0, 6, "\nx\ry\u001b[2J"u8),
            talk.Send(1, 0, "abc"u8, 14), talk.Send(1, 8, "def\n"u8, 14), talk.Send(0, 14, acknowledged: 12), .. talk.Close(14, 12),
        ]));
    }

    [SkippableFact]
    public void TurnsAreHeadedAndBytesAreEscaped() => Assert.Equal(
        """
        source 10.0.0.1:40000 at 2023-11-14 22:13:20.000300000
        > GET /
        > x\ry\x1b[2J

        destination 10.0.0.0:80 at 2023-11-14 22:13:20.000500000
        < abc
        [gap: 5 bytes missing at offset 3]
        < def

        """,
        Run("follow", "in.pcap", "--flow", "1").Expect(0).Output);

    [SkippableFact]
    public void TheHexDumpHasOffsetsInTheStream() =>
        Assert.StartsWith("    0008  64 65 66 0a", Run("follow", "in.pcap", "--flow", "1", "--side", "destination", "-x").Expect(0).Lines[^1], StringComparison.Ordinal);

    [SkippableFact]
    public void RawBytesAreNeverJoinedOverAGapInSilence()
    {
        ToolResult result = Run("follow", "in.pcap", "--flow", "1", "--side", "destination", "--raw").Expect(1);
        Assert.Equal("abcdef\n", result.Output);
        Assert.Contains("gap at offset 3 of length 5", result.Error, StringComparison.Ordinal);
    }

    [SkippableFact]
    public void RawBytesAndFilesAreThoseOfTcpflow()
    {
        (new Tool("tcpflow") { Folder = Folder.Root }).Run("-r", Web, "-o", "theirs").Expect(0);
        byte[] expected = File.ReadAllBytes(Folder.PathOf("theirs/198.051.100.080.00080-192.000.002.010.50000"));
        Assert.Equal(expected, Run("follow", Web, "--flow", "2", "--side", "destination", "--raw").Expect(0).Bytes);

        Run("follow", Office, "--state", "closed", "--side", "destination", "-o", "ours/").Expect(0);
        Assert.Equal(expected, File.ReadAllBytes(Folder.PathOf("ours/000002-198.51.100.80.80-192.0.2.10.50000.bin")));
        Assert.True(File.Exists(Folder.PathOf("ours/000004-2001_db8_1__80.80-2001_db8__10.50000.bin")));
        Assert.Equal(2, Directory.GetFiles(Folder.PathOf("ours")).Length);
    }

    [SkippableFact]
    public void NoFileIsReplaced()
    {
        string path = Folder.Write("000001-10.0.0.0.80-10.0.0.1.40000.at-8.bin", "mine"u8);
        Assert.Contains("is there already", Run("follow", "in.pcap", "-o", ".").Expect(2).Error, StringComparison.Ordinal);
        Assert.Equal("mine", File.ReadAllText(path));
    }

    [SkippableFact]
    public void AFullDiskIsAClearError()
    {
        using var disk = new SmallDisk(Folder.PathOf("disk"), kibibytes: 16);
        Folder.Write("many.pcap", Dialogue.FileOf(Chatter.Packets(new Random(1), flows: 50)));
        Assert.Equal("capstan: error: cannot write disk: no space left on device\n", Run("follow", "many.pcap", "-o", "disk").Expect(2).Error);
    }

    [SkippableFact]
    public void RawBytesAreRefusedOnATerminal()
    {
        ToolResult result = (new Tool("script") { Folder = Folder.Root }).Run("-qec", $"'{Command.FullPath}' follow in.pcap --flow 1 --raw", "/dev/null");
        Assert.Contains("raw bytes can be binary", result.Expect(2).Output, StringComparison.Ordinal);
    }

    [SkippableTheory]
    [InlineData("--flow 2", "there is no flow 2; the selected packets have 1 flow")]
    [InlineData("--raw", "give --flow")]
    [InlineData("--flow 1 --contains GET", "need -o")]
    [InlineData("-o in.pcap", "it is a file")]
    public void AMistakeIsRefused(string flags, string words) =>
        Assert.Contains(words, Run(["follow", "in.pcap", .. flags.Split(' ')]).Expect(2).Error, StringComparison.Ordinal);
}
