using Capstan.Cli.Arguments;
using Capstan.Cli.Reports;

namespace Capstan.Cli.Commands;

internal sealed class StatsCommand : CapstanCommand
{
    private const int DefaultTop = 10, DefaultTopOnPage = 100;

    private readonly Inputs _inputs;
    private readonly Option<bool> _json;
    private readonly Option<long?> _top;
    private readonly HtmlOutput _html;

    public StatsCommand()
        : base(
            "stats",
            "Show protocols, top names, talkers and conversations, unhealthy connections, sizes, rate, drops and gaps.",
            "capstan stats in.pcapng",
            "capstan stats *.pcap --html report.html",
            "capstan stats in.pcapng -f 'tcp port 443' --top 50 --json")
    {
        _inputs = new Inputs(this, allowsMany: true) { IsInnerUsedAlone = true };
        _json = AddFlag("--json", "Print one JSON object for all files together.");
        _top = AddOption(Parsed.Option(
            "--top", "COUNT", $"List this many rows of each ranking. Otherwise {DefaultTop}, and {DefaultTopOnPage} on the page.", Parsed.Count));
        _html = new HtmlOutput(this);
    }

    public override void Run(Job job)
    {
        PacketSelector selector = _inputs.CreateSelector(job);
        int? top = job.Arguments.GetValue(_top) is { } given ? int.CreateSaturating(given) : null;
        var statistics = new TrafficStatistics { Inner = _inputs.IsInner(job), TunnelPorts = _inputs.TunnelPorts(job), TracksFlows = true };
        List<string> files = [];
        bool isRead = false;
        _html.Write(job, _inputs.Paths(job), _json, () =>
        {
            isRead = _inputs.ForEach(job, input => input.Read(() => statistics.Add(input.Reader, selector), () => files.Add(Inputs.NameOf(input.Path))));
            return isRead ? () => new StatsReport(statistics, files).ToHtml(top ?? DefaultTopOnPage) : null;
        });

        if (isRead && job.Arguments.GetValue(_json))
            StatsJson.Print(statistics, files, top ?? DefaultTop);
        else if (isRead && !_html.TakesStandardOutput(job))
            new StatsReport(statistics, files).Print(top ?? DefaultTop);
    }
}
