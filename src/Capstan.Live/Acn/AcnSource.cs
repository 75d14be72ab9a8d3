using System.Diagnostics;
using System.Net.Sockets;
using System.Text;
using Capstan.Bpf;
using Capstan.Live.Remote;
using Capstan.Live.Sources;

namespace Capstan.Live.Acn;

/// <summary>One connection on which an ACN agent forwards an interface's packets.</summary>
internal sealed class AcnSource : RemoteSource
{
    /// <summary>How often in a row the closing exchange resumes the flow for packets that do not come.</summary>
    private const int MaxFruitlessRounds = 10;

    private readonly Socket _socket;
    private readonly AcnStream _stream = new();
    private Task _sending = Task.CompletedTask;
    private SourceCounts _counts;

    /// <summary>The packets that the agent had kept for this side when the capture was stopped.</summary>
    private long _owed = long.MaxValue;

    /// <summary>While the closing exchange has resumed the flow: until when, and how many packets had come before.</summary>
    private (long Deadline, long Packets)? _round;
    private int _fruitlessRounds;

    private AcnSource(string name, Socket socket, CaptureInterface source, LiveCaptureOptions options)
        : base(name, "agent", source, options) => _socket = socket;

    protected override PacketBuffer Incoming => _stream;

    protected override bool IsAwaitingReply => _stream.IsAwaitingReply;

    protected override bool HasLastCounts => !IsOpen;

    /// <summary>Each command moves the packets in flight to this side, so none is sent needlessly while many are unread.</summary>
    private bool HasRoom => _stream.Backlog < PacketBuffer.MaxBacklog / 4;

    /// <summary>Only the agent's listing tells the link type, so that comes first.</summary>
    public static AcnSource Dial(
        string name, RemoteUrl url, string? siteName, LiveCaptureOptions options, Func<CaptureInterface, (CaptureInterface, BpfProgram?)> settle)
    {
        InterfaceInfo info = Describe(url);
        if (siteName is not null)
            info = info with { Description = info.Description is null ? siteName : $"{siteName}: {info.Description}" };
        LinkType linkType = info.LinkType ?? throw new LiveCaptureException(LiveErrorKind.NotSupported, $"{url}: the agent states no valid link type");
        (CaptureInterface chosen, BpfProgram? program) = settle(info.ToCaptureInterface(linkType, options, TimestampResolution.Microseconds, url.ToString()));
        var source = new AcnSource(name, AcnClient.Monitor(url, program, options), chosen, options);
        if (source.AwaitCapturing())
            return source;

        source.Dispose();
        string reason = source.Failure ?? $"the agent has not started to capture after {Sockets.Patience.TotalSeconds} seconds";
        throw new LiveCaptureException(LiveErrorKind.Unavailable, $"{url}: {reason}");
    }

    public override SourceCounts GetCounts()
    {
        lock (Receiving)
        {
            // What the agent had kept and not yet sent when the connection ended is lost too.
            long kept = Math.Max(_stream.Packets, Math.Min(_owed, _counts.Received - _counts.Dropped));
            return _counts with { Received = kept + _counts.Dropped, Dropped = _counts.Dropped + (IsOpen ? 0 : kept - _stream.Packets) };
        }
    }

    protected override void AskForFilter(BpfProgram? program, Action<string> onAnswer) =>
        Ask(AcnWire.FilterCommand((program ?? WirePrograms.AcceptAll).Instructions), reply => onAnswer(Encoding.UTF8.GetString(reply).TrimEnd('\0')), resumes: true);

    protected override void AskForCounts()
    {
        if (!_stream.IsAwaitingCounts && HasRoom)
            AskForStatistics(static () => { }, resumes: true);
    }

    protected override void AskForLastCounts() => AskForStatistics(FetchWhatIsOwed, resumes: false);

    protected override bool Receive(bool releasesBatch)
    {
        try
        {
            // Packets that are not in the way of a reply wait on the agent's side until they are read.
            if (!(releasesBatch || IsAwaitingReply) || !_socket.Poll(0, SelectMode.SelectRead))
                return false;

            int count = _socket.Receive(_stream.MakeRoom(releasesBatch));
            BreakSilence(count);
            _stream.Received(count > 0 ? count : throw new IOException("the agent closed the connection"));
            return true;
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            Lose(error as IOException ?? new IOException(error.Message, error));
            return false;
        }
    }

