using System.Text.RegularExpressions;
using Capstan.Tests.Cli;
using Capstan.Tests.Fleet;

namespace Capstan.Tests.Live;

/// <summary>The calls that Wireshark makes, by hand and by the real tshark, with agents on loopback that serve files.</summary>
public sealed class ExtcapTests : CommandTest
{
    private static readonly string[] Remote = ["--extcap-interface", "capstan-remote"];

    /// <summary>A home of the test's own, and none of the machine's extcap programs.</summary>
    private string[] Home => ["-u", "XDG_CONFIG_HOME", "-u", "WIRESHARK_CONFIG_DIR", $"HOME={Folder.Root}", $"WIRESHARK_EXTCAP_DIR={Directory.CreateDirectory(Folder.PathOf("global")).FullName}"];

    [SkippableFact]
    public void QueriesAreAnsweredInAnyOrderAmongUnknownArguments()
    {
        string[] lines = Quietly("--novel", "7", "--extcap-version=9.9", "--extcap-interfaces").Lines;
        Assert.Equal(["extcap", "interface", "interface", "interface"], lines.Select(line => line.Split(' ')[0]));
        Assert.StartsWith("dlt {number=", Quietly(["--extcap-dlts", .. Remote]).Output, StringComparison.Ordinal);
        Assert.Contains("{call=--site}", Quietly("--extcap-config", "--url", "", "--extcap-interface=capstan-site").Output, StringComparison.Ordinal);
        Assert.Empty(Quietly([.. Remote, "--extcap-capture-filter", "tcp port 80"]).Output);
        Assert.Empty(Quietly([.. Remote, "--extcap-capture-filter", ""]).Output);
        Assert.Single(Quietly([.. Remote, "--extcap-capture-filter", "tcp port ("]).Lines);
        Assert.Contains("no extcap interface", Run("--extcap-interface", "other", "--extcap-config").Expect(2).Error, StringComparison.Ordinal);
    }

    [SkippableFact]
    public void ANameWithBracesKeepsTheSyntaxAndCanBeCaptured()
    {
        using SiteProcess agent = Agent("NPF_{1}{default}%41", out string address);
        string choice = Assert.Single(Quietly([.. Remote, "--extcap-config", "--url", $"acn://{address}", "--extcap-reload-option", "name"]).Lines);
        Match record = Regex.Match(choice, @"^value \{arg=1\}\{value=([^{}]+)\}\{display=NPF_[^{}]+\}$");
        Assert.True(record.Success, choice);
        Assert.Equal(Frames("-r", Web, "-c", "2"), Capture("capstan-remote", 2, $"url:acn://{address}", $"name:{record.Groups[1].Value}"));
    }

    [SkippableFact]
    public void TsharkCapturesAWholeSiteWithAFilter()
    {
        using SiteProcess first = Agent("eth0", out string one), second = Agent("eth0", out string other);
        File.WriteAllText(Folder.PathOf("hosts"), $"{one} a_I_1_1\n{other} a_I_1_2\n");
        string[] expected = Frames("-r", Web, "-Y", "tcp.srcport == 80");
        Assert.InRange(expected.Length, 1, Frames("-r", Web).Length - 1);
        Assert.Equal(expected.Concat(expected).Order(), Capture("capstan-site", 2 * expected.Length, $"site:{Folder.PathOf("hosts")}", "-f", "tcp src port 80").Order());
    }

    [SkippableFact]
    public void TsharkCapturesOverTlsWithAPasswordAndAFingerprint()
    {
        string fingerprint = Run("certificate", "probe", "-o", "agent").Expect(0).Lines[0], password = Folder.Write("password", "correct horse"u8);
        using var agent = new SiteProcess(Command.Start(
            "agent", "--serve", $"eth0={Web}", "--rpcap-port", "0", "--user", "ann", "--password-file", password, "--tls-cert", "agent.crt", "--tls-key", "agent.key"));
        string url = $"rpcaps://{agent.AwaitAddress("rpcap")}/eth0";
        Assert.Equal(Frames("-r", Web, "-c", "3"), Capture("capstan-remote", 3, $"url:{url}", "user:ann", $"passwordfile:{password}", $"tlsfingerprint:{fingerprint}"));
    }

