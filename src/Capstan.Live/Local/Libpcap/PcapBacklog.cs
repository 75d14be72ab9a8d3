using Capstan.PcapNg;

namespace Capstan.Live.Local.Libpcap;

/// <summary>What a change of filter leaves for the reader: the matches that were saved from the driver's buffer, and the notice of its gap.</summary>
internal sealed class PcapBacklog(long room)
{
    private readonly Queue<(ulong Ticks, byte[] Data, uint Length)> _packets = [];
    private readonly Queue<InterfaceStatisticsBlock> _notices = [];
    private long _held;

    public bool IsEmpty => _packets.Count == 0 && _notices.Count == 0;

    /// <summary>The matches that found no room.</summary>
    public long Dropped { get; private set; }

    /// <summary>The matches that wait.</summary>
    public int Count => _packets.Count;

    public void Add(ulong ticks, ReadOnlySpan<byte> data, uint length)
    {
        if (_held + data.Length > room)
        {
            Dropped++;
            return;
        }

        _held += data.Length;
        _packets.Enqueue((ticks, data.ToArray(), length));
    }

    public void Add(InterfaceStatisticsBlock notice) => _notices.Enqueue(notice);

    /// <summary>Fills an empty batch. Notices follow the last packet, in a batch of their own.</summary>
    public void MoveTo(BatchBuilder output)
    {
        while (!output.IsFull && _packets.TryDequeue(out (ulong Ticks, byte[] Data, uint Length) packet))
        {
            packet.Data.CopyTo(output.Add(0, packet.Ticks, packet.Data.Length, packet.Length));
            _held -= packet.Data.Length;
        }

        while (output.Batch.Count == 0 && _notices.TryDequeue(out InterfaceStatisticsBlock? notice))
            output.Add(notice);
    }
}
