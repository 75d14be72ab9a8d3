namespace Capstan.Tests.Cli;

public sealed class ShowTextTests : CommandTest
{
    [SkippableFact]
    public void AsciiIsTcpdumps()
    {
        byte[] frame = [.. new byte[12], 8, 0, 0x45, 0, 1, 26, 0, 0, 0, 0, 64, 253, .. new byte[10], .. Enumerable.Range(0, 256).Select(value => (byte)value), .. "a\r\nb\r"u8];
        string path = Folder.Write("in.pcap", RandomCapture.Join([RawCapture.Little.Pcap(), RawCapture.Little.Record(1, 0, frame)]));
        Assert.Equal(Tool.Tcpdump.Run("-nAr", path).Expect(0).Output.Split('\n')[1..], Run("show", path, "-A").Expect(0).Output.Split('\n')[1..]);
    }

    [SkippableFact]
    public void SeveralFilesAreNamed()
    {
        string[] alone = [.. ((string[])[Web, Office]).SelectMany(path => Run("show", path, "--packets", "1").Lines.Select(line => $"{line}  in {path}"))];
        Assert.Equal(alone.Select(Words), Run("show", Web, Office, "--packets", "1").Lines.Select(Words));
        Assert.Equal([Web, Office], Objects(Run("show", Web, Office, "--packets", "1", "--json")).Select(packet => packet.GetProperty("file").GetString()));
        Assert.False(Objects(Run("show", Web, "--json"))[0].TryGetProperty("file", out _));

        static string Words(string line) => string.Join(' ', line.Split(' ', StringSplitOptions.RemoveEmptyEntries));
    }

    [SkippableTheory, InlineData(40), InlineData(60), InlineData(80), InlineData(100)]
    public void TablesBreakNoWordOnATerminal(int columns)
    {
        _ = new Tool("script").FullPath;
        string commands = $"$0 stats '{Office}'; $0 info '{Office}'";
        string narrow = Shell($"TERM=dumb script -qec \"stty cols {columns} rows 50; {commands}\" /dev/null").Expect(0).Output;
        string wide = Shell(commands).Expect(0).Output;
        Assert.NotEqual(wide, narrow.ReplaceLineEndings("\n"));
        Assert.Equal(SortedWords(wide), SortedWords(narrow));

        // A table in parts gains row numbers.
        static IEnumerable<string> SortedWords(string text) =>
            text.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries).Where(static word => word.Length > 1).Order(StringComparer.Ordinal);
    }
}
