using Capstan.Analysis.Flows;
using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Commands;

internal sealed class FlowsCommand : CapstanCommand
{
    private const int RowsBetweenHeapChecks = 8192;

    private readonly FlowInputs _inputs;
    private readonly Option<bool> _json;
    private readonly Option<string?> _path;
    private readonly Option<TableFormat?> _format;
    private readonly Option<TimestampResolution?> _precision;
    private readonly Option<FlowOrder?> _order;
    private readonly Option<long?> _top;

    public FlowsCommand()
        : base(
            "flows",
            "List connections: who began each, how it ended, its health and its names.",
            "capstan flows in.pcapng",
            "capstan flows in.pcapng --sort bytes --top 10",
            "capstan flows in.pcapng --state reset,refused --json",
            "capstan flows captures/ --name example.org -o flows.parquet")
    {
        _json = AddFlag("--json", "Print one JSON object a flow.");
        _path = AddOption(new Option<string?>("--output", "-o") { HelpName = "FILE", Description = TableFormats.OutputHelp });
        _format = AddOption(TableFormats.CreateOption());
        _precision = AddOption(TableFormats.CreatePrecisionOption());
        _order = AddOption(Parsed.Choice(
            "--sort",
            "The order. Amounts go from the largest down. Otherwise number.",
            [
                ("number", FlowOrder.Number), ("time", FlowOrder.Time), ("bytes", FlowOrder.Bytes), ("packets", FlowOrder.Packets),
                ("duration", FlowOrder.Duration), ("rtt", FlowOrder.RoundTrip), ("retransmissions", FlowOrder.Retransmissions),
                ("zerowindows", FlowOrder.ZeroWindows), ("missing", FlowOrder.MissingBytes),
            ]));
        _top = AddOption(Parsed.Option("--top", "COUNT", "List only this many flows, the first in the order.", Parsed.Count));
        _inputs = new FlowInputs(this);
    }

    public override void Run(Job job)
    {
        string path = job.Arguments.GetValue(_path) ?? "-";
        TableFormat? format = ChooseFormat(job);
        TimestampResolution precision = TableFormats.ChoosePrecision(format, job.Arguments.GetValue(_precision));
        TableFormats.RefuseInput(path, _inputs.Paths(job));
        FlowTracker tracker = _inputs.CreateTracker(job);
        Output.Complete(job, path == "-" ? "standard output" : path, () => Open(path, format), static started => started.Abort(), exporter =>
        {
            (exporter as ParquetFlowExporter)?.Resolution = precision;
            long rows = 0;
            using var sorter = new FlowSorter(tracker, Write)
            {
                Order = job.Arguments.GetValue(_order) ?? FlowOrder.Number,
                Top = job.Arguments.GetValue(_top),
                Selector = _inputs.CreateSelector(job),
            };
            _inputs.Read(job, tracker, Finish, showsProgress: path != "-" || Console.IsOutputRedirected, exporter.Flush);

            void Write(Flow flow)
            {
                exporter.Write(flow);
                if (++rows % RowsBetweenHeapChecks == 0)
                    HeapPacer.Check();
            }

            void Finish()
            {
                sorter.Finish();
                exporter.Complete();
                TellOfTheRest(tracker, rows, isTable: format is null);
            }
        });
    }

    private static FlowExporter Open(string path, TableFormat? format)
    {
        try
        {
            return format switch
            {
                null => FlowExporter.CreateAligned(StandardStreams.Output),
                TableFormat.Parquet => path == "-" ? ParquetFlowExporter.Create(StandardStreams.Output) : ParquetFlowExporter.Create(path),
                { } text => path == "-" ? FlowExporter.Create(StandardStreams.Output, text.AsText()) : FlowExporter.Create(path, text.AsText()),
            };
        }
        catch (PlatformNotSupportedException error)
        {
            throw new CommandException($"{error.Message}\nThe plain table, without --json or -o, has no Community IDs and works here.");
        }
    }

    private static void TellOfTheRest(FlowTracker tracker, long rows, bool isTable)
    {
        string others = $"{tracker.OtherPackets:N0} {(tracker.OtherPackets == 1 ? "packet is" : "packets are")} not IP, and in no flow";
        if (isTable && rows == 0)
            StandardStreams.Print(tracker.FlowCount == 0 ? "No flows.\n" : $"No flow is selected, of {tracker.FlowCount:N0}.\n");
        if (isTable && tracker.OtherPackets > 0)
            StandardStreams.Print($"{(rows > 0 ? "\n" : "")}{others}.\n");
        else if (tracker.OtherPackets > 0 && tracker.FlowCount == 0)
            Messages.Note(others);
    }

    /// <summary>Null for the table that people read.</summary>
    private TableFormat? ChooseFormat(Job job)
    {
        (bool isJson, TableFormat? given) = (job.Arguments.GetValue(_json), job.Arguments.GetValue(_format));
        if (job.Arguments.GetValue(_path) is { } path)
            return isJson ? throw new CommandException("--json prints, and -o writes a file; for a file of JSON, end its name in .jsonl") : TableFormats.Choose(path, given);
        if (given is not null)
            throw new CommandException("--format needs -o; -o - is standard output");
        return isJson ? TableFormat.JsonLines : null;
    }
}
