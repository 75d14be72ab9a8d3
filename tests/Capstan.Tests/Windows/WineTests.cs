using System.Diagnostics;
using System.Runtime.Versioning;
using System.Text;
using System.Text.RegularExpressions;
using Capstan.Tests.Cli;

namespace Capstan.Tests.Windows;

/// <summary>The command as it runs on Windows. What it does on Linux is the measure.</summary>
public sealed partial class WineTests(Wine wine) : CommandTest, IClassFixture<Wine>
{
    private const UnixFileMode Others = (UnixFileMode)0b000_000_111;

    private static readonly string StandIn = $"DOTNET_STARTUP_HOOKS={Wine.OnWindows(typeof(WineTests).Assembly.Location)}";

    [Theory]
    [InlineData("show in.pcapng -t utc -f tcp[13]&2!=0")]
    [InlineData("flows in.pcapng --json")]
    [InlineData("export in.pcapng -F csv -o -")]
    public void ReportsAreThoseOfLinux(string line)
    {
        File.Copy(Office, Folder.PathOf("in.pcapng"));
        Assert.Equal(Run(line.Split(' ')).Expect(0).Output, OnWine(line).Expect(0).Output);
    }

    [Fact]
    public void AFileIsSplitMergedIndexedAndReplaced()
    {
        File.Copy(Web, Folder.PathOf("in.pcap"));
        Directory.CreateDirectory(Folder.PathOf("pièces"));
        OnWine(@"split in.pcap --every-packets 3 -o pièces\part.pcap.zst").Expect(0);
        OnWine(@"merge pièces\*.zst -o all.pcap").Expect(0);
        Assert.Equal(PacketsOf(Web), PacketsOf("all.pcap"));
        OnWine("index all.pcap").Expect(0);
        Assert.True(File.Exists(CaptureIndex.PathFor(Folder.PathOf("all.pcap"))));

        // The input is still open when its replacement is complete.
        OnWine("convert in.pcap -F pcapng -o in.pcap").Expect(0);
        Assert.NotEqual(File.ReadAllBytes(Web), File.ReadAllBytes(Folder.PathOf("in.pcap")));
        Assert.Equal(PacketsOf(Web), PacketsOf("in.pcap"));
        Assert.DoesNotContain(Folder.Names, static name => name.StartsWith('.'));
    }

    [Fact]
    public void TheDemoCapturesEveryPacket()
    {
        string output = OnWine("demo").Expect(0).Output;
        Assert.Contains($" -c {PacketsOf("demo.pcapng").Length} -o demo.pcapng", output, StringComparison.Ordinal);
    }

    [Fact]
    public void WiresharkStartsAProgramThatTakesAFilterAsItIs()
    {
        File.Copy(Web, Folder.PathOf("in.pcap"));
        Directory.CreateDirectory(Folder.PathOf("extcap"));
        Folder.Write("extcap/capstan.bat", "@echo off\r\nrem Written by 'capstan extcap install'.\r\nold %*\r\n"u8);
        OnWine("extcap install --folder extcap").Expect(0);
        Assert.Equal(["capstan.exe"], Directory.GetFiles(Folder.PathOf("extcap")).Select(Path.GetFileName));

        using var agent = new Running(wine.Start(Folder.Root, ["wine", wine.Command, .. "agent --serve eth0=in.pcap --no-acn --rpcap-port 2002".Split(' ')]));
        agent.Await("rpcap listening on");
        const string Filter = "len>60&&tcp[13]&2=0";
        Order("drain wireshark got.pcapng", waits: false);
        string call = $@"--capture --extcap-interface capstan-remote --url rpcap://127.0.0.1/eth0 --fifo \\.\pipe\wireshark --extcap-capture-filter {Filter}";
        long[] expected = Numbers(Web, "-f", Filter);
        Assert.NotEmpty(expected);

        // A served file has no end, so the program is ended as Wireshark ends it.
        using (new Running(wine.Start(Folder.Root, [StandIn, "wine", "extcap/capstan.exe", .. call.Split(' ')])))
            Wait.Until(() => CountSoFar("got.pcapng") >= expected.Length, "the packets");
        Assert.Equal(expected.Length, PacketsOf("got.pcapng").Length);
        OnWine("extcap uninstall --folder extcap").Expect(0);
        Assert.Empty(Directory.GetFiles(Folder.PathOf("extcap")));
    }

