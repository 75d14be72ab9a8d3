using Capstan.PcapNg;
using Capstan.Reading;
using Capstan.Reading.Gaps;

namespace Capstan;

/// <summary>The part of a <see cref="CaptureSummary"/> that is about one interface.</summary>
public sealed class InterfaceSummary
{
    private ulong _earliest = ulong.MaxValue;
    private ulong _latest;
    private ulong? _droppedBetweenPackets;

    internal InterfaceSummary(CaptureInterface source, RunCounts.Registry runs) => (Interface, Counts) = (source, new(source, runs));

    /// <summary>The interface.</summary>
    public CaptureInterface Interface { get; }

    /// <inheritdoc cref="CaptureSummary.PacketCount"/>
    public long PacketCount { get; private set; }

    /// <inheritdoc cref="CaptureSummary.CapturedBytes"/>
    public long CapturedBytes { get; private set; }

    /// <inheritdoc cref="CaptureSummary.OriginalBytes"/>
    public long OriginalBytes { get; private set; }

    /// <inheritdoc cref="CaptureSummary.FirstTime"/>
    public Timestamp? FirstTime => _earliest <= _latest ? Interface.ToTimestamp(_earliest) : null;

    /// <inheritdoc cref="CaptureSummary.LastTime"/>
    public Timestamp? LastTime => _earliest <= _latest ? Interface.ToTimestamp(_latest) : null;

    /// <summary>The packets that the interface received, by its statistics, or else those that its filter accepted; null if the file does not say.</summary>
    /// <remarks>If the summary has several pieces of one run, each has only what the count gained in it, so that the pieces add up.</remarks>
    public ulong? Received => Counts.Received;

    /// <summary>The packets lost by the interface and the system: from its statistics, or else its packets' drop counts; null if the file does not say.</summary>
    /// <inheritdoc cref="Received" path="/remarks"/>
    public ulong? Dropped =>
        (Counts.DroppedByInterface ?? Counts.DroppedBySystem) is null ? _droppedBetweenPackets : Sum(Counts.DroppedByInterface, Counts.DroppedBySystem ?? 0);

    internal RunCounts Counts { get; }

    internal Timestamp? LastStatisticsTime { get; private set; }

    /// <summary>A gap comment of release 0.1.0 that no packet has followed yet.</summary>
    internal StatedGap? AwaitedGap { get; set; }

    internal long Comments { get; private set; }

    /// <summary>Adds packets. Returns the ticks of the first and the last that have a time, and whether those between are in order.</summary>
    internal (ulong First, ulong Last, bool IsOrdered)? Add(ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records)
    {
        (long captured, long original, int unusual) = (0, 0, 0);
        (ulong previous, bool isOrdered) = (0, true);
        foreach (ref readonly PacketRecord record in records)
        {
            captured += record.CapturedLength;
            original += record.OriginalLength;
            unusual |= (record.HasOptions ? 1 : 0) | (record.Kind >= RecordKind.Simple ? 1 : 0);
            isOrdered &= record.Ticks >= previous;
            previous = record.Ticks;
        }

        PacketCount += records.Length;
        CapturedBytes += captured;
        OriginalBytes += original;
        if (unusual != 0 || !isOrdered)
            return AddDetails(buffer, records);

        _earliest = Math.Min(_earliest, records[0].Ticks);
        _latest = Math.Max(_latest, previous);
        return (records[0].Ticks, previous, true);
    }

    internal void Add(InterfaceStatisticsBlock statistics)
    {
        Counts.Add(statistics);
        LastStatisticsTime = LastStatisticsTime > statistics.Timestamp ? LastStatisticsTime : statistics.Timestamp;
    }

    private static ulong Sum(ulong? first, ulong second) => RunCounts.Sum(first, second);

    private (ulong First, ulong Last, bool IsOrdered)? AddDetails(ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records)
    {
        (ulong? first, ulong previous, bool isOrdered) = (null, 0, true);
        foreach (ref readonly PacketRecord record in records)
        {
            if (record.Kind == RecordKind.Simple)
                continue;

            first ??= record.Ticks;
            isOrdered &= record.Ticks >= previous;
            previous = record.Ticks;
            _earliest = Math.Min(_earliest, previous);
            _latest = Math.Max(_latest, previous);
            if (record.HasOptions || record.Kind == RecordKind.Obsolete)
                AddOptions(new PacketView(Interface, buffer.Slice(record.Start, record.Length), record, 0, -1));
        }

        return first is { } ticks ? (ticks, previous, isOrdered) : null;
    }

    private void AddOptions(in PacketView packet)
    {
        if (packet.Kind == RecordKind.Obsolete && Interface.ByteOrder.ReadUInt16(packet.Stored, 10) is not ushort.MaxValue and ushort drops)
            _droppedBetweenPackets = Sum(_droppedBetweenPackets, drops);

        var options = new OptionWalker(packet.OptionBytes, Interface.ByteOrder);
        while (options.MoveNext())
        {
            if (options.Code == CommonOptions.Comment.Code)
                Comments++;
            else if (options.Code == PacketOptions.DropCount.Code && options.Value.Length == 8)
                _droppedBetweenPackets = Sum(_droppedBetweenPackets, Interface.ByteOrder.ReadUInt64(options.Value));
        }
    }
}
