using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Commands;

internal sealed class CountCommand : CapstanCommand
{
    private readonly Inputs _inputs;

    public CountCommand()
        : base("count", "Print the number of selected packets.", "capstan count in.pcap -f 'udp port 53'", "capstan count in.pcap --from +30s --to +1m") =>
        _inputs = new Inputs(this, allowsMany: true);

    public override void Run(Job job)
    {
        long total = 0;
        if (_inputs.ForEachAtOnce(job, Count))
            StandardStreams.Print($"{total}\n");

        void Count(Input input, PacketSelector selector)
        {
            long before = selector.Selected;
            input.Read(() => selector.Count(input.Reader), () => total += selector.Selected - before);
        }
    }
}
