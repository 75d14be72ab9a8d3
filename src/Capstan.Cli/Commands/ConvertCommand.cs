using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Commands;

internal sealed class ConvertCommand : CapstanCommand
{
    private readonly Inputs _inputs;
    private readonly Output _output;
    private readonly Edits _edits;
    private readonly KeyLogs _keyLogs;

    public ConvertCommand()
        : base(
            "convert",
            "Write the selected packets to another file, format or compression, and edit them.",
            "capstan convert in.pcap -o out.pcapng.zst",
            "capstan convert in.pcap -f 'host 10.0.0.1' -o host.pcap",
            "capstan convert in.pcapng --packets 1-100 -o first.pcapng",
            "capstan convert in.pcapng --snaplen 96 --strip-metadata -o headers.pcapng",
            "capstan convert in.pcap --map-address 192.0.2.0/24=10.1.2.0/24 --map-port 80=8080 -o lab.pcap",
            "capstan convert span.pcap --dedup-window 1ms --dedup-ignore mac,ttl -o once.pcap",
            "capstan convert in.pcap --decapsulate -o inner.pcap",
            "capstan convert in.pcap --add-secrets tls:keys.log -o keyed.pcapng",
            "capstan convert in.pcapng -F pcap -o - | tcpdump -r -")
    {
        _inputs = new Inputs(this, allowsMany: false);
        _output = new Output(this) { IsRequired = false };
        _edits = new Edits(this);
        _keyLogs = new KeyLogs(this);
    }

    public override void Run(Job job)
    {
        string? path = _output.GivenPath(job);
        PacketSelector selector = _inputs.CreateSelector(job);
        PacketEditor editor = _edits.CreateEditor(job, _inputs.TunnelPorts(job), _keyLogs.Read(job, path));
        SecretsExtractor? extractor = _keyLogs.CreateExtractor(job, path);
        if (path is null && (extractor is null || !editor.ChangesNothing))
            throw new CommandException("name the file to write with --output FILE; see 'capstan convert --help'");

        _inputs.ForEach(job, input =>
        {
            if (path is null)
                Convert(input, null);
            else
                _output.Write(job, editor.NeedsPcapNg ? CaptureFormat.PcapNg : input.Reader.Format, input.IsLive, writer => Convert(input, writer));
            if (editor.Duplicates is not null)
                Messages.Note($"removed {editor.DuplicatesRemoved} of {selector.Selected} packets as duplicates");
            if (editor.Rewriter is not null)
                Messages.Note($"changed {editor.PacketsRewritten} of {selector.Selected} packets");
        });

        void Convert(Input input, CaptureWriter? writer)
        {
            if (editor.NeedsPcapNg && writer?.Format == CaptureFormat.Pcap)
                throw new NotSupportedException("pcap cannot hold comments or secrets; write pcapng instead");
            if (writer is not null && selector.SelectsAll && editor.ChangesNothing && extractor is null)
            {
                input.KeepsSkippedSections = writer.Format == CaptureFormat.PcapNg && _output.ChangesNothing(job);
                input.Read(() => input.Reader.CopyTo(writer));
            }
            else
            {
                input.Read(() => Edit(input.Reader, selector, extractor, editor, writer), editor.Finish);
            }

            if (editor.PacketsLeftOut > 0)
                job.ReportPartial($"the output lacks {editor.PacketsLeftOut} of {selector.Selected} packets");
            if (writer is not null && job.Result == ExitCode.Partial)
                _output.ProtectUnread(job, input.Path);

            // Before the output gets its name, as it may replace the only copy of the secrets.
            if (extractor is not null)
                _keyLogs.Save(job, extractor);
        }
    }

    private static void Edit(CaptureReader reader, PacketSelector selector, SecretsExtractor? extractor, PacketEditor editor, CaptureWriter? writer)
    {
        // An extractor must see the secrets before an edit strips them.
        foreach (PacketBatch batch in extractor is null ? editor.Read(reader, selector) : selector.ReadWithGaps(reader))
        {
            extractor?.Add(batch);
            writer?.Write(extractor is null ? batch : editor.Apply(batch));
        }
    }
}
