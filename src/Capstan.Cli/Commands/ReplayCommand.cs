using System.Globalization;
using Capstan.Cli.Arguments;
using Capstan.Cli.Reports;
using Capstan.Cli.Terminal;
using Capstan.Live;

namespace Capstan.Cli.Commands;

internal sealed class ReplayCommand : CapstanCommand
{
    private readonly Inputs _inputs;
    private readonly Option<string[]> _interface;
    private readonly Option<double?> _speed, _rate;
    private readonly Option<TimeSpan?> _maxPause;
    private readonly Option<long?> _loop;
    private readonly Option<bool> _topSpeed, _toEthernet, _json;

    public ReplayCommand()
        : base(
            "replay",
            "Send the selected packets out of an interface, at their own pace or another.",
            "capstan replay in.pcap -i lab0",
            "capstan replay in.pcap -i lab0 -f 'udp port 53' --rate 1000 --loop 10",
            "capstan replay captures/ -i lab0 --speed 10 --max-pause 1s")
    {
        _interface = AddOption(new Option<string[]>("--interface", "-i") { HelpName = "NAME", Description = "The interface of this machine to send on." });
        _speed = AddOption(Parsed.Option("--speed", "FACTOR", "Send at this multiple of the capture's pace, as in 10 or 0.5.", Number));
        _rate = AddOption(Parsed.Option("--rate", "COUNT", "Send this many packets a second.", Number));
        _topSpeed = AddFlag("--top-speed", "Send as fast as the interface takes packets.");
        _maxPause = AddOption(Parsed.Option("--max-pause", "DURATION", "Wait at most this long between two packets, as in 1s.", Parsed.Duration));
        _loop = AddOption(Parsed.Option<long?>(
            "--loop", "COUNT", "Send the selected packets this many times.", static text => Parsed.Positive(Parsed.Count(text).GetValueOrDefault(), text)));
        _toEthernet = AddFlag("--to-ethernet", "Turn the IP and ARP packets of any decoded link type into Ethernet frames.");
        _json = AddFlag("--json", "Print the closing counts as JSON.");
        _inputs = new Inputs(this, allowsMany: true);
    }

    public override void Run(Job job)
    {
        if (job.Arguments.GetValue(_interface) is not [string name])
            throw new CommandException("name one interface to send on with --interface NAME; 'capstan interfaces' lists them");
        ReplayOptions options = ReadPace(job);
        long loops = job.Arguments.GetValue(_loop) ?? 1;
        bool toEthernet = job.Arguments.GetValue(_toEthernet);
        PacketSelector selector = _inputs.CreateSelector(job);
        if (_inputs.Paths(job).Contains("-") && loops > 1)
            throw CannotLoop("-");

        using var sender = PacketSender.Open(name);
        if (toEthernet && sender.LinkType != LinkType.Ethernet)
            throw new CommandException(SafeText.Escape($"--to-ethernet needs an Ethernet interface, and {name} is not one"));
        var replayer = new PacketReplayer(sender, options);
        using var report = new ReplayReport(job, sender, replayer, job.Arguments.GetValue(_json));

        // The handler reports by itself, as this thread can be waiting for a pipe.
        var sending = new Lock();
        bool isInterrupted = false;
        job.OnSignal = () =>
        {
            Volatile.Write(ref isInterrupted, true);
            replayer.Stop();
            lock (sending)
                report.Finish(isInterrupted: true);
            return false;
        };

        bool hasOpened = false;
        try
        {
            for (long pass = 1; _inputs.ForEach(job, input => Play(input, isFirstPass: pass == 1)) && pass < loops && CanGoOn(pass); pass++)
            {
                selector = Again(selector);
                replayer.Rewind();
            }
        }
        catch (Exception error) when (error is CommandException or IOException or NotSupportedException && replayer.GetStatistics().Sent > 0)
        {
            job.ReportPartial(error.Message);
        }

        lock (sending)
        {
            if (hasOpened)
                report.Finish(Volatile.Read(ref isInterrupted));
        }

        bool CanGoOn(long pass)
        {
            if (job.Result != ExitCode.Done && !replayer.HasEnded)
                Messages.Warning($"stopped after loop {pass} of {loops}, as not all of the input could be read");
            return job.Result == ExitCode.Done && !replayer.HasEnded && selector.Selected > 0;
        }

        void Play(Input input, bool isFirstPass)
        {
            hasOpened = true;
            if (replayer.HasEnded)
                return;
            if (loops > 1 && input.IsLive)
                throw CannotLoop(input.Path);
            var editor = new PacketEditor { ToEthernet = toEthernet, OnWarning = isFirstPass ? static warning => Messages.Warning(warning.Message) : null };
            input.Read(() => Send(selector.Read(input.Reader).Select(editor.Apply)), () => report.Unconverted += editor.PacketsLeftOut, showsProgress: false);
        }

        void Send(IEnumerable<PacketBatch> batches)
        {
            foreach (PacketBatch batch in batches)
            {
                lock (sending)
                {
                    if (!replayer.Send(batch))
                        return;
                }
            }
        }
    }

    private static CommandException CannotLoop(string path) =>
        new(SafeText.Escape($"--loop cannot read {Inputs.NameOf(path)} again; save it to a file first"));

    private static double? Number(string text) =>
        double.TryParse(text, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out double number) && double.IsFinite(number)
            ? Parsed.Positive(number, text)
            : throw new FormatException($"'{text}' is not a number such as 10 or 0.5");

    /// <summary>The same selection with a new count. Parsing it again would look names up again, and move a time such as -10m.</summary>
    private static PacketSelector Again(PacketSelector selector) => new()
    {
        Filter = selector.Filter,
        Payload = selector.Payload,
        PayloadTunnels = selector.PayloadTunnels,
        Limit = selector.Limit,
        Ranges = selector.Ranges,
        From = selector.From,
        To = selector.To,
        Origin = selector.Origin,
    };

    private ReplayOptions ReadPace(Job job)
    {
        if (((Option[])[_speed, _rate, _topSpeed]).Count(option => job.FirstGiven(option) is not null) > 1)
            throw new CommandException("give only one of --speed, --rate and --top-speed");
        if (job.FirstGiven(_maxPause) is not null && job.FirstGiven(_rate, _topSpeed) is { } other)
            throw new CommandException($"--max-pause shortens the capture's own pauses, which {other} does not use");
        return job.Arguments.GetValue(_topSpeed) ? ReplayOptions.TopSpeed : new()
        {
            Speed = job.Arguments.GetValue(_speed) ?? 1,
            Rate = job.Arguments.GetValue(_rate),
            MaxPause = job.Arguments.GetValue(_maxPause),
            OnLongPause = job.FirstGiven(_rate, _maxPause) is not null ? null
                : static pause => Messages.Note($"the next packet is due in {Amounts.Duration(pause.TotalSeconds)}; --max-pause shortens such waits"),
        };
    }
}
