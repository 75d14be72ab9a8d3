using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Commands;

internal sealed class SplitCommand : CapstanCommand
{
    private readonly Inputs _inputs;
    private readonly Output _output;
    private readonly Option<long?> _packets, _size;
    private readonly Option<TimeSpan?> _time;
    private readonly Option<SplitBy?> _by;

    public SplitCommand()
        : base(
            "split",
            "Cut a capture into pieces by count, size, time, interface or conversation.",
            "capstan split in.pcap --every-size 100MB -o part.pcap",
            "capstan split in.pcapng --every-time 1h --every-packets 1000000 -o hours/",
            "capstan split in.pcap -f tcp --by conversation -o flow.pcap.zst")
    {
        _packets = AddOption(Parsed.Option<long?>("--every-packets", "COUNT", "At most this many packets in a piece.", text => Parsed.Positive(Parsed.Count(text)!.Value, text)));
        _size = AddOption(Parsed.Option<long?>(
            "--every-size", "SIZE", "At most this size before compression, as in 100MB or 1GiB.", text => Parsed.Positive(Quantities.ParseSize(text), text)));
        _time = AddOption(Parsed.Option<TimeSpan?>(
            "--every-time", "DURATION", "A new piece at each multiple of this on the local clock, as in 30s, 15m or 1h.", Parsed.Interval));
        _by = AddOption(Parsed.Choice("--by", "A piece for each interface or conversation.", [("interface", SplitBy.Interface), ("conversation", SplitBy.Conversation)]));
        _inputs = new Inputs(this, allowsMany: false) { IsInnerUsedAlone = true };
        _output = new Output(this);
        _output.DescribeAsPieces();
    }

    public override void Run(Job job)
    {
        SplitBy? by = job.Arguments.GetValue(_by);
        by = by == SplitBy.Conversation && _inputs.IsInner(job) ? SplitBy.InnerConversation : by;
        (long? packets, long? size, TimeSpan? time) = (job.Arguments.GetValue(_packets), job.Arguments.GetValue(_size), job.Arguments.GetValue(_time));
        if (by is null == (packets is null && size is null && time is null))
            throw new CommandException("split needs either --by, or one or more of --every-packets, --every-size and --every-time");

        PacketSelector selector = _inputs.CreateSelector(job);
        _inputs.ForEach(job, input =>
        {
            var summary = new Summary();
            RotationOptions Options(CaptureWriterOptions writer) => new()
            {
                Writer = writer,
                InputPath = Overwrites.PathOfInput(input.Path),
                OnPieceWritten = summary.Add,
                TunnelPorts = _inputs.TunnelPorts(job),
                MaxPackets = packets,
                MaxLength = size,
                Interval = time,
                TimeZone = time is null ? TimeZoneInfo.Utc : TimeZoneInfo.Local,
            };

            void Copy(Action<PacketBatch> write) => input.Read(() =>
            {
                foreach (PacketBatch batch in selector.ReadWithGaps(input.Reader))
                    write(batch);
            });

            CaptureFormat format = input.Reader.Format;
            if (by is { } key)
                _output.WritePieces(job, format, (path, writer) => CaptureSplitter.Create(path, key, Options(writer)), static open => open.Abort(), open => Copy(open.Write));
            else
                _output.WritePieces(job, format, (path, writer) => RotatingCaptureWriter.Create(path, Options(writer)), static open => open.Abort(), open => Copy(open.Write));
            StandardStreams.Print($"{SafeText.Escape(summary.ToString())}\n");
        });
    }

    private sealed class Summary
    {
        private string? _first, _last;
        private long _pieces, _packets;

        public void Add(CapturePiece piece) => (_first, _last, _pieces, _packets) = (_first ?? piece.Path, piece.Path, _pieces + 1, _packets + piece.PacketCount);

        public override string ToString() => $"{_packets} {(_packets == 1 ? "packet" : "packets")}" + _pieces switch
        {
            0 => ", so no pieces",
            1 => $" in 1 piece: {_first}",
            _ => $" in {_pieces} pieces: {_first} to {_last}",
        };
    }
}
