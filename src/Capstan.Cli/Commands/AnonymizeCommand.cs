using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Commands;

internal sealed class AnonymizeCommand : CapstanCommand
{
    private readonly Inputs _inputs;
    private readonly Output _output;
    private readonly Anonymizing _anonymizing;

    public AnonymizeCommand()
        : base(
            "anonymize",
            "Make a capture fit to share: map its addresses, and cut payloads and whatever is not understood.",
            "capstan anonymize in.pcapng -o share.pcapng",
            "capstan anonymize in.pcap -f 'tcp port 443' --key-file site.key -o share.pcap")
    {
        _inputs = new Inputs(this, allowsMany: false);
        _output = new Output(this);
        _anonymizing = new Anonymizing(this);
    }

    public override void Run(Job job)
    {
        string[] sources = [.. _inputs.Paths(job), .. job.Arguments.GetValue(_anonymizing.KeyFile) is { } key ? [key] : (string[])[]];
        if (_output.GivenPath(job) is { } path && Overwrites.WouldReplace(path, sources))
            throw new CommandException("the output is also an input, and what is cut cannot be brought back; name another file");

        PacketSelector selector = _inputs.CreateSelector(job);
        var editor = new PacketEditor
        {
            Anonymizer = _anonymizing.Create(job, _inputs.TunnelPorts(job)),
            OnWarning = static warning => Messages.Warning(warning.Message),
        };
        _inputs.ForEach(job, input =>
        {
            _output.Write(job, input.Reader.Format, input.IsLive, writer => input.Read(() => Copy(editor.Read(input.Reader, selector), writer), editor.Finish));
            Anonymizing.Report(editor);
        });
    }

    private static void Copy(IEnumerable<PacketBatch> batches, CaptureWriter writer)
    {
        foreach (PacketBatch batch in batches)
            writer.Write(batch);
    }
}
