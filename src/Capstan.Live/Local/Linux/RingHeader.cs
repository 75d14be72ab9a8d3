using System.Runtime.InteropServices;

namespace Capstan.Live.Local.Linux;

/// <summary>What the kernel puts before each packet in the ring: <c>tpacket3_hdr</c>, then <c>sockaddr_ll</c>.</summary>
[StructLayout(LayoutKind.Explicit, Size = 68)]
internal readonly struct RingHeader
{
    public const byte Outgoing = 4;
    private const uint HasTag = 0x10, HasTagType = 0x40;

    [FieldOffset(0)] public readonly int Next;
    [FieldOffset(4)] public readonly uint Seconds;
    [FieldOffset(8)] public readonly uint Nanoseconds;
    [FieldOffset(12)] public readonly int CapturedLength;
    [FieldOffset(16)] public readonly uint Length;
    [FieldOffset(20)] public readonly uint Status;
    [FieldOffset(24)] public readonly ushort DataOffset;
    [FieldOffset(32)] public readonly uint TagControl;
    [FieldOffset(36)] public readonly ushort TagType;

    /// <summary>In network byte order.</summary>
    [FieldOffset(50)] public readonly ushort Protocol;
    [FieldOffset(52)] public readonly uint InterfaceIndex;
    [FieldOffset(56)] public readonly ushort Hardware;
    [FieldOffset(58)] public readonly byte PacketType;
    [FieldOffset(59)] public readonly byte AddressLength;
    [FieldOffset(60)] public readonly ulong Address;

    /// <summary>From the same facts in a frame: <c>tpacket2_hdr</c>, then <c>sockaddr_ll</c>.</summary>
    public RingHeader(ReadOnlySpan<byte> frame)
    {
        (Status, Length, CapturedLength) = (MemoryMarshal.Read<uint>(frame), MemoryMarshal.Read<uint>(frame[4..]), MemoryMarshal.Read<int>(frame[8..]));
        (DataOffset, Seconds, Nanoseconds) = (MemoryMarshal.Read<ushort>(frame[12..]), MemoryMarshal.Read<uint>(frame[16..]), MemoryMarshal.Read<uint>(frame[20..]));
        (TagControl, TagType) = (MemoryMarshal.Read<ushort>(frame[24..]), MemoryMarshal.Read<ushort>(frame[26..]));
        (Protocol, InterfaceIndex) = (MemoryMarshal.Read<ushort>(frame[34..]), MemoryMarshal.Read<uint>(frame[36..]));
        (Hardware, PacketType, AddressLength, Address) = (MemoryMarshal.Read<ushort>(frame[40..]), frame[42], frame[43], MemoryMarshal.Read<ulong>(frame[44..]));
    }

    public ulong Ticks => (Seconds * 1_000_000_000ul) + Nanoseconds;

    public bool IsTagged => (Status & HasTag) != 0 || TagControl != 0;

    /// <summary>The VLAN tag that the kernel took out, as it was on the wire.</summary>
    public uint Tag => ((TagType != 0 || (Status & HasTagType) != 0 ? TagType : 0x8100u) << 16) | (ushort)TagControl;
}
