using Capstan.Cli.Arguments;

namespace Capstan.Cli.Commands;

internal sealed class ShowCommand : CapstanCommand
{
    private readonly Inputs _inputs;
    private readonly PrintStyle _printing;
    private readonly Option<bool> _names;
    private readonly Option<bool> _follow;

    public ShowCommand()
        : base("show", "Print a line for each packet.", "capstan show in.pcapng -c 10", "capstan show in.pcapng --packets 7 -V -x", "capstan show growing.pcap --follow --json")
    {
        _inputs = new Inputs(this, allowsMany: true);
        _printing = new PrintStyle(this);
        _names = AddFlag("--names", "Print the names that the file itself gives to addresses. Nothing is looked up.");
        _follow = AddFlag("--follow", "Wait for more packets at the end of the file, until Ctrl-C.");
    }

    public override void Run(Job job)
    {
        bool follows = job.Arguments.GetValue(_follow);
        if (follows && _inputs.Paths(job).Length > 1)
            throw new CommandException("--follow takes one file");
        if (follows)
            job.ResultOnSignal = ExitCode.Done;

        PacketSelector selector = _inputs.CreateSelector(job);
        PacketPrinter printer = _printing.CreatePrinter(job, _inputs.TunnelPorts(job), job.Arguments.GetValue(_names) ? new AddressNames() : null);
        _inputs.ForEach(job, input => input.Read(() => Print(input), printer.Flush, showsProgress: false), follows);

        void Print(Input input)
        {
            printer.FileName = _inputs.Paths(job).Length > 1 ? Inputs.NameOf(input.Path) : null;

            // Wireshark writes its names at the end of the file.
            if (!input.IsLive && input.Path != "-" && input.Reader.Format == CaptureFormat.PcapNg)
                printer.Names?.AddFile(input.Path);

            printer.PrintAll(input.Reader, selector);
        }
    }
}
