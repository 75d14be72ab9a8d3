using Capstan.PcapNg;

namespace Capstan.Live.Recording;

/// <summary>Where a <see cref="CaptureRecorder"/> puts packets.</summary>
internal abstract class RecordingSink
{
    /// <summary>Whether, after a failure, it can tell what its files hold.</summary>
    public virtual bool CanSalvage => false;

    /// <summary>The packets that surely reached its files.</summary>
    public virtual long HeldPacketCount => 0;

    public virtual void Start(IReadOnlyList<PcapNgBlock> header)
    {
    }

    public abstract void Write(PacketBatch batch);

    /// <summary>Called when no packet is waiting.</summary>
    public virtual void Idle()
    {
    }

    public virtual void Flush()
    {
    }

    /// <summary>Called before a flush, so that drops are in the file even if the process is killed.</summary>
    public virtual void WriteDrops()
    {
    }

    /// <summary>Called at the end, unless a write failed, with the time up to which packets were recorded.</summary>
    public virtual void Finish(Timestamp end)
    {
    }

    /// <summary>Called after a failed write, to leave valid files that state the loss.</summary>
    /// <param name="lossStart">Tells from when packets are missing, by <see cref="HeldPacketCount"/>.</param>
    public virtual void Salvage(Func<Timestamp> lossStart)
    {
    }
}

internal sealed class HandlerSink(Action<PacketBatch> handle) : RecordingSink
{
    public override void Write(PacketBatch batch) => handle(batch);
}