    [SkippableFact]
    public async Task TsharkFollowsChosenHostsOfAFleetFromNowOn()
    {
        using var server = new NatsServer(["--user", "ann", "--pass", "correct horse"]);
        string password = Folder.Write("password", "correct horse"u8);
        using var web = new FedRecorder(Command, server.Url, "web1", password);
        using var other = new FedRecorder(Command, server.Url, "db1", password);
        Task<string[]> tshark = Task.Run(() => Capture(
            "capstan-fleet", 2, $"url:{server.Url}", "hosts:web*", "natsuser:ann", $"natspasswordfile:{password}", "-f", "udp port 53", "-e", "frame.interface_name"));

        Wait.Until(() => tshark.IsCompleted || web.Said.Contains("'udp port 53'", StringComparison.Ordinal), "the question");
        other.Feed(length: 200, port: 53);
        web.Feed(length: 201, port: 53);
        web.Feed(length: 202, port: 54);
        web.Feed(length: 203, port: 53);
        Assert.Equal(["201\t\tweb1/eth0", "203\t\tweb1/eth0"], (await tshark).Select(line => line.Split('\t', 2)[1]));
        Assert.DoesNotContain("'udp port 53'", other.Said, StringComparison.Ordinal);
    }

    [SkippableTheory]
    [InlineData(true)]
    [InlineData(false)]
    public void AnIdleFleetCaptureEndsQuietly(bool bySignal)
    {
        using var server = new NatsServer(["--user", "ann", "--pass", "correct horse"]);
        string password = Folder.Write("password", "correct horse"u8);
        using var web = new FedRecorder(Command, server.Url, "web1", password);
        Shell("mkfifo pipe").Expect(0);
        using var extcap = new SiteProcess(Command.Start(
            "--capture", "--fifo", "pipe", "--extcap-interface", "capstan-fleet", "--url", server.Url, "--nats-user", "ann", "--nats-password-file", password));
        using (var reader = CaptureReader.Open(new FileStream(Folder.PathOf("pipe"), FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0)))
        {
            web.Feed(length: 201, port: 53);
            while (reader.ReadBatch()!.Count == 0)
                continue;
            if (bySignal)
            {
                Signal(extcap.Process, "TERM");
                while (reader.ReadBatch() is { } batch)
                    Assert.Equal(0, batch.Count);
            }
        }

        extcap.ExpectExit(0);
        Assert.Empty(extcap.Said);
        web.Await("stopped after 1 packet");
    }

    [SkippableTheory]
    [InlineData(true)]
    [InlineData(false)]
    public void AnIdleCaptureEndsQuietly(bool bySignal)
    {
        using SiteProcess agent = Agent("eth0", out string address);
        Shell("mkfifo pipe").Expect(0);
        using var extcap = new SiteProcess(Command.Start(["--capture", "--fifo", "pipe", .. Remote, "--url", $"acn://{address}/eth0", "--snaplen", "40", "--extcap-capture-filter", "tcp or port 80"]));
        using (var reader = CaptureReader.Open(new FileStream(Folder.PathOf("pipe"), FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0)))
        {
            for (int left = Tool.Tcpdump.Run("-nr", Web, "tcp or port 80").Lines.Length; left > 0;)
            {
                foreach (PacketView packet in reader.ReadBatch()!)
                    Assert.Equal((40, true), (packet.Data.Length, left-- > 0));
            }

            if (bySignal)
            {
                Signal(extcap.Process, "TERM");
                while (reader.ReadBatch() is { } batch)
                    Assert.Equal(0, batch.Count);
            }
        }

        extcap.ExpectExit(0);
        Assert.Empty(extcap.Said);
    }

