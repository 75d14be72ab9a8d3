using System.Globalization;
using Capstan.Tests.Cli;

namespace Capstan.Tests.Live;

/// <summary>A collector and three agents as real processes in network namespaces, with numbered packets, and one fault after another.</summary>
public sealed class FaultTests : CommandTest
{
    private const string Pieces = "pieces";

    [Fact]
    public void AnAgentIsKilledAndRestarted()
    {
        using var site = new RunningSite(this);
        site.Agents[0].Kill();
        site.Collector.Await("reconnecting");
        site.Collector.Await("cannot reconnect: cannot reach");
        site.Traffic[0].Await(20);
        site.StartAgent(0);
        site.Collector.Await("reconnected");
        ExpectGapsOnlyAt(site.Finish(exitCode: 1), 0);
    }

    [Fact]
    public void AnAgentIsDownAtTheStartAndAnotherToTheEnd()
    {
        using var site = new RunningSite(this, down: [0, 1]);
        Assert.EndsWith($"capturing on {site.Units[2].Source}", site.Collector.Said, StringComparison.Ordinal);
        site.Traffic[0].Await(20);
        site.StartAgent(0);
        site.Collector.Await("connected after");

        Account[] accounts = site.Finish(exitCode: 1);
        ExpectGapsOnlyAt(accounts, 0, 1);
        Assert.Equal([true, false, true], accounts.Select(account => account.Recorded > 0));
    }

    [Fact]
    public void APartitionHealsAndTheAgentTakesItsCollectorBackAtOnce()
    {
        // One loses its link, one has its packets dropped on the way, and the third by its own firewall.
        using var site = new RunningSite(this);
        site.Units[0].Net.Ip("link set dev uplink down");
        Firewall(site.Hub, $"add table inet cut; add chain inet cut in {{ type filter hook input priority 0; }}; add rule inet cut in ip saddr {site.Units[1].Address} drop");
        Firewall(site.Units[2], "add table inet cut; add chain inet cut out { type filter hook output priority 0; policy drop; }");
        Wait.Until(() => site.Collector.Said.Split("; reconnecting").Length == 4, "three losses");

        site.Units[0].Net.Ip("link set dev uplink up");
        Firewall(site.Hub, "delete table inet cut");
        Firewall(site.Units[2], "delete table inet cut");
        Wait.Until(() => site.Collector.Said.Split("reconnected after").Length == 4, "three returns");
        ExpectGapsOnlyAt(site.Finish(exitCode: 1), 0, 1, 2);
        Assert.All(site.Agents, agent => Assert.DoesNotContain("another client has it", agent.Said, StringComparison.Ordinal));
    }

    [Fact]
    public void TheCollectorStallsUnderAFloodAndSaysSoBeforeItEnds()
    {
        using var site = new RunningSite(this);
        Signal(site.Collector.Process, "STOP");
        site.Traffic[0].Send(20_000, length: 1500);
        Signal(site.Collector.Process, "CONT");
        site.Collector.Await($"{site.Units[0].Source}: dropped ");
        Assert.Matches(@"(?m)^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}\S+ capstan: warning: \S+: dropped \d+ packets", site.Collector.Said);

        Account[] accounts = site.Finish(exitCode: 0);
        Assert.Equal([(true, 0), (false, 0), (false, 0)], accounts.Select(account => (account.Unexplained > 0, account.Gaps)));
        Assert.Contains($" s, {accounts[0].Unexplained} dropped", site.Collector.Said, StringComparison.Ordinal);
    }

    [Fact]
    public void AnAgentDiesWithABacklogThatAStalledCollectorHasNotRead()
    {
        using var site = new RunningSite(this);
        Signal(site.Collector.Process, "STOP");
        site.Traffic[0].Send(20_000, length: 1500);
        site.Traffic[0].Await(200);
        site.Agents[0].Kill();
        Signal(site.Collector.Process, "CONT");
        site.Collector.Await("reconnecting");
        ExpectGapsOnlyAt(site.Finish(exitCode: 1), 0);
    }

    [Theory]
    [InlineData("KILL")]
    [InlineData("TERM")]
    public void TheCollectorEndsAndIsRestarted(string signal)
    {
        using var site = new RunningSite(this);
        Signal(site.Collector.Process, signal);
        ExitCodeOf(site.Collector.Process);
        site.Traffic[0].Await(20);
        site.StartCollector();
        Account[] accounts = site.Finish(exitCode: 0);
        ExpectGapsOnlyAt(accounts, 0, 1, 2);
    }

    [Fact]
    public void TheDiskFillsAndTheCollectorIsRestartedOnceThereIsRoom()
    {
        using var disk = new SmallDisk(Folder.PathOf(Pieces), kibibytes: 1024);
        using var site = new RunningSite(this);
        site.Traffic[0].Send(1000, length: 1500);
        site.Collector.ExpectExit(1);
        disk.Resize(kibibytes: 65_536);
        site.Traffic[0].Await(20);
        site.StartCollector();
        ExpectGapsOnlyAt(site.Finish(exitCode: 0), 0, 1, 2);
    }

