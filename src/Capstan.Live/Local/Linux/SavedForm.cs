using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Capstan.Live.Local.Linux;

/// <summary>Turns a packet as the kernel gives it into the packet that is saved: with its VLAN tag back, or behind a cooked header.</summary>
internal sealed class SavedForm(LinuxLink link)
{
    private const int TagOffset = 12, TagLength = 4;

    private readonly LinkType _linkType = link.LinkType;
    private readonly int _cookedLength = link.CookedLength;
    private readonly byte[] _buffer = new byte[LiveCaptureOptions.MaxSnapLength + 32];

    /// <summary>The bytes, which are valid until the next call. What was added to them is the difference in length.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Of(scoped in RingHeader header, ReadOnlySpan<byte> data) =>
        _cookedLength > 0 ? Cook(header, data)
        : _linkType == LinkType.Ethernet && header.IsTagged && data.Length >= TagOffset ? Retag(header.Tag, data)
        : _linkType == LinkType.CanSocketCan && data.Length >= 8 ? OrderCan(header, data)
        : data;

    /// <summary>The bytes that the packet had on the wire and the kernel does not count.</summary>
    public int MissingLength(in RingHeader header) => _linkType == LinkType.Ethernet && header.IsTagged ? TagLength : _cookedLength;

    private ReadOnlySpan<byte> Retag(uint tag, ReadOnlySpan<byte> data)
    {
        data[..TagOffset].CopyTo(_buffer);
        ByteOrder.BigEndian.WriteUInt32(_buffer, TagOffset, tag);
        data[TagOffset..].CopyTo(_buffer.AsSpan(TagOffset + TagLength));
        return _buffer.AsSpan(0, data.Length + TagLength);
    }

    private ReadOnlySpan<byte> Cook(scoped in RingHeader header, ReadOnlySpan<byte> data)
    {
        Span<byte> cooked = _buffer.AsSpan(0, _cookedLength + data.Length);
        bool isVersion2 = _linkType == LinkType.LinuxSll2;
        if (isVersion2)
        {
            ByteOrder.BigEndian.WriteUInt16(cooked, 2, 0);
            ByteOrder.BigEndian.WriteUInt32(cooked, 4, header.InterfaceIndex);
            (cooked[10], cooked[11]) = (header.PacketType, header.AddressLength);
        }
        else
        {
            ByteOrder.BigEndian.WriteUInt16(cooked, 0, header.PacketType);
            ByteOrder.BigEndian.WriteUInt16(cooked, 4, header.AddressLength);
        }

        Span<byte> address = cooked.Slice(isVersion2 ? 12 : 6, 8);
        MemoryMarshal.Write(address, header.Address);
        address[Math.Min((int)header.AddressLength, 8)..].Clear();
        ByteOrder.BigEndian.WriteUInt16(cooked, isVersion2 ? 8 : 2, header.Hardware);
        MemoryMarshal.Write(cooked[(isVersion2 ? 0 : 14)..], header.Protocol);
        data.CopyTo(cooked[_cookedLength..]);
        return cooked;
    }

    /// <summary>The kernel has the identifier in its own byte order, and says by the protocol whether a frame is CAN FD.</summary>
    private ReadOnlySpan<byte> OrderCan(scoped in RingHeader header, ReadOnlySpan<byte> data)
    {
        const int Classic = 0x0C, Flexible = 0x0D, FlexibleFlag = 0x04;
        data.CopyTo(_buffer);
        BinaryPrimitives.WriteUInt32BigEndian(_buffer, MemoryMarshal.Read<uint>(data));
        int protocol = (ushort)System.Net.IPAddress.NetworkToHostOrder((short)header.Protocol);
        if (protocol is Classic or Flexible)
            _buffer[5] = (byte)(protocol == Flexible ? _buffer[5] | FlexibleFlag : _buffer[5] & ~FlexibleFlag);
        return _buffer.AsSpan(0, data.Length);
    }
}
