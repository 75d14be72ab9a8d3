using System.Diagnostics;
using Capstan.Bpf;
using Capstan.Live.Remote;
using Capstan.Live.Sources;

namespace Capstan.Live.Rpcap;

/// <summary>One capture on an rpcap server: its data connection, and the requests that go beside it.</summary>
internal sealed class RpcapSource : RemoteSource
{
    /// <summary>What the server sends of a packet at least, so that a later filter finds the usual headers.</summary>
    private const int ShortestCut = 128;

    /// <summary>How long a silence shows that nothing more is on its way.</summary>
    private static readonly TimeSpan Lull = TimeSpan.FromMilliseconds(200);

    /// <summary>After a stop, how long a server that is not silent gets for packets that it has taken but not sent.</summary>
    private static readonly TimeSpan LastFlush = TimeSpan.FromSeconds(1);

    private readonly RpcapClient _client;
    private readonly RpcapChannel _data;
    private readonly RpcapStream _stream;
    private readonly int _serverSnapLength;
    private readonly Queue<(RpcapType Type, Action<byte[]> OnReply, Action<string> OnRefusal)> _awaited = [];
    private readonly byte[] _replies = new byte[RpcapWire.HeaderLength + RpcapClient.LongestReply];
    private SourceCounts _counts;
    private IOException? _controlLoss, _dataLoss;
    private long _sent, _askedLastAt;
    private int _replyLength;

    private RpcapSource(string name, RpcapClient client, CaptureInterface source, BpfProgram? program, SourceContext context)
        : base(name, "server", source, context.Options)
    {
        _client = client;
        _serverSnapLength = Math.Clamp(Math.Max(Options.SnapLength, RpcapPrefilter.ReachOf(program)), ShortestCut, RpcapWire.MaxSnapLength);
        _stream = new RpcapStream(program, client.IsSwapped && HostOrderHeaders.FollowFile(client.LinkType) ? client.LinkType : null);
        _data = client.Start(program, _serverSnapLength);

        // Where this machine's address is translated, only the server's end of the data connection is recognised, and that is known only now.
        Request(RpcapWire.FilterRequest(client.FilterFor(program)), static _ => { }, static _ => { });
    }

    protected override PacketBuffer Incoming => _stream;

    protected override bool IsAwaitingReply => _awaited.Count > 0;

    protected override bool HasLastCounts => _askedLastAt != 0 && !IsAwaitingReply;

    protected override long Accounted => _stream.Packets + _stream.Missing;

    public static RpcapSource Dial(
        string name, RemoteUrl url, SourceContext context, bool isFirst, Func<CaptureInterface, (CaptureInterface, BpfProgram?)> settle)
    {
        return RpcapClient.Talk(url, context, isFirst, client =>
        {
            LiveCaptureOptions stated = context.Options with { SnapLength = Math.Min(context.Options.SnapLength, RpcapWire.MaxSnapLength) };
            CaptureInterface offered = client.Open().ToCaptureInterface(client.LinkType, stated, TimestampResolution.Microseconds, url.ToString());
            (CaptureInterface source, BpfProgram? program) = settle(offered);
            if (isFirst && stated.Direction != CaptureDirection.Both)
                context.Warn(CaptureWarningKind.Degraded, $"{name}: the server was asked for one direction, but rpcapd sends both");
            return new RpcapSource(name, client, source, program, context);
        });
    }

    public override void SetProgram(BpfProgram? program)
    {
        if (RpcapPrefilter.ReachOf(program) > _serverSnapLength)
            throw new LiveCaptureException(LiveErrorKind.NotSupported, $"{Name}: the filter reads past the {_serverSnapLength} bytes that the server sends of a packet; open the capture with it");
        base.SetProgram(program);
    }

    public override SourceCounts GetCounts()
    {
        lock (Receiving)
        {
            // Some systems count what their filter rejects as received, so only packets that the server says it sent can be missed.
            long dropped = _counts.Dropped + _stream.Missing + (IsOpen ? 0 : Math.Max(0, _sent - Accounted));
            return _counts with { Received = Math.Max(_counts.Received, _stream.Packets + dropped) - _stream.Rejected, Dropped = dropped };
        }
    }

    protected override void AskForFilter(BpfProgram? program, Action<string> onAnswer)
    {
        void Accept(byte[] reply)
        {
            _stream.ChangeProgram(program);
            onAnswer("");
        }

        // A driver that refuses a long program keeps the one before, and libpcap does not tell. So that one must pass everything.
        IReadOnlyList<BpfInstruction> code = _client.FilterFor(program);
        if (code.Count > DriverPrograms.MaxInstructions)
        {
            IReadOnlyList<BpfInstruction> others = _client.FilterFor(null);
            IReadOnlyList<BpfInstruction> open = others.Count <= DriverPrograms.MaxInstructions ? others : WirePrograms.AcceptAll.Instructions;
            Request(RpcapWire.FilterRequest(open), static _ => { }, static _ => { });
        }

        Request(RpcapWire.FilterRequest(code), Accept, onAnswer);
    }