    [SkippableFact]
    public void AFailureClosesThePipeAndIsExplained()
    {
        ToolResult result = Shell("mkfifo pipe; $0 --extcap-interface capstan-remote --capture --fifo pipe & timeout 120 cat pipe || exit 9; wait $!");
        Assert.Contains("give the source's URL", result.Expect(2).Error, StringComparison.Ordinal);
    }

    [SkippableFact]
    public void OnlyOurOwnLauncherIsReplacedOrRemoved()
    {
        string folder = Folder.PathOf("it's here"), launcher = Path.Join(folder, "capstan");
        Assert.Contains(launcher, Quietly("extcap", "install", "--folder", folder).Output, StringComparison.Ordinal);
        Quietly("extcap", "install", "--folder", folder);
        Assert.Equal(Quietly("--extcap-interfaces").Output, new Tool(launcher).Run("--extcap-interfaces").Output);
        Quietly("extcap", "uninstall", "--folder", folder);
        Assert.Empty(Directory.GetFileSystemEntries(folder));

        File.WriteAllText(launcher, "#!/bin/sh\n");
        Run("extcap", "install", "--folder", folder).Expect(2);
        Run("extcap", "uninstall", "--folder", folder).Expect(2);
        Assert.Equal("#!/bin/sh\n", File.ReadAllText(launcher));
    }

    private static string[] Fields => ["-n", "-T", "fields", "-e", "frame.time_epoch", "-e", "frame.len", "-e", "tcp.seq_raw"];

    private static string[] Frames(params string[] arguments) => Tool.Tshark.Run([.. Fields, .. arguments]).Expect(0).Lines;

    private ToolResult Quietly(params string[] arguments)
    {
        ToolResult result = Run(arguments).Expect(0);
        Assert.Empty(result.Error);
        return result;
    }

    private SiteProcess Agent(string name, out string address)
    {
        var agent = new SiteProcess(Command.Start("agent", "--serve", $"{name}={Web}", "--acn-port", "0"));
        address = agent.AwaitAddress("ACN");
        return agent;
    }

    /// <summary>Installs the launcher and runs tshark. An argument such as <c>url:x</c> fills in a field of the dialog.</summary>
    private string[] Capture(string source, int count, params string[] arguments)
    {
        // Root's tshark ignores personal folders, so it runs in a user namespace, as nobody.
        string[] user = Environment.IsPrivilegedProcess ? [new Tool("unshare").FullPath, "--user"] : [];
        var env = new Tool("env");
        Requirement.Needs(env.Run([.. user, "true"]).ExitCode == 0, "cannot make a user namespace");
        env.Run([.. Home, .. user, Command.FullPath, "extcap", "install"]).Expect(0);
        IEnumerable<string> options = arguments.SelectMany(argument => argument.Contains(':') ? ["-o", $"extcap.{source.Replace('-', '_')}.{argument}"] : (string[])[argument]);
        ToolResult result = env.Run([.. Home, .. user, Tool.Tshark.FullPath, "-i", source, "-c", $"{count}", "-a", "duration:120", .. Fields, .. options]).Expect(0);
        Assert.DoesNotContain("capstan: ", result.Error, StringComparison.Ordinal);
        return result.Lines;
    }

    /// <summary>A recorder in a fleet, which takes its packets from the test, and starts with one.</summary>
    private sealed class FedRecorder : SiteProcess
    {
        private static readonly CaptureInterface Port = new(LinkType.Ethernet, "eth0");

        private readonly CaptureWriter _writer;

        public FedRecorder(Tool command, string url, string name, string password)
            : base(command.Start("record", "-i", "-", "--store", name, "--name", name, "--nats", url, "--nats-user", "ann", "--nats-password-file", password))
        {
            _writer = CaptureWriter.Create(Process.StandardInput.BaseStream, new() { Format = CaptureFormat.PcapNg, AutoFlush = true });
            Feed(length: 100, port: 53);
            Await("in the fleet's roster");
        }

        public void Feed(int length, int port) => _writer.Write(new PacketView(Port, Timestamp.Now, VethFixture.Udp(1, port, length)));
    }
}
