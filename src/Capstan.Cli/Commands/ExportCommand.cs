using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Commands;

internal sealed class ExportCommand : CapstanCommand
{
    private readonly Inputs _inputs;
    private readonly Option<string> _path;
    private readonly Option<TableFormat?> _format;
    private readonly Option<TimestampResolution?> _precision;
    private readonly Option<IReadOnlyList<PacketColumn>?> _columns;
    private readonly Option<bool> _payload, _partition;
    private readonly Option<string?> _captureName;

    public ExportCommand()
        : base(
            "export",
            "Write a row a packet as CSV, JSON Lines or Parquet.",
            "capstan export in.pcap -o packets.parquet",
            "capstan export in.pcap -f udp --columns time,source,destination --payload -o -",
            "capstan export captures/ --partition --capture-name web1 -o lake/")
    {
        _path = AddOption(new Option<string>("--output", "-o")
        {
            HelpName = "FILE",
            Description = TableFormats.OutputHelp,
            Required = true,
        });
        _format = AddOption(TableFormats.CreateOption());
        _precision = AddOption(TableFormats.CreatePrecisionOption());
        _columns = AddOption(Parsed.Option("--columns", "A,B", $"The columns, in order, out of: {string.Join(", ", PacketColumn.All)}. Otherwise those before payload.", PacketColumn.ParseList));
        _payload = AddFlag("--payload", "Add the payload column.");
        _partition = AddFlag("--partition", "Add Parquet files to the folder that -o names, as capture=NAME/hour=2024-05-01T12/part-*.parquet.");
        _captureName = AddOption(new Option<string?>("--capture-name") { HelpName = "NAME", Description = "The NAME for --partition. Otherwise the interface's name, then the file's." });
        _inputs = new Inputs(this, allowsMany: true) { IsInnerUsedAlone = true };
    }

    public override void Run(Job job)
    {
        string path = job.Arguments.GetRequiredValue(_path);
        TableFormat format = ChooseFormat(job, path);
        TimestampResolution precision = TableFormats.ChoosePrecision(format, job.Arguments.GetValue(_precision));
        TableFormats.RefuseInput(path, _inputs.Paths(job));

        PacketSelector selector = _inputs.CreateSelector(job);
        try
        {
            using PacketExporter exporter = job.Start(() => Open(job, path, format), static started => started.Abort());
            (exporter.Inner, exporter.TunnelPorts) = (_inputs.IsInner(job), _inputs.TunnelPorts(job));
            (exporter as ParquetExporter)?.Resolution = precision;
            if (!_inputs.ForEach(job, input => input.Read(() => Export(input, selector, exporter), showsProgress: path != "-")))
                return;
            exporter.Complete();
            if (exporter is ParquetExporter { TimesOutOfRange: > 0 and long lost })
                job.ReportPartial($"Parquet holds only the years 1677 to 2262, so {lost} of the times are null; CSV and JSON Lines hold any time");
        }
        catch (Exception error) when (FileErrors.IsFailedWrite(error))
        {
            throw Output.Failure(path == "-" ? "standard output" : path, error);
        }
    }

    private static void Export(Input input, PacketSelector selector, PacketExporter exporter) =>
        exporter.WriteAll(input.Reader, selector, input.Path == "-" ? null : input.Path);

    private TableFormat ChooseFormat(Job job, string path)
    {
        if (path.Length == 0)
            throw new CommandException("the output's name is empty");

        TableFormat? given = job.Arguments.GetValue(_format);
        if (job.Arguments.GetValue(_partition))
            return path != "-" && given is null or TableFormat.Parquet ? TableFormat.Parquet : throw new CommandException("--partition writes Parquet files, and -o must name their folder");
        if (job.FirstGiven(_captureName) is { } option)
            throw new CommandException($"{option} needs --partition");
        return TableFormats.Choose(path, given);
    }

    private PacketExporter Open(Job job, string path, TableFormat format)
    {
        IEnumerable<PacketColumn> columns = job.Arguments.GetValue(_columns) ?? PacketColumn.Default;
        if (job.Arguments.GetValue(_payload))
            columns = columns.Union(PacketColumn.ParseList("payload"));
        if (job.Arguments.GetValue(_partition))
            return ParquetExporter.CreatePartitioned(path, columns, job.Arguments.GetValue(_captureName));
        if (format == TableFormat.Parquet)
            return path == "-" ? ParquetExporter.Create(StandardStreams.Output, columns) : ParquetExporter.Create(path, columns);

        TextTableFormat text = format.AsText();
        return path == "-" ? TextExporter.Create(StandardStreams.Output, text, columns) : TextExporter.Create(path, text, columns);
    }
}
