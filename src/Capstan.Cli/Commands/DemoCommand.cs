using Capstan.Cli.Demo;
using Capstan.Cli.Terminal;
using Capstan.Live;
using Spectre.Console;

namespace Capstan.Cli.Commands;

internal sealed class DemoCommand : CapstanCommand
{
    /// <summary>Lengths mean the same on Ethernet and on a serial line.</summary>
    private const string Expression = "len > 7 and len < 1000";
    private const int PacketsShown = 12;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    private readonly Argument<string?> _subject = new("SUBJECT")
    {
        Arity = ArgumentArity.ZeroOrOne,
        Description = "With 'fleet': start nats-server and three hosts instead, and ask them all one question.",
    };

    public DemoCommand()
        : base("demo", "Start three agents with generated traffic, and capture them all into one new file here.", "capstan demo", "capstan demo fleet")
    {
        _subject.AcceptOnlyFromAmong("fleet");
        Add(_subject);
    }

    public override void Run(Job job)
    {
        if (job.Arguments.GetValue(_subject) is null)
            ShowSite(job);
        else
            ShowFleet(job);
    }

    private static void ShowFleet(Job job)
    {
        string program = DemoBroker.FindProgram();
        using DemoFleet fleet = job.Start(static () => new DemoFleet(), static fleet => fleet.Remove());
        string url = fleet.Start(program);
        Step("1. A NATS server carries questions and answers", [$"nats-server --addr 127.0.0.1 --port {new Uri(url).Port} --jetstream --store_dir nats &"]);
        Step(
            "2. Three hosts keep their packets in their own stores, and dial the server; here the traffic is generated",
            DemoFleet.Names.Select(name => $"capstan record -i eth0 --store {name} --nats {url} --name {name} &"));
        RunStep(job, "3. The roster lists them", "fleet", url);
        RunStep(
            job,
            "4. One question goes to them all, and only matches travel: who saw this client's web request?",
            ["query", url, "-f", $"host {DemoFleet.Client} and tcp port 80", "-t", "relative"]);
        Step("Try next", ["capstan record --help", "capstan query --help"]);
    }

    /// <summary>Shows a command and runs it, so that what is printed is the command's own output.</summary>
    private static void RunStep(Job job, string title, params string[] words)
    {
        Step(title, [$"capstan {string.Join(' ', words.Select(static word => word.Contains(' ', StringComparison.Ordinal) ? $"'{word}'" : word))}"]);
        var step = new Job(CommandTree.Build(words[0]).Parse(words));
        ((CapstanCommand)step.Arguments.CommandResult.Command).Run(step);
        step.OnDone?.Invoke();
        if (step.Result != ExitCode.Done)
            job.Result = step.Result;
    }

    private static void ShowSite(Job job)
    {
        using DemoSite site = job.Start(static () => new DemoSite(), static site => site.RemoveFiles());
        site.Start();
        Step("1. Three agents serve generated LAN and WAN traffic on loopback", site.Commands);

        Step("2. A site file names them, and each is asked what it has", ["cat site.hosts"]);
        StandardStreams.Print(File.ReadAllText(site.HostsPath));
        PrintCommands(["capstan interfaces --site site.hosts"]);
        var options = new LiveCaptureOptions { Site = AcnSite.Load(site.HostsPath), OnWarning = static warning => Messages.Warning(warning.Message) };
        IReadOnlyList<InterfaceInfo> found = LiveCapture.ListInterfaces("acn://*", options);
        StandardStreams.Print(Tables.Columns(["Name", "URL", "Link type"], [.. found.Select(static info => (string?[])[info.Source, info.Url, LinkTypes.NameOf(info.LinkType.GetValueOrDefault())])]));

        // A served file has no end that a collector can see, so the capture ends by count.
        var filter = PacketFilter.Parse(Expression);
        int expected = site.Packets.Count(packet => filter.Matches(packet));
        string[] sources = [.. found.Select(static info => info.Source)];
        using var capture = LiveCapture.Open(sources, options with { Filter = filter, MergeWait = Patience });

        // With every packet at hand, not even a busy machine can make one late.
        SpinWait.SpinUntil(() => capture.GetStatistics(TimeSpan.Zero).Sum(static source => source.Received) >= expected, Patience);
        capture.Stop();
        var recorder = new CaptureRecorder(capture);
        string name = RecordToNewFile(recorder);
        Step(
            "3. One command captures them all, and the agents filter out line control and bulk data",
            [$"capstan capture --site site.hosts -i {string.Join(' ', sources)} -f '{Expression}' -c {expected} -o {name}"]);
        StandardStreams.Print($"{recorder.PacketCount} of {site.Packets.Count} packets are in {name}\n");
        if (recorder.PacketCount < expected)
            job.ReportPartial($"{expected - recorder.PacketCount} packets did not arrive");

        Step("4. The file has every interface, in time order", [$"capstan show {name} -t relative -c {PacketsShown}"]);
        PrintFirstPackets(name);
        Step("Try next",
        [
            $"capstan info {name}",
            $"capstan show {name} --packets 1 -V -x",
            $"capstan show {name} -f 'link[0] < 2 and link[2:2] != 0'   # serial frames with errors",
            "capstan agent --help",
        ]);
    }

    /// <summary>Takes the first free name, so that nothing is replaced.</summary>
    private static string RecordToNewFile(CaptureRecorder recorder)
    {
        string name = Enumerable.Range(1, int.MaxValue).Select(static number => number == 1 ? "demo.pcapng" : $"demo-{number}.pcapng").First(static name => !Path.Exists(name));
        using var file = new FileStream(name, FileMode.CreateNew, FileAccess.Write, FileShare.Read, bufferSize: 0);
        recorder.Record(file);
        return name;
    }

    private static void PrintFirstPackets(string path)
    {
        var printer = new PacketPrinter(StandardStreams.Output) { Time = TimeStyle.Relative };
        using var reader = CaptureReader.Open(path);
        foreach (PacketView packet in reader)
        {
            if (packet.Number <= PacketsShown)
                printer.Print(packet);
        }

        printer.Flush();
    }

    private static void Step(string title, IEnumerable<string> commands)
    {
        StandardStreams.Print(new Text($"\n{title}\n", new Style(decoration: Decoration.Bold)));
        PrintCommands(commands);
    }

    private static void PrintCommands(IEnumerable<string> commands) => StandardStreams.Print(new Text(string.Concat(commands.Select(static command => $"$ {command}\n")), new Style(Color.Teal)));
}
