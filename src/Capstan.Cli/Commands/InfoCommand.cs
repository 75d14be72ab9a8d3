using Capstan.Cli.Arguments;
using Capstan.Cli.Reports;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Commands;

internal sealed class InfoCommand : CapstanCommand
{
    private readonly Inputs _inputs;
    private readonly Option<bool> _json;

    public InfoCommand()
        : base("info", "Summarise captures: format, times, sizes, interfaces, comments, drops and gaps.", "capstan info in.pcapng", "capstan info *.pcap --json")
    {
        _inputs = new Inputs(this, allowsMany: true);
        _json = AddFlag("--json", "Print one JSON object a file.");
    }

    public override void Run(Job job)
    {
        int printed = 0;
        _inputs.ForEachAtOnce(job, (input, selector) =>
        {
            var summary = new CaptureSummary();
            input.Read(() => summary.Add(input.Reader, selector), Print);

            void Print()
            {
                if (job.Arguments.GetValue(_json))
                {
                    SummaryJson.Print(input, summary);
                    return;
                }

                if (printed++ > 0)
                    StandardStreams.Print("\n");
                SummaryText.Print(input, summary);
            }
        });
    }
}
