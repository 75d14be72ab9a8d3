namespace Capstan.Tests.Cli;

public sealed class CorrectionTests : CommandTest
{
    public CorrectionTests() => File.Copy(Web, Folder.PathOf("in.pcap"));

    [SkippableTheory]
    [InlineData("count in.pcap udp", "count in.pcap -f udp")]
    [InlineData("count in.pcap -f tcp port 80", "count in.pcap -f 'tcp port 80'")]
    [InlineData("count -f port 80 in.pcap", "count in.pcap -f 'port 80'")]
    [InlineData("stats in.pcap gone.pcap host nowhere.invalid", "stats in.pcap gone.pcap -f 'host nowhere.invalid'")]
    [InlineData("info in.pcap -f udp tcp", "info in.pcap -f '(udp) and (tcp)'")]
    [InlineData("show in.pcap tcp prot 80", "show in.pcap -f 'tcp prot 80'")]
    [InlineData("count in.pcap -f tcp prot 80", "count in.pcap -f 'tcp prot 80'")]
    [InlineData("count in.pcap hots 10.0.0.1", "count in.pcap -f 'hots 10.0.0.1'")]
    [InlineData("convert in.pcap -o out.pcap net 10.0.0.0/8", "convert in.pcap -o out.pcap -f 'net 10.0.0.0/8'")]
    [InlineData("capture -i nic0 tcp port 80", "capture -i nic0 -f 'tcp port 80'")]
    [InlineData("capture -nni nic0 -w out.pcap -C 100 -W 5 -G 60", "capture -i nic0 -o out.pcap --rotate-size 100MB --rotate-files 5 --rotate-time 60s")]
    [InlineData("show -nnr in.pcap -XX -tt -e -q", "show in.pcap -x -t unix -V")]
    [InlineData("show in.pcap -xn -t delta", "show in.pcap -x -t delta")]
    [InlineData("show in.pcap -w out.pcap", "convert in.pcap -o out.pcap")]
    [InlineData("-nAr in.pcap -c3 udp", "show in.pcap -A -c 3 -f udp")]
    [InlineData("-r in.pcap --count tcp", "count in.pcap -f tcp")]
    [InlineData("-r in.pcap -w out.pcap -C 1", "split in.pcap -o out.pcap --every-size 1MB")]
    [InlineData("-D", "interfaces")]
    public void AMistakenLineDoesNothingAndGetsTheRightOne(string typed, string meant)
    {
        ToolResult result = Run(typed.Split(' ')).Expect(2);
        Assert.Equal(("", $"  capstan {meant}"), (result.Output, result.Error.TrimEnd().Split('\n')[^1]));
        Assert.Single(Directory.GetFiles(Folder.Root));
    }

    [SkippableTheory, InlineData("it's $here.pcap"), InlineData("a\u001b[31m'\\.pcap")]
    public void TheRightLineCanBePasted(string name)
    {
        File.Copy(Web, Folder.PathOf(name));
        string error = Run("count", name, "tcp[13]", "&", "2", "!=", "0").Expect(2).Error;
        Assert.DoesNotContain('\u001b', error);
        string pasted = Shell($"capstan() {{ \"$0\" \"$@\"; }}; {error.TrimEnd().Split('\n')[^1]}").Expect(0).Output;
        Assert.Equal($"{Tool.Tcpdump.Run("-nr", Web, "tcp[13] & 2 != 0").Lines.Length}\n", pasted);
    }

    [SkippableFact]
    public void FilesAreStillFiles()
    {
        string count = Run("count", "in.pcap").Expect(0).Output;
        Assert.Equal(count, Run("count", "in.pcap", "gone.pcap", "gone").Expect(1).Output);
        Assert.NotEmpty(Run("count", "in.pcap", "-f", "ip", "gone").Expect(1).Output);
        foreach (string name in (string[])["udp", "-n"])
        {
            File.Copy(Web, Folder.PathOf(name));
            Assert.Equal(count, Run("count", name).Expect(0).Output);
        }
    }

    [SkippableTheory, InlineData("9000", true), InlineData("9000B", false), InlineData("10000", false)]
    public void ASmallBareSizeGetsAWarning(string size, bool warns) =>
        Assert.Equal(warns, Run("split", "in.pcap", "--every-size", size, "-o", "part.pcap").Expect(0).Error.Contains($"{size}MB", StringComparison.Ordinal));
}
