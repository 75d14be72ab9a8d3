using System.Runtime.CompilerServices;
using Capstan.PcapNg;

namespace Capstan;

/// <summary>Where packets were captured: their link type, their clock, and whatever else the file says of it.</summary>
/// <remarks>A writer declares each instance once, so use one instance for all packets of an interface.</remarks>
public sealed class CaptureInterface
{
    private readonly Int128 _offsetNanoseconds;

    /// <summary>Fewer ticks than this make a time that needs no 128-bit arithmetic.</summary>
    private readonly ulong _quickTicks;

    /// <summary>Describes an interface whose packets are to be written.</summary>
    /// <param name="linkType">What each packet starts with.</param>
    /// <param name="name">The device name, such as <c>eth0</c>.</param>
    /// <param name="snapLength">The most bytes kept of a packet; 0 for no limit.</param>
    /// <param name="resolution">The clock's tick; nanoseconds unless given here or in <paramref name="options"/>.</param>
    /// <param name="options">Further options, made with <see cref="InterfaceOptions"/>.</param>
    public CaptureInterface(
        LinkType linkType, string? name = null, uint snapLength = 0, TimestampResolution? resolution = null, IEnumerable<PcapNgOption>? options = null)
        : this(linkType, snapLength, Combine(name, resolution, options ?? []), ByteOrder.LittleEndian)
    {
    }

    internal CaptureInterface(LinkType linkType, uint snapLength, OptionList options, ByteOrder byteOrder)
    {
        LinkType = linkType;
        SnapLength = snapLength;
        Options = options;
        ByteOrder = byteOrder;

        // Most pcap files have no options, and then a program need not wait for the option tables to be compiled.
        bool hasOptions = options.Count > 0;
        Resolution = hasOptions && options.TryGet(InterfaceOptions.Resolution, out TimestampResolution resolution) ? resolution : TimestampResolution.Microseconds;
        TimeOffsetSeconds = hasOptions && options.TryGet(InterfaceOptions.TimeOffset, out long offset) ? offset : 0;
        _offsetNanoseconds = Timestamp.FromUnixTime(TimeOffsetSeconds).UnixNanoseconds;
        NanosecondsPerTick = Resolution.WholeNanoseconds;
        _quickTicks = NanosecondsPerTick == 0 || TimeOffsetSeconds != 0 ? 0 : long.MaxValue / NanosecondsPerTick;

        // Writers disagree on whether if_fcslen counts bits or bytes, and no check sequence is under 8 bits.
        FcsLength = hasOptions && options.TryGet(InterfaceOptions.FcsLength, out byte length) ? length < 8 ? length : length / 8 : null;
    }

    /// <summary>What each packet starts with, as the file numbers it.</summary>
    public LinkType LinkType { get; }

    /// <summary>The most bytes that the capture meant to keep of a packet; 0 for no limit. Packets can be longer.</summary>
    public uint SnapLength { get; }

    /// <summary>The byte order of the host-order fields that some link types have in their packets.</summary>
    public ByteOrder ByteOrder { get; }

    /// <summary>The length of one tick of the clock.</summary>
    public TimestampResolution Resolution { get; }

    /// <summary>The seconds added to the stored ticks. Packets' timestamps include them already.</summary>
    public long TimeOffsetSeconds { get; }

    /// <summary>Every option, known or not; see <see cref="InterfaceOptions"/>.</summary>
    public OptionList Options { get; }

    /// <summary>The device name, if the file has one.</summary>
    public string? Name => Options.TryGet(InterfaceOptions.Name, out string? name) ? name : null;

    /// <summary>The bytes of frame check sequence that end each packet; null if unknown.</summary>
    public int? FcsLength { get; }

    /// <summary>The position among all interfaces of its file, from 0, across sections.</summary>
    public int Index { get; internal init; }

    /// <summary>The section that declared it; null unless it was read from a file.</summary>
    public CaptureSection? Section { get; internal init; }

    /// <summary>The nanoseconds in one tick where that is a whole number, else 0.</summary>
    internal ulong NanosecondsPerTick { get; }

    /// <summary>The instant that a count of this interface's ticks stands for, rounded down to the nanosecond.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Timestamp ToTimestamp(ulong ticks) => ticks < _quickTicks ? new((long)(ticks * NanosecondsPerTick)) : ToAnyTimestamp(ticks);

    /// <summary>The count of this interface's ticks at an instant. Digits finer than a tick are cut.</summary>
    /// <exception cref="ArgumentOutOfRangeException">The clock cannot state that instant.</exception>
    public ulong ToTicks(Timestamp time) =>
        TryToTicks(time) ?? throw new ArgumentOutOfRangeException(nameof(time), $"The time {time} is out of range for this interface's clock.");

    /// <summary>The name, or else the index, and the link type.</summary>
    public override string ToString() => $"{Name ?? $"interface {Index}"} ({LinkTypes.NameOf(LinkType)})";

    internal ulong? TryToTicks(Timestamp time) => Resolution.ToTicks(time.UnixNanoseconds - _offsetNanoseconds);

    /// <summary>Null outside the years 1970 to 2262.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal long? ToUnixNanoseconds(ulong ticks) =>
        ticks < _quickTicks ? (long)(ticks * NanosecondsPerTick) : ToAnyTimestamp(ticks).UnixNanoseconds is var time && (UInt128)time <= long.MaxValue ? (long)time : null;

    private Timestamp ToAnyTimestamp(ulong ticks) =>
        new((Int128)(NanosecondsPerTick != 0 ? Math.BigMul(ticks, NanosecondsPerTick) : Resolution.ToNanoseconds(ticks)) + _offsetNanoseconds);

    private static OptionList Combine(string? name, TimestampResolution? resolution, IEnumerable<PcapNgOption> options)
    {
        List<PcapNgOption> all = [.. options];
        if (resolution is not null || !all.Exists(InterfaceOptions.Resolution.Matches))
        {
            all.RemoveAll(InterfaceOptions.Resolution.Matches);
            if (resolution != TimestampResolution.Microseconds)
                all.Insert(0, InterfaceOptions.Resolution.Create(resolution ?? TimestampResolution.Nanoseconds));
        }

        if (name is not null)
        {
            all.RemoveAll(InterfaceOptions.Name.Matches);
            all.Insert(0, InterfaceOptions.Name.Create(name));
        }

        return new OptionList(all, BlockType.InterfaceDescription);
    }
}