    [Fact]
    public void TheDiskFillsBeforeASilentAgentIsNoticed()
    {
        using var disk = new SmallDisk(Folder.PathOf(Pieces), kibibytes: 1024);
        using var site = new RunningSite(this);
        Signal(site.Agents[1].Process, "STOP");
        site.Traffic[0].Await(250);
        site.Traffic[0].Send(1000, length: 1500);
        site.Collector.ExpectExit(1);
        site.Agents[1].Kill();
        site.StartAgent(1);
        disk.Resize(kibibytes: 65_536);
        site.StartCollector();
        ExpectGapsOnlyAt(site.Finish(exitCode: 0), 0, 1, 2);
    }

    [Fact]
    public void AnAgentWhoseClockIsAnHourFastDisturbsNeitherTheOthersNorTheNames()
    {
        // The kernel dates what an interface takes, so the fast agent serves a FIFO.
        new Tool("mkfifo").Run(Folder.PathOf("fifo")).Expect(0);
        using var site = new RunningSite(this, fifoAt: 0);
        using (var fifo = new FileStream(Folder.PathOf("fifo"), FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0))
        using (var writer = CaptureWriter.Create(fifo, new() { Format = CaptureFormat.Pcap, AutoFlush = true }))
        {
            var source = new CaptureInterface(LinkType.Ethernet);
            int number = 0, pieces = Directory.GetFiles(Folder.PathOf(Pieces)).Length;
            Wait.Until(
                () =>
                {
                    writer.Write(new PacketView(source, Timestamp.Now + TimeSpan.FromHours(1), VethFixture.Udp(number++)));
                    return site.Collector.Said.Contains("clock", StringComparison.Ordinal) && Directory.GetFiles(Folder.PathOf(Pieces)).Length > pieces + 1;
                },
                "a warning and two more files");
        }

        Assert.All(site.Finish(exitCode: 0), account => Assert.Equal((0, 0), (account.Unexplained, account.Gaps)));
        Assert.Contains(site.Units[0].Source, Assert.Single(site.Collector.Said.Split('\n'), line => line.Contains("clock", StringComparison.Ordinal)), StringComparison.Ordinal);
        string limit = DateTime.UtcNow.ToString("yyyyMMdd'T'HHmmss", CultureInfo.InvariantCulture);
        Assert.All(Directory.GetFiles(Folder.PathOf(Pieces)), path => Assert.True(string.CompareOrdinal(Path.GetFileNameWithoutExtension(path).Split('_')[^1], limit) <= 0, path));
    }

    private static void Firewall(SiteMachine machine, string commands) => machine.Net.Run(new Tool("nft"), commands).Expect(0);

    private static void ExpectGapsOnlyAt(Account[] accounts, params int[] units)
    {
        Assert.Equal(accounts.Select((_, unit) => units.Contains(unit) ? (1, true) : (0, false)), accounts.Select(account => (account.Gaps, account.InGaps > 0)));
        Assert.All(accounts, account => Assert.Equal(0, account.Unexplained));
    }

    /// <summary>Traffic starts the moment that the collector says that it is capturing.</summary>
    private sealed class RunningSite : IDisposable
    {
        private readonly FaultTests _test;
        private readonly SiteFixture _site;
        private readonly int _fifoAt;

        public RunningSite(FaultTests test, int[]? down = null, int fifoAt = -1)
        {
            (_test, _site, _fifoAt) = (test, new SiteFixture(test.Command), fifoAt);
            try
            {
                Directory.CreateDirectory(test.Folder.PathOf(Pieces));
                Units = [_site.AddUnit(), _site.AddUnit(), _site.AddUnit()];
                foreach (int unit in Enumerable.Range(0, Units.Length).Except(down ?? []))
                    StartAgent(unit);
                StartCollector();
                Traffic = [.. Units.Where((_, unit) => unit != fifoAt).Select(unit => _site.Own(new NumberedTraffic(unit)))];
                Traffic[0].Await(50);
            }
            catch
            {
                Dispose();
                throw;
            }
        }

        public SiteMachine Hub => _site.Hub;

        public SiteMachine[] Units { get; }

        public SiteProcess[] Agents { get; } = new SiteProcess[3];

        public SiteProcess Collector { get; private set; } = null!;

        public NumberedTraffic[] Traffic { get; }

        public void StartAgent(int unit) => Agents[unit] = _site.StartAgent(Units[unit], unit == _fifoAt ? "./fifo" : "near", "--buffer-size", "8MiB");

        public void StartCollector() =>
            Collector = _site.StartCollector(["-i", .. Units.Select(unit => unit.Source), "--rotate-time", "2s", "-o", Path.Join(Pieces, "site.pcapng")]);

        public Account[] Finish(int exitCode)
        {
            Traffic[0].Await(50);
            Array.ForEach(Traffic, each => each.Dispose());
            Signal(Collector.Process, "TERM");
            Collector.ExpectExit(exitCode);
            return Ledger.Audit(_test.Command, _test.Folder.PathOf(Pieces), Traffic);
        }

        public void Dispose() => _site.Dispose();
    }
}
