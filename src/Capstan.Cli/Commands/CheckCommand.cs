using System.Text;
using System.Text.Json;
using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Commands;

internal sealed class CheckCommand : CapstanCommand
{
    private readonly Argument<string[]> _files = Inputs.FileArgument(allowsMany: true);
    private readonly Option<bool> _json;

    public CheckCommand()
        : base("check", "Report damage, breaches of the format, and what would stop tcpdump.", "capstan check in.pcapng", "capstan check *.pcap.gz --json")
    {
        Add(_files);
        _json = AddFlag("--json", "Print one JSON object a file.");
    }

    public override void Run(Job job)
    {
        foreach ((string path, CheckReport? report) in FileTurn.Map(Inputs.Paths(job, _files), static turn => (turn.Path, TryCheck(turn))))
        {
            job.Result = (ExitCode)Math.Max((int)job.Result, (int)(report is null ? ExitCode.NothingDone : report.HasErrors ? ExitCode.Partial : ExitCode.Done));
            try
            {
                if (report is not null && job.Arguments.GetValue(_json))
                    PrintJson(path, report);
                else if (report is not null)
                    PrintText(SafeText.Escape(Inputs.NameOf(path)), report);
            }
            catch (IOException error) when (StandardStreams.IsClosedPipe(error))
            {
                // The verdict so far stands, even if nobody reads the reasons.
                return;
            }
        }
    }

    private static CheckReport? TryCheck(FileTurn turn)
    {
        try
        {
            using Stream stream = Input.OpenStream(turn.Path);
            CheckReport? report = null;
            turn.Read(stream is { CanSeek: true, Length: > 0 } ? stream.Length : null, () => stream.CanSeek ? stream.Position : 0, Check);
            return report;

            void Check() => report = CaptureChecker.Check(stream, new() { LeaveOpen = true });
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            turn.Do(() => Messages.Error($"{Inputs.NameOf(turn.Path)}: {FileErrors.Describe(error)}"));
            return null;
        }
    }

    private static string NameOf(FindingSeverity severity) => severity == FindingSeverity.Error ? "error" : "warning";

    private static int Count(CheckReport report, FindingSeverity severity) => report.Findings.Count(finding => finding.Severity == severity);

    private static string Counted(long count, string noun) => $"{count} {noun}{(count == 1 ? "" : "s")}";

    private static void PrintText(string name, CheckReport report)
    {
        var text = new StringBuilder();
        foreach (CaptureFinding finding in report.Findings)
        {
            string place = $"offset {finding.Offset}{(finding.PacketNumber is { } number ? $", packet {number}" : "")}";
            string repeats = finding.Count > 1 ? $" (the first of {finding.Count})" : "";
            string line = $"{name}: {NameOf(finding.Severity)}: {place}: {finding.Message}{repeats} [{finding.Rule}{(finding.Specification is { } section ? $"; {section}" : "")}]\n";
            text.Append(line);
        }

        string verdict = report.Findings.Count == 0
            ? "no problems"
            : $"{Counted(Count(report, FindingSeverity.Error), "error")}, {Counted(Count(report, FindingSeverity.Warning), "warning")}";
        StandardStreams.Print($"{text}{name}: {Counted(report.PacketCount, "packet")}, {verdict}\n");
    }

    private static void PrintJson(string path, CheckReport report)
    {
        using var lines = new JsonLines();
        lines.Write(json =>
        {
            json.WriteString("file", path);
            json.WriteNumber("packets", report.PacketCount);
            json.WriteNumber("errors", Count(report, FindingSeverity.Error));
            json.WriteNumber("warnings", Count(report, FindingSeverity.Warning));
            json.WriteObjects("findings", report.Findings, finding => Write(json, finding));
        });
    }

    private static void Write(Utf8JsonWriter json, CaptureFinding finding)
    {
        json.WriteString("severity", NameOf(finding.Severity));
        json.WriteString("rule", finding.Rule);
        json.WriteString("specification", finding.Specification);
        json.WriteNumber("offset", finding.Offset);
        json.WriteCount("packetNumber", finding.PacketNumber);
        json.WriteNumber("count", finding.Count);
        json.WriteString("message", finding.Message);
    }
}
