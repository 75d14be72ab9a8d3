using Capstan.PcapNg;

namespace Capstan;

/// <summary>A packet that owns its bytes, so it can be kept or cross an <c>await</c>. It converts to a <see cref="PacketView"/>.</summary>
public sealed class Packet
{
    private readonly byte[] _stored;
    private readonly PacketRecord _record;

    /// <summary>Makes a packet from a copy of <paramref name="data"/>.</summary>
    /// <param name="captureInterface">The interface it was captured on.</param>
    /// <param name="timestamp">When it was captured. Digits finer than the interface's resolution are cut.</param>
    /// <param name="data">The captured bytes, from the link-layer header on.</param>
    /// <param name="originalLength">Its length on the wire, if that was not the length of <paramref name="data"/>.</param>
    /// <param name="options">Comments, flags and the like, made with <see cref="PacketOptions"/> and <see cref="CommonOptions"/>.</param>
    /// <exception cref="ArgumentOutOfRangeException">The interface's clock cannot state the time.</exception>
    public Packet(
        CaptureInterface captureInterface, Timestamp timestamp, ReadOnlySpan<byte> data, uint? originalLength = null, IEnumerable<PcapNgOption>? options = null)
    {
        _record = new PacketView(captureInterface, timestamp, data, originalLength).ToRecord();
        _stored = Store(captureInterface, data, options ?? []);
        Interface = captureInterface;
        Offset = -1;
    }

    internal Packet(CaptureInterface captureInterface, byte[] stored, PacketRecord record, long number, long offset)
    {
        _stored = stored;
        _record = record;
        Interface = captureInterface;
        Number = number;
        Offset = offset;
    }

    /// <inheritdoc cref="PacketView.Interface"/>
    public CaptureInterface Interface { get; }

    /// <summary>The captured bytes as stored, from the link-layer header on.</summary>
    public ReadOnlyMemory<byte> Data => _stored.AsMemory(_record.HeaderLength, _record.CapturedLength);

    /// <inheritdoc cref="PacketView.CapturedLength"/>
    public int CapturedLength => _record.CapturedLength;

    /// <inheritdoc cref="PacketView.OriginalLength"/>
    public uint OriginalLength => _record.OriginalLength;

    /// <inheritdoc cref="PacketView.Timestamp"/>
    public Timestamp Timestamp => AsView().Timestamp;

    /// <inheritdoc cref="PacketView.HasTimestamp"/>
    public bool HasTimestamp => AsView().HasTimestamp;

    /// <inheritdoc cref="PacketView.Ticks"/>
    public ulong Ticks => _record.Ticks;

    /// <inheritdoc cref="PacketView.Number"/>
    public long Number { get; }

    /// <inheritdoc cref="PacketView.Offset"/>
    public long Offset { get; }

    /// <inheritdoc cref="PacketView.Options"/>
    public OptionList Options => AsView().Options;

    /// <summary>A view of this packet, without a copy. It stays valid for good.</summary>
    public static implicit operator PacketView(Packet packet) => (packet ?? throw new ArgumentNullException(nameof(packet))).AsView();

    /// <summary>A view of this packet, without a copy. It stays valid for good.</summary>
    public PacketView AsView() => new(Interface, _stored, _record, Number, Offset);

    /// <summary>A copy with a comment after its other options.</summary>
    /// <exception cref="ArgumentException">The comment has over 65,535 bytes.</exception>
    /// <exception cref="NotSupportedException">The packet has no time, without which pcapng cannot give it a comment.</exception>
    public Packet WithComment(string comment)
    {
        ArgumentNullException.ThrowIfNull(comment);
        if (!HasTimestamp)
            throw new NotSupportedException("a packet needs a time to have a comment");

        byte[] stored = Store(Interface, Data.Span, [.. Options, CommonOptions.Comment.Create(comment)]);
        RecordKind kind = _record.Kind == RecordKind.Created ? RecordKind.Created : RecordKind.Enhanced;
        return new(Interface, stored, _record with { HeaderLength = 0, Length = stored.Length, Kind = kind }, Number, Offset);
    }

    private static byte[] Store(CaptureInterface source, ReadOnlySpan<byte> data, IEnumerable<PcapNgOption> options)
    {
        byte[] encoded = OptionList.Encode(options, source.ByteOrder, BlockType.EnhancedPacket);
        byte[] stored = new byte[Padding.RoundUp(data.Length) + encoded.Length];
        data.CopyTo(stored);
        encoded.CopyTo(stored, stored.Length - encoded.Length);
        return stored;
    }
}