    protected override void Settle()
    {
        if (_round is not var (deadline, packetsBefore) || (_stream.Packets < _owed && Stopwatch.GetTimestamp() < deadline))
            return;

        _round = null;
        _fruitlessRounds = _stream.Packets > packetsBefore ? 0 : _fruitlessRounds + 1;
        AskForLastCounts();
    }

    protected override void Await(TimeSpan limit) => Sockets.Await(_socket, limit);

    /// <summary>A process that is being started has a copy of the socket, so closing alone might not free the interface yet.</summary>
    protected override void Close()
    {
        Sockets.Break(_socket);
        _socket.Dispose();
    }

    private static InterfaceInfo Describe(RemoteUrl url)
    {
        List<InterfaceInfo> listed = AcnClient.List(url);
        if (listed.Find(info => info.Name == url.Name) is { } found)
            return found;

        string known = listed.Count == 0 ? "The agent lists no interface." : $"The agent's interfaces are: {InterfaceInfo.NamesOf(listed)}";
        try
        {
            if (url.Name.Length > 0)
                AcnClient.Probe(url);
        }
        catch (LiveCaptureException refusal)
        {
            throw new LiveCaptureException(refusal.Kind, $"{refusal.Message} {known}", refusal);
        }

        throw new LiveCaptureException(LiveErrorKind.NoSuchInterface, $"{url}: name one of the listed interfaces. {known}");
    }

    /// <summary>M has no reply. But commands are obeyed in order, so the refusal of a barrier after it shows that it was, and so does a packet.</summary>
    private bool AwaitCapturing()
    {
        lock (Receiving)
        {
            BreakSilence();
            _stream.ExpectBarrier();
            Send([.. AcnStream.Barrier, .. AcnWire.MonitorCommand(Options)]);
        }

        return ReceiveUntil(() => !IsAwaitingReply || _stream.Packets > 0);
    }

    private void AskForStatistics(Action then, bool resumes)
    {
        Timestamp askedAt = Timestamp.Now;
        void Take(byte[] reply)
        {
            TakeCounts(reply);
            NoteCounts(askedAt, _counts);
            then();
        }

        Ask([AcnWire.Statistics], Take, resumes);
    }

    /// <summary>The counters have 32 bits, so only their growth is believed. The packets that came tell how often the first has wrapped.</summary>
    private void TakeCounts(byte[] reply)
    {
        long Grow(long total, int offset) => total + (ByteOrder.BigEndian.ReadUInt32(reply, offset) - (uint)total);
        long dropped = Grow(_counts.Dropped, 4);
        _counts = new SourceCounts(Grow(Math.Max(_counts.Received, _stream.Packets + dropped - int.MaxValue), 0), dropped, Grow(_counts.DroppedByInterface, 8));
    }

    /// <summary>The command stopped the flow. If the agent is behind, the flow is resumed for the packets that it still holds.</summary>
    private void FetchWhatIsOwed()
    {
        _owed = Math.Min(_owed, _counts.Received - _counts.Dropped);
        if (_stream.Packets >= _owed || _fruitlessRounds >= MaxFruitlessRounds || !HasRoom)
        {
            End();
            return;
        }

        _round = (FlushDeadline, _stream.Packets);
        Send(AcnWire.MonitorCommand(Options));
    }

    private void Ask(byte[] command, Action<byte[]> onReply, bool resumes)
    {
        BreakSilence();
        _stream.Expect(command[0], onReply);
        Send([.. AcnStream.Barrier, .. command, .. resumes ? AcnWire.MonitorCommand(Options) : []]);
    }

    /// <summary>Sends in the background, in order. The agent may be unable to take a long program until its packets are read.</summary>
    private void Send(byte[] bytes) => _sending = _sending.ContinueWith(
        _ =>
        {
            try
            {
                _socket.Send(bytes);
            }
            catch (Exception error) when (error is SocketException or ObjectDisposedException)
            {
                Sockets.Break(_socket);
            }
        },
        CancellationToken.None,
        TaskContinuationOptions.LongRunning,
        TaskScheduler.Default);
}