    protected override void AskForCounts()
    {
        if (!_awaited.Any(static each => each.Type == RpcapType.Statistics))
            RequestStatistics();
    }

    protected override void AskForLastCounts()
    {
        _askedLastAt = Stopwatch.GetTimestamp();
        RequestStatistics();
    }

    /// <summary>Packets are taken while a reply is awaited too, as a server may be unable to answer until they are.</summary>
    protected override bool Receive(bool releasesBatch)
    {
        bool hasRoom = _stream.Backlog < PacketBuffer.MaxBacklog / 2, hasData = hasRoom && ReceiveData(releasesBatch);
        if (!hasRoom && !IsAwaitingReply)
            BreakSilence();
        ReceiveReplies();
        return hasData;
    }

    protected override void Settle()
    {
        bool isQuiet = Silence > Lull, hasAllSent = HasLastCounts && _controlLoss is null && Accounted >= _sent;
        if (hasAllSent && (Accounted >= _counts.Received - _counts.Dropped || isQuiet || Stopwatch.GetElapsedTime(_askedLastAt) > LastFlush))
        {
            End();
            return;
        }

        // When one connection ends, the other can still hold the last packets, or the reason.
        IOException? reason = _controlLoss is null or EndOfStreamException ? _dataLoss ?? _controlLoss : _controlLoss;
        if (reason is not null && (isQuiet || (_controlLoss is not null && _dataLoss is not null)))
            Lose(reason);
    }

    protected override void Await(TimeSpan limit) => (_dataLoss is null ? _data : _client.Control).Await(limit);

    protected override void Close()
    {
        _client.Dispose();
        _data.Dispose();
    }

    private void RequestStatistics()
    {
        Timestamp askedAt = Timestamp.Now;
        Request(RpcapWire.Message(RpcapType.Statistics), reply => TakeCounts(reply, askedAt), static _ => { });
    }

    /// <summary>The server's counters have 32 bits. Each becomes the total that is nearest to what is known.</summary>
    private void TakeCounts(byte[] reply, Timestamp askedAt)
    {
        static long Nearest(long known, long counter) => known + (int)((uint)counter - (uint)known) is >= 0 and long total ? total : counter;
        (SourceCounts counts, uint sent) = RpcapWire.ParseStatistics(reply);
        _counts = new(
            Nearest(Math.Max(_counts.Received, Accounted), counts.Received),
            Nearest(_counts.Dropped, counts.Dropped),
            Nearest(_counts.DroppedByInterface, counts.DroppedByInterface));
        _sent = Nearest(Accounted, sent);
        NoteCounts(askedAt, _counts);
    }

    private void Request(byte[] message, Action<byte[]> onReply, Action<string> onRefusal)
    {
        if (_controlLoss is not null)
            return;

        BreakSilence();
        _awaited.Enqueue((RpcapHeader.Parse(message).Type, onReply, onRefusal));
        try
        {
            _client.Control.Send(message);
        }
        catch (IOException)
        {
            // Reading finds the loss, and before it the server's reason, if it gave one.
        }
    }

    private bool ReceiveData(bool releasesBatch)
    {
        try
        {
            if (_dataLoss is not null || _data.TryRead(_stream.MakeRoom(releasesBatch)) is not (> 0 and int count))
                return false;

            BreakSilence(count);
            _stream.Received(count);
            return true;
        }
        catch (IOException error)
        {
            _dataLoss = error;
            BreakSilence();
            return false;
        }
    }

    private void ReceiveReplies()
    {
        try
        {
            while (_controlLoss is null && _client.Control.TryRead(_replies.AsSpan(_replyLength)) is > 0 and int count)
            {
                _replyLength += count;
                BreakSilence();
                while (_replyLength >= RpcapWire.HeaderLength && TakeReply(RpcapHeader.Parse(_replies)))
                {
                }
            }
        }
        catch (IOException error)
        {
            _controlLoss = error;
            BreakSilence();
        }
    }

    private bool TakeReply(RpcapHeader header)
    {
        int end = header.Length <= RpcapClient.LongestReply ? RpcapWire.HeaderLength + (int)header.Length : throw new IOException($"the server sent a reply of {header.Length} bytes");
        if (end > _replyLength)
            return false;

        byte[] payload = _replies[RpcapWire.HeaderLength..end];
        _replies.AsSpan(end.._replyLength).CopyTo(_replies);
        _replyLength -= end;
        if (header.Type == RpcapType.Error && (_awaited.Count == 0 || (RpcapError)header.Value == RpcapError.Read))
            throw new IOException($"the server ended the capture: {RpcapClient.TextOf(header, payload)}");

        if (header.Type == RpcapType.Error)
            _awaited.Dequeue().OnRefusal(RpcapClient.TextOf(header, payload));
        else if (_awaited.Count > 0 && header.Type == (_awaited.Peek().Type | RpcapType.Reply))
            _awaited.Dequeue().OnReply(payload);
        else
            throw new IOException($"the server sent a message of type {(int)header.Type} that was not asked for");
        return true;
    }
}
