using System.Runtime.CompilerServices;
using Capstan.PcapNg;

namespace Capstan;

/// <summary>A packet whose bytes are borrowed: they are valid until the next read. <see cref="ToPacket"/> makes a copy to keep.</summary>
/// <remarks>
/// Once its batch has been reused, asking for its bytes or options, or giving it to a writer, filter or decoder,
/// throws <see cref="InvalidOperationException"/>. A span that was taken from it earlier cannot be checked.
/// </remarks>
public readonly ref struct PacketView
{
    private readonly ReadOnlySpan<byte> _stored;
    private readonly PacketBatch? _batch;

    /// <summary>The low half of the batch's version when this was lent.</summary>
    private readonly int _version;
    private readonly byte _headerLength;

    /// <summary>Wraps bytes as a packet, to be written or filtered.</summary>
    /// <param name="captureInterface">The interface it was captured on.</param>
    /// <param name="timestamp">When it was captured. Digits finer than the interface's resolution are cut.</param>
    /// <param name="data">The captured bytes, from the link-layer header on.</param>
    /// <param name="originalLength">Its length on the wire, if that was not the length of <paramref name="data"/>.</param>
    /// <exception cref="ArgumentOutOfRangeException">The interface's clock cannot state the time.</exception>
    public PacketView(CaptureInterface captureInterface, Timestamp timestamp, ReadOnlySpan<byte> data, uint? originalLength = null)
    {
        ArgumentNullException.ThrowIfNull(captureInterface);
        _stored = data;
        Interface = captureInterface;
        Ticks = captureInterface.ToTicks(timestamp);
        CapturedLength = data.Length;
        OriginalLength = originalLength ?? (uint)data.Length;
        Kind = RecordKind.Created;
        Offset = -1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal PacketView(CaptureInterface captureInterface, ReadOnlySpan<byte> stored, scoped in PacketRecord record, long number, long offset, PacketBatch? batch = null)
    {
        _batch = batch;
        _version = batch is null ? 0 : (int)batch.Version;
        _stored = stored;
        _headerLength = record.HeaderLength;
        Interface = captureInterface;
        Ticks = record.Ticks;
        CapturedLength = record.CapturedLength;
        OriginalLength = record.OriginalLength;
        Kind = record.Kind;
        Number = number;
        Offset = offset;
    }

    /// <summary>The interface it was captured on, which gives its link type.</summary>
    public CaptureInterface Interface { get; }

    /// <summary>The captured bytes as stored, from the link-layer header on. They are valid until the next read.</summary>
    public ReadOnlySpan<byte> Data
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            ThrowIfReused();
            return _stored.Slice(_headerLength, CapturedLength);
        }
    }

    /// <summary>The length of <see cref="Data"/>.</summary>
    public int CapturedLength { get; }

    /// <summary>Its length on the wire, which is more than was captured if the snap length cut it.</summary>
    public uint OriginalLength { get; }

    /// <summary>When it was captured; the start of 1970 if <see cref="HasTimestamp"/> is false.</summary>
    public Timestamp Timestamp => HasTimestamp ? Interface.ToTimestamp(Ticks) : default;

    /// <summary>False for a pcapng Simple Packet Block, which stores no time.</summary>
    public bool HasTimestamp => Kind != RecordKind.Simple;

    /// <summary>The time as stored, in the interface's resolution, which can be finer than a nanosecond.</summary>
    public ulong Ticks { get; }

    /// <summary>Its position in its file, from 1, whatever was filtered out; 0 if it was not read from one.</summary>
    public long Number { get; }

    /// <summary>Where its record or block starts in the uncompressed file; -1 if it was not read from one.</summary>
    public long Offset { get; }

    /// <summary>Its comments, flags and other options; see <see cref="PacketOptions"/>. Allocates only if it has some.</summary>
    public OptionList Options
    {
        get
        {
            ThrowIfStale();
            if (Kind == RecordKind.Obsolete)
                return PacketBlock.AsEnhancedOptions(_stored, OptionBytes, Interface.ByteOrder);
            return OptionBytes.IsEmpty ? OptionList.Empty : OptionList.Parse(OptionBytes.ToArray(), Interface.ByteOrder, BlockType.EnhancedPacket);
        }
    }

    internal RecordKind Kind { get; }

    /// <summary>The batch that it is borrowed from, if any, so that a filter can judge its neighbours with it.</summary>
    internal PacketBatch? Batch
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            ThrowIfReused();
            return _batch;
        }
    }

    /// <summary>The stored header, data, padding and options.</summary>
    internal ReadOnlySpan<byte> Stored => _stored;

    /// <summary>The stored options, in the interface's byte order.</summary>
    internal ReadOnlySpan<byte> OptionBytes => _stored[Math.Min(_stored.Length, _headerLength + Padding.RoundUp(CapturedLength))..];

    /// <summary>Copies the packet so that it outlives the next read.</summary>
    public Packet ToPacket()
    {
        ThrowIfStale();
        return new(Interface, _stored.ToArray(), ToRecord(), Number, Offset);
    }

    /// <summary>The whole check, which also follows an edited batch to its source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal void ThrowIfStale() => Batch?.ThrowIfStale();

    /// <summary>The record that describes <see cref="Stored"/> at the start of a buffer.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal PacketRecord ToRecord() => new()
    {
        Ticks = Ticks,
        Length = _stored.Length,
        CapturedLength = CapturedLength,
        OriginalLength = OriginalLength,
        HeaderLength = _headerLength,
        Kind = Kind,
    };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ThrowIfReused()
    {
        if (_batch is not null && (int)_batch.Version != _version)
            PacketBatch.ThrowStale();
    }
}
