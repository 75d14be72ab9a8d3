using Capstan.Analysis.Flows;
using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Commands;

internal sealed class FollowCommand : CapstanCommand
{
    private readonly FlowInputs _inputs;
    private readonly Option<long?> _flow;
    private readonly Option<FlowSide?> _side;
    private readonly Option<bool> _raw, _hex;
    private readonly Option<string?> _folder;

    public FollowCommand()
        : base(
            "follow",
            "Print what the two sides of a connection said, or write every stream to a folder.",
            "capstan follow in.pcap --flow 1",
            "capstan follow in.pcap --flow 1 --side source --raw > sent.bin",
            "capstan follow in.pcap -o streams/")
    {
        _flow = AddOption(Parsed.Option<long?>(
            "--flow", "NUMBER", "The flow, by the number that 'capstan flows' gives it.", static text => Parsed.Positive(Parsed.Count(text).GetValueOrDefault(), text)));
        _side = AddOption(Parsed.Choice(
            "--side", "Only what one side sent. The source is the side that began.", [("source", FlowSide.Source), ("destination", FlowSide.Destination)]));
        _raw = AddFlag("--raw", "Print the bytes as they are, and nothing else. Gaps are told on standard error.");
        _hex = AddFlag("--hex", "Print the bytes as a hex dump.", "-x");
        _folder = AddOption(new Option<string?>("--output", "-o") { HelpName = "DIR", Description = "Write a file for each side of each selected flow to this folder." });
        _inputs = new FlowInputs(this);
    }

    public override void Run(Job job)
    {
        FlowTracker tracker = _inputs.CreateTracker(job);
        FlowSelector selector = _inputs.CreateSelector(job);
        long? number = job.Arguments.GetValue(_flow);
        if (job.Arguments.GetValue(_folder) is { } folder)
            WriteFolder(job, tracker, selector with { Number = number }, folder);
        else if (tracker.Options.Payload is not null || selector.Names is not null || selector.States is not null)
            throw new CommandException("--name, --state, --contains and --matches need -o; to print a flow, find its number with 'capstan flows' and give --flow");
        else
            Print(job, tracker, number ?? throw new CommandException("give --flow a number that 'capstan flows' lists, or -o a folder for all streams"));
    }

    private static void RequireFlow(FlowTracker tracker, long? number)
    {
        if (number > tracker.FlowCount)
            throw new CommandException($"there is no flow {number}; the selected packets have {tracker.FlowCount:N0} {(tracker.FlowCount == 1 ? "flow" : "flows")}");
    }

    private StreamStyle ChooseStyle(Job job) => (job.Arguments.GetValue(_raw), job.Arguments.GetValue(_hex)) switch
    {
        (true, true) => throw new CommandException("--raw and --hex are two forms; choose one"),
        (true, _) when !Console.IsOutputRedirected => throw new CommandException("raw bytes can be binary, and standard output is a terminal; pipe them or leave out --raw"),
        (true, _) => StreamStyle.Raw,
        (_, true) => StreamStyle.Hex,
        _ => StreamStyle.Text,
    };

    private void Print(Job job, FlowTracker tracker, long number)
    {
        (StreamStyle style, FlowSide? side) = (ChooseStyle(job), job.Arguments.GetValue(_side));
        var printer = new StreamPrinter(StandardStreams.Output, style);
        bool hasPieces = false;
        tracker.OnPiece = piece =>
        {
            if (piece.Flow.Number != number || (side is not null && side != piece.Side))
                return;
            hasPieces = true;
            printer.Write(piece);
            if (piece.IsGap && style == StreamStyle.Raw)
                job.ReportPartial($"the {NameOf(piece.Side)}'s stream has a gap at offset {piece.Offset} of length {piece.Missing}, which the output leaves out");
        };

        try
        {
            if (!_inputs.Read(job, tracker, Finish, showsProgress: Console.IsOutputRedirected, printer.Flush))
                return;
        }
        catch (Exception error) when (FileErrors.IsFailedWrite(error))
        {
            throw Output.Failure("standard output", error);
        }

        RequireFlow(tracker, number);
        if (!hasPieces)
            Messages.Note($"flow {number} has no TCP or UDP payload{(side is { } only ? $" from its {NameOf(only)}" : "")}");

        static string NameOf(FlowSide side) => side == FlowSide.Source ? "source" : "destination";

        void Finish()
        {
            tracker.Finish();
            printer.Complete();
        }
    }

    private void WriteFolder(Job job, FlowTracker tracker, FlowSelector selector, string path)
    {
        if (path is "" or "-")
            throw new CommandException("streams are files; give -o a folder");
        if (job.Arguments.GetValue(_hex))
            throw new CommandException("files get the bytes as they are, so --hex does not apply");

        StreamFolder Open() => new(tracker, path) { Selector = selector, Side = job.Arguments.GetValue(_side) };
        Output.Complete(job, path, Open, static _ => { }, folder =>
        {
            if (!_inputs.Read(job, tracker, folder.Complete, showsProgress: true))
                return;
            RequireFlow(tracker, selector.Number);
            if (folder.FileCount == 0)
                Messages.Note("no selected flow has TCP or UDP payload, so no file was written");
            if (folder.GapCount > 0)
                Messages.Warning($"the streams have gaps ({folder.GapCount:N0}); after each starts a new file, with .at-OFFSET in its name");
        });
    }
}