    [Theory]
    [InlineData("break")]
    [InlineData("close")]
    public void TheConsoleEndsACaptureWithItsFileFinished(string order)
    {
        using Running capture = Start("capture -i - -o out.pcapng");
        capture.Feed(10);
        Wait.Until(() => CountSoFar("out.pcapng") == 10, "the packets");
        Order(order);

        // This is said once the file is closed.
        capture.Await("10 packets captured");
        capture.AwaitEnd();
        Assert.Equal(10, PacketsOf("out.pcapng").Length);
    }

    [Theory]
    [InlineData(@"capture -i - -o kept\ring.pcapng --rotate-size 32KiB --rotate-files 3")]
    [InlineData("record -i - --store kept --rotate-size 32KiB --max-size 512KiB")]
    public void AnOldPieceThatIsOpenIsDeletedLater(string line)
    {
        Directory.CreateDirectory(Folder.PathOf("kept"));
        string[] Pieces() => [.. Directory.GetFiles(Folder.PathOf("kept"), "*.pcapng").Order(StringComparer.Ordinal)];
        using Running recorder = Start(line);
        recorder.Feed(40);
        Wait.Until(() => Pieces().Length == 2, "a second piece");
        string[] first = Pieces();
        Order($"hold {Wine.OnWindows(first[0])}");
        Wait.Until(() => recorder.Feed(20) && !File.Exists(first[1]), "the second piece to go");
        recorder.Await("cannot delete");
        Assert.True(File.Exists(first[0]));
        Order("release");
        Wait.Until(() => recorder.Feed(20) && !File.Exists(first[0]), "the first piece to go");
        Assert.Equal(0, recorder.Finish());
    }

    [Fact]
    public void AStoreAnswersWhileItRecords()
    {
        using Running recorder = Start("record -i - --store kept --rotate-size 32KiB");
        recorder.Feed(100);
        Wait.Until(() => Run("query", "kept", "--json").Lines.Length >= 100, "the packets");
        OnWine("query kept -f len>100 -o found.pcapng").Expect(0);
        Assert.Equal(100, PacketsOf("found.pcapng").Length);
        OnWine("record -i - --store kept").Expect(2);
        Assert.Equal(0, recorder.Finish());
    }

    /// <summary>Wine's PowerShell does nothing, so the build that it would make is put in place.</summary>
    [Fact]
    public void TheCommandPromptsLauncherLeavesAQuotedFilterAlone()
    {
        const string Filter = "len>60&&(tcp[13]&2=0||!tcp)";
        File.Copy(Web, Folder.PathOf("in.pcap"));
        File.Copy(Path.Join(Tool.RepositoryRoot, "capstan.cmd"), Folder.PathOf("capstan.cmd"));
        Directory.CreateDirectory(Folder.PathOf("artifacts"));
        Directory.CreateSymbolicLink(Folder.PathOf("artifacts/cli"), Path.GetDirectoryName(wine.Command)!);
        File.WriteAllText(Folder.PathOf("typed.cmd"), $"@capstan.cmd show in.pcap --json -f \"{Filter}\"\r\n");
        Assert.Equal(Run("show", "in.pcap", "--json", "-f", Filter).Output, wine.Run(Folder.Root, "wine", "cmd", "/c", "typed.cmd").Expect(0).Output);
    }

    [Fact]
    public void AClosedPipeEndsACommandQuietly()
    {
        WriteLongCapture("long.pcap");
        ToolResult result = wine.Run(Folder.Root, "bash", "-o", "pipefail", "-c", "wine \"$0\" show long.pcap | head -1", wine.Command).Expect(0);
        Assert.Equal("", result.Error);
    }

    /// <summary>Wine turns a file's list of rights into its Unix mode, in which the group gets what the user has.</summary>
    [Fact]
    [UnsupportedOSPlatform("windows")]
    public void ExtractedSecretsAreTheOwnersAlone()
    {
        Folder.Write("keys.log", Encoding.ASCII.GetBytes($"CLIENT_RANDOM {new string('a', 64)} {new string('b', 96)}\n"));
        Run("convert", Office, "--add-secrets", "tls:keys.log", "-o", "in.pcapng").Expect(0);
        OnWine("convert in.pcapng --extract-secrets out.log -o out.pcapng").Expect(0);
        Assert.Equal(default, File.GetUnixFileMode(Folder.PathOf("out.log")) & Others);
        Assert.NotEqual(default, File.GetUnixFileMode(Folder.PathOf("out.pcapng")) & Others);

        // What replaces a closed file is closed too.
        File.SetUnixFileMode(Folder.PathOf("out.pcapng"), UnixFileMode.UserRead | UnixFileMode.UserWrite);
        OnWine("convert in.pcapng -o out.pcapng").Expect(0);
        Assert.Equal(default, File.GetUnixFileMode(Folder.PathOf("out.pcapng")) & Others);
    }

