using System.Text;
using Capstan.Tests.Limits;
using Capstan.Tests.Manual;

namespace Capstan.Tests.Service;

public sealed class ConfigFileTests : RecorderTest
{
    private const string Plain = "interface = in.pcap\nstore = my store#1\nfilter = tcp[13] & 2 != 0\nname = zürich\n";

    public ConfigFileTests()
    {
        Directory.CreateDirectory(Folder.PathOf("etc"));
        File.Copy(Web, Folder.PathOf("etc/in.pcap"));
    }

    [SkippableTheory]
    [InlineData("utf-8", Plain)]
    [InlineData("utf-8", "\uFEFFinterface=in.pcap\r\nstore=my store#1\r\n\r\nfilter=tcp[13] & 2 != 0\r\nname=zürich")]
    [InlineData("utf-16", "\uFEFF" + Plain)]
    [InlineData("latin1", Plain)]
    [InlineData("utf-8", "# a = b\n; c\n\tInterface\t= './in.pcap' # d\nstore = \"my store#1\"\n"
        + "--filter = \u201Ctcp[13] & 2 != 0\u201D\nname = zürich # e\nno_promiscuous\ndeep = no")]
    public void SettingsAreReadHoweverTheFileWasSavedAndPathsCountFromItsFolder(string encoding, string text)
    {
        Folder.Write("etc/record.conf", Encoding.GetEncoding(encoding).GetBytes(text));
        Says(Run("record", "--config", "etc/record.conf"), 0, " as zürich; ");
        Assert.Equal(CountWithTcpdump("tcp[13] & 2 != 0"), Stored("etc/my store#1").Count);
    }

    [SkippableFact]
    public void SourcesRepeatAndTheCommandLineOverrides()
    {
        File.Copy(Web, Folder.PathOf("etc/other.pcap"));
        WriteText("etc/record.conf", "interface = in.pcap\ninterface = other.pcap\nstore = store\nfilter = tcp[13] & 2 != 0\n");
        Run("record", "--config", "etc/record.conf").Expect(0);
        Assert.Equal(2 * CountWithTcpdump("tcp[13] & 2 != 0"), Stored("etc/store").Count);

        WriteText("acks.filter", "tcp[13] & 16 != 0");
        Run("record", "--store", "store", "--filter-file", "acks.filter", "--config", "etc/record.conf", "-i", Web).Expect(0);
        Assert.Equal(CountWithTcpdump("tcp[13] & 16 != 0"), Stored().Count);
    }

    [SkippableTheory]
    [InlineData("max-sise = 1GB", "there is no setting 'max-sise'; did you mean 'max-size'?")]
    [InlineData("max-size = lots", "max-size: ")]
    [InlineData("max-size: 1GB", "this is not of the form 'name = value'")]
    [InlineData("max-size =", "'max-size' needs a value")]
    [InlineData("store = other", "'store' is already set at etc/record.conf:2")]
    [InlineData("[record]", "a config file has no sections")]
    [InlineData("name = \"probe", "the quote is not closed")]
    [InlineData("name = 'a' 'b'", "there is more after the closing quote")]
    [InlineData("deep = maybe", "'deep' is either true or false")]
    [InlineData("config = other.conf", "one config file cannot name another")]
    [InlineData("filter = tcp porte 80", "")]
    [InlineData("interface = naer", "there is no interface or file named 'naer'")]
    [InlineData("password-file = missing", "--password-file: cannot use ")]
    public void AMistakeIsReportedWithItsLine(string line, string message)
    {
        WriteText("etc/record.conf", $"interface = in.pcap\nstore = store\n\n{line}\n");
        Says(Run("record", "--config", "etc/record.conf"), 2, $"error: etc/record.conf:4: {message}");
        Assert.False(Directory.Exists(Folder.PathOf("etc/store")));
    }

    [SkippableFact]
    public void TheSampleAndTheManualsFileAreAccepted()
    {
        WriteText("manual.conf", new Page("docs/service.md").Blocks.Single(static block => block.Language == "ini").Code);
        string sample = File.ReadAllText(Path.Join(Tool.RepositoryRoot, "packaging", "record.conf"));
        WriteText("sample.conf", System.Text.RegularExpressions.Regex.Replace(sample, "(?m)^#(?=[a-z])", ""));
        foreach (string name in (string[])["manual", "sample"])
            Says(Run("record", "--config", $"{name}.conf", "-i", Web, "--store", name, "--min-free", "0", "--metrics", "127.0.0.1:0"), 0, "00 GB, ");
    }

    [SkippableFact]
    public void SystemdAcceptsTheUnit()
    {
        string unit = File.ReadAllText(Path.Join(Tool.RepositoryRoot, "packaging", "capstan-record.service"));
        string path = WriteText("capstan-record.service", unit.Replace("/usr/local/bin/capstan", Command.FullPath, StringComparison.Ordinal));
        ToolResult result = new Tool("systemd-analyze").Run("verify", path).Expect(0);
        Assert.DoesNotContain("capstan-record", result.Output + result.Error, StringComparison.Ordinal);
    }

    [SkippableFact, Limit("A config file")]
    public void Length()
    {
        WriteText("etc/record.conf", Plain.PadRight(Stated(), '\n'));
        Run("record", "--config", "etc/record.conf").Expect(0);
        WriteText("etc/record.conf", Plain.PadRight(Stated() + 1, '\n'));
        Says(Run("record", "--config", "etc/record.conf"), 2, $"longer than {Stated()} characters");
    }

    private static int CountWithTcpdump(string filter) => Captures.Packets(Tool.Tcpdump.Run("-r", Web, "-w", "-", filter).Expect(0).Bytes).Count;
}
