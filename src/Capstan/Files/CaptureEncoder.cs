using System.Runtime.CompilerServices;
using Capstan.PcapNg;

namespace Capstan.Files;

/// <summary>What the per-packet loop needs to know of an interface. The default lets no packet through.</summary>
/// <param name="Id">The encoder's own number for it.</param>
/// <param name="Limit">The least captured length that needs more than new framing.</param>
internal readonly record struct Lane(uint Id, uint Limit)
{
    public static Lane UpTo(uint snapLength, uint id) => new(id, Math.Min(snapLength, int.MaxValue) + 1);
}

/// <summary>Turns packets and blocks into the bytes of one format.</summary>
internal abstract class CaptureEncoder(OutputBuffer output, CaptureWriterOptions options, WarningLog warnings)
{
    /// <summary>How far past a packet's end <see cref="CopyData"/> may write.</summary>
    protected const int CopySlack = ShortCopy.Chunk;

    private bool _hasCutTimes;

    protected OutputBuffer Output => output;

    protected CaptureWriterOptions Options => options;

    protected WarningLog Warnings => warnings;

    /// <summary>Makes an interface known, whether or not packets follow.</summary>
    public abstract void Declare(CaptureInterface source);

    /// <summary>Writes a block that is not a packet.</summary>
    public abstract void WriteBlock(PcapNgBlock block);

    /// <summary>Writes packets of one interface.</summary>
    public abstract void WritePackets(CaptureInterface source, ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records);

    /// <summary>The lane of the interface whose packets were just written.</summary>
    public abstract Lane LaneOf(CaptureInterface source);

    /// <summary>Writes the leading packets that need only new framing, each in the lane at its interface index under a mask. Returns how many.</summary>
    public abstract int WriteOrdinary(ReadOnlySpan<Lane> lanes, int mask, ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records);

    /// <summary>Writes a batch of an unchanged file as the bytes that it was read from. False if those are not what this output needs.</summary>
    public abstract bool TryCopy(PacketBatch batch);

    /// <summary>Writes whatever a valid file still lacks.</summary>
    public abstract void Finish();

    /// <summary>The length of the record, block or header that this encoder wrote at a position, given its bytes.</summary>
    public abstract int LengthAt(long position, ReadOnlySpan<byte> bytes);

    /// <summary>Corrects what a copied header said about a file that turned out to be cut.</summary>
    public virtual void EndCutCopy()
    {
    }

    /// <summary>An upper bound on what records need, with that many bytes of framing each. They lie in order in their buffer.</summary>
    protected static int RoomFor(ReadOnlySpan<PacketRecord> records, int framing) =>
        records[^1].Start + records[^1].Length - records[0].Start + (records.Length * framing) + CopySlack;

    /// <summary>A snap length that covers a packet, and is a usual one if it can be.</summary>
    protected static uint SnapLengthFor(in PacketView packet) =>
        Math.Max(PcapHeader.UsualMaxSnapLength, System.Numerics.BitOperations.RoundUpToPowerOf2((uint)packet.CapturedLength));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected static void CopyData(ReadOnlySpan<byte> buffer, in PacketRecord record, Span<byte> target) => ShortCopy.Copy(buffer, record.DataStart, record.CapturedLength, target);

    protected void ReportExtendedRecords(CaptureInterface source)
    {
        if (source.Section is { HasExtendedRecords: true, Variant: "Nokia" })
            warnings.Add(CaptureWarningKind.Dropped, "the four bytes that Nokia's pcap adds to each record were dropped");
        else if (source.Section is { HasExtendedRecords: true })
            warnings.Add(CaptureWarningKind.Dropped, "the interface index, protocol and packet type that modified pcap adds to each record were dropped");
    }

    /// <summary>The layout of these depends on each message, so they are not swapped.</summary>
    protected void ReportFixedOrder(CaptureInterface source, ByteOrder order)
    {
        if (source.ByteOrder != order && source.LinkType is LinkType.Netlink or LinkType.Ieee80211Prism)
            warnings.Add(CaptureWarningKind.Incompatible, $"{LinkTypes.NameOf(source.LinkType)} packets keep the byte order of their host, not the file's");
    }

    protected void ReportShortSnapLength() => warnings.Add(
        CaptureWarningKind.StaleHeader, "some packets are longer than the snap length already written; they are whole, but tcpdump will cut or refuse them");

    protected void ReportInventedTime() =>
        warnings.Add(CaptureWarningKind.TimeChanged, "packets that have no time (Simple Packet Blocks) were given that of the packet before them, or else 0");

    /// <summary>Converts a time to another clock, and reports it if digits are lost.</summary>
    /// <exception cref="NotSupportedException">That clock cannot state the time.</exception>
    protected ulong ConvertTicks(ulong ticks, CaptureInterface source, CaptureInterface clock, ulong maxTicks, string outOfRange)
    {
        Timestamp time = source.ToTimestamp(ticks);
        if (clock.TryToTicks(time) is not { } converted || converted > maxTicks)
            throw new NotSupportedException($"a packet's time, {time.ToString(TimeZoneInfo.Utc)} UTC, {outOfRange}");
        if (!_hasCutTimes && (clock.ToTimestamp(converted) != time || !source.Resolution.IsWholeNanoseconds(ticks)))
        {
            _hasCutTimes = true;
            warnings.Add(CaptureWarningKind.TimeChanged, $"times lost precision: they were cut from {source.Resolution} to {clock.Resolution}");
        }

        return converted;
    }
}
