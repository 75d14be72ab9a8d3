using System.Text.Json;
using Capstan.Cli.Arguments;
using Capstan.Cli.Reports;
using Capstan.Cli.Terminal;
using Capstan.Fleet;

namespace Capstan.Cli.Commands;

internal sealed class FleetCommand : CapstanCommand
{
    private readonly Argument<string> _url = new("URL") { Description = "The NATS server, as in nats://host:4222; several are joined by commas." };
    private readonly Option<bool> _json;
    private readonly Option<string?> _remove;
    private readonly Broker _broker;

    public FleetCommand()
        : base("fleet", "List the recorders of a fleet, answering or silent.", "capstan fleet nats://10.0.1.2:4222", "capstan fleet nats://10.0.1.2:4222 --remove web7")
    {
        Add(_url);
        _json = AddFlag("--json", "Print one JSON object a host.");
        _remove = AddOption(new Option<string?>("--remove") { HelpName = "HOST", Description = "Take a retired host out of the roster." });
        _broker = new Broker(this);
    }

    public override void Run(Job job)
    {
        using FleetClient fleet = _broker.Connect(job, job.Arguments.GetRequiredValue(_url));
        if (job.Arguments.GetValue(_remove) is { } retired)
        {
            Messages.Note(fleet.RemoveHost(retired) ? $"removed {retired}; if it still runs, it will be back" : throw new CommandException(SafeText.Escape($"the roster has no host '{retired}'")));
            return;
        }

        IReadOnlyList<HostStatus> hosts = fleet.ListHosts();
        if (job.Arguments.GetValue(_json))
        {
            using var lines = new JsonLines();
            foreach (HostStatus host in hosts)
                lines.Write(json => Write(json, host));
        }
        else if (hosts.Count > 0)
        {
            StandardStreams.Print(Tables.Columns(["Host", "State", "Version", "Interfaces", "From", "To", "Dropped", "Clock"], [.. hosts.Select(Row)]));
        }

        if (hosts.Count == 0)
            Messages.Note("the fleet has no hosts; start a recorder with --nats");
        foreach (HostStatus host in hosts.Where(static host => host.HasTwin))
            job.ReportPartial($"two hosts are named {host.Name}; give each a --name of its own");
    }

    private static string? Seconds(Timestamp? time) => time?.ToString(TimeZoneInfo.Local).Split('.')[0];

    private static string?[] Row(HostStatus host) =>
    [
        host.Name, host.HasTwin ? "two hosts" : host.HasAnswered ? "answering" : $"silent since {Seconds(host.LastHeard)}", host.Version, string.Join(", ", host.Sources),
        Seconds(host.FirstTime), Seconds(host.LastTime), $"{host.Dropped:N0}",
        host is { ClockOffset: { } offset, ClockUncertainty: { } doubt }
            ? $"{(offset > TimeSpan.Zero ? "+" : "")}{Amounts.Duration(offset.TotalSeconds)} +/- {Amounts.Duration(doubt.TotalSeconds)}"
            : null,
    ];

    private static void Write(Utf8JsonWriter json, HostStatus host)
    {
        json.WriteString("host", host.Name);
        json.WriteBoolean("answered", host.HasAnswered);
        json.WriteTime("lastHeard", host.LastHeard);
        json.WriteString("version", host.Version);
        json.WriteStrings("interfaces", host.Sources);
        json.WriteTime("firstTime", host.FirstTime);
        json.WriteTime("lastTime", host.LastTime);
        json.WriteNumber("dropped", host.Dropped);
        json.WriteCount("clockOffset", (decimal?)host.ClockOffset?.TotalSeconds);
        json.WriteCount("clockUncertainty", (decimal?)host.ClockUncertainty?.TotalSeconds);
        json.WriteBoolean("duplicate", host.HasTwin);
    }
}
