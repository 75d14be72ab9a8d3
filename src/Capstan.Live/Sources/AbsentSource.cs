using Capstan.Bpf;
using Capstan.Packets.Blocks;

namespace Capstan.Live.Sources;

/// <summary>Stands for a stream that could not be opened and is not tried again, so that the file says that it is missing.</summary>
internal sealed class AbsentSource(string name, CaptureInterface guess, string reason, Timestamp start) : LiveSource(name)
{
    private bool _isAnnounced;

    public override CaptureInterface Interface => guess;

    public override string Failure => reason;

    public override bool IsRunning => false;

    public override GapNotice OpenGap => new(start, Timestamp.Now, IsOpen: true, $"not connected at the start: {reason}");

    public override PacketBatch? Read(TimeSpan wait)
    {
        if (Interlocked.Exchange(ref _isAnnounced, true))
            return null;
        var batch = new PacketBatch { BufferOffset = PacketBatch.NoOffset };
        batch.BlockList.Add(OpenGap.ToBlock(guess));
        return batch;
    }

    public override void Wake()
    {
    }

    public override void Stop()
    {
    }

    public override void SetProgram(BpfProgram? program)
    {
    }

    public override Action PrepareFilter(PacketFilter? filter) => static () => { };

    public override SourceCounts GetCounts() => default;

    public override void Dispose()
    {
    }
}
