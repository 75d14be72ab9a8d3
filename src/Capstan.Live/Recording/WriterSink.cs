using Capstan.PcapNg;

namespace Capstan.Live.Recording;

/// <summary>Records to one file or stream.</summary>
internal sealed class WriterSink(CaptureWriter writer, LiveCapture capture, SpareRoom? spare = null) : RecordingSink
{
    private readonly StatisticsBlocks _statistics = new(capture);
    private long _flushedLength;

    public override bool CanSalvage => writer.HasFailed && !writer.IsPipe;

    public override long HeldPacketCount => writer.HeldPacketCount;

    public override void Start(IReadOnlyList<PcapNgBlock> header)
    {
        foreach (PcapNgBlock block in header)
            writer.Write(block);
        Flush();
    }

    public override void Write(PacketBatch batch)
    {
        writer.Write(batch);
        if (writer.IsPipe)
            Flush();
    }

    public override void WriteDrops()
    {
        if (writer.Format != CaptureFormat.Pcap)
            _statistics.NewDrops().ForEach(writer.Write);
    }

    public override void Flush()
    {
        if (writer.Length > _flushedLength)
            writer.Flush();
        _flushedLength = writer.Length;
    }

    public override void Finish(Timestamp end)
    {
        if (writer.HasFailed)
            return;

        // The packets must not wait for an agent's last answer.
        Flush();
        if (writer.Format != CaptureFormat.Pcap)
            _statistics.AtEnd(end).ForEach(writer.Write);
        Flush();
    }

    public override void Salvage(Func<Timestamp> lossStart)
    {
        spare?.Dispose();
        writer.Salvage(() => _statistics.AfterFailure(lossStart()));
    }
}