    /// <summary>Wine 8 cannot make the key.</summary>
    [Fact]
    public void ACertificateIsMadeOrRefusedPlainly()
    {
        ToolResult result = OnWine("certificate probe -o probe");
        if (!File.Exists(Folder.PathOf("probe.key")))
            Assert.StartsWith("capstan: error: this system cannot make", result.Expect(2).Error, StringComparison.Ordinal);
    }

    /// <summary>Wine spares a pipe that is asked about, so its trace has to show that nobody asked.</summary>
    [Theory]
    [InlineData(@"repair \\.\pipe\in -o \\.\pipe\out")]
    [InlineData(@"merge \\.\pipe\in -o \\.\pipe\out")]
    [InlineData(@"export \\.\pipe\in -F csv -o \\.\pipe\out")]
    [InlineData(@"capture -i \\.\pipe\in -o \\.\pipe\out")]
    public void ANamedPipeIsOpenedOnceAndNeverAskedAbout(string line)
    {
        File.Copy(Web, Folder.PathOf("in.pcap"));
        Order("feed in in.pcap\ndrain out got", waits: false);
        string trace = wine.Run(Folder.Root, [StandIn, "WINEDEBUG=-all,trace+file", "wine", wine.Command, .. line.Split(' ')]).Expect(0).Error;
        Assert.Equal(["CreateFileW in", "CreateFileW out"], PipeCall().Matches(trace).Select(static call => $"{call.Groups[1]} {call.Groups[2]}").Order(StringComparer.Ordinal));
        if (line.StartsWith("export", StringComparison.Ordinal))
            Assert.Equal(PacketsOf(Web).Length + 1, File.ReadAllLines(Folder.PathOf("got")).Length);
        else
            Assert.Equal(PacketsOf(Web).Length, PacketsOf("got").Length);
    }

    [GeneratedRegex(@":(CreateFileW|GetFileAttributes\w*|FindFirstFile\w*) L""[\\.]+pipe\\+(in|out)""")]
    private static partial Regex PipeCall();

    private string[] PacketsOf(string name) => Captures.Lines(File.ReadAllBytes(Path.Combine(Folder.Root, name)));

    private int CountSoFar(string name) => File.Exists(Folder.PathOf(name)) ? Captures.Attempt(File.ReadAllBytes(Folder.PathOf(name))).Lines.Count : 0;

    private ToolResult OnWine(string line) => wine.Run(Folder.Root, ["wine", wine.Command, .. line.Split(' ')]);

    private Running Start(string line) => new(wine.Start(Folder.Root, [StandIn, "wine", wine.Command, .. line.Split(' ')]));

    /// <summary>Tells <see cref="StartupHook"/> what to do.</summary>
    private void Order(string order, bool waits = true)
    {
        File.WriteAllText(Folder.PathOf("draft"), order);
        File.Move(Folder.PathOf("draft"), Folder.PathOf("order"));
        if (waits)
            Wait.Until(() => !File.Exists(Folder.PathOf("order")), order);
    }

    /// <summary>A command that goes on, and takes packets on its standard input.</summary>
    private sealed class Running(Process process) : IDisposable
    {
        private readonly CaptureInterface _source = new(LinkType.Ethernet, resolution: TimestampResolution.Microseconds);
        private CaptureWriter? _writer;
        private int _count;

        public bool Feed(int packets)
        {
            if (process.HasExited)
                Assert.Fail(process.StandardError.ReadToEnd());
            _writer ??= CaptureWriter.Create(process.StandardInput.BaseStream, Captures.AsPcap);
            for (int index = 0; index < packets; index++)
                _writer.Write(new PacketView(_source, Timestamp.FromUnixTime(1_700_000_000 + _count++), new byte[1000]));
            _writer.Flush();
            return true;
        }

        public void Await(string text)
        {
            for (string seen = ""; !seen.Contains(text, StringComparison.Ordinal);)
                seen += process.StandardError.ReadLineAsync().WaitAsync(Wait.Limit).GetAwaiter().GetResult() ?? throw new InvalidOperationException(seen);
        }

        public int AwaitEnd() => ExitCodeOf(process);

        public int Finish()
        {
            _writer!.Dispose();
            return AwaitEnd();
        }

        public void Dispose()
        {
            process.Kill();
            process.WaitForExit();
            process.Dispose();
        }
    }
}
