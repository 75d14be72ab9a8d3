using System.Diagnostics.CodeAnalysis;
using System.Net;
using Capstan.Decoding;

namespace Capstan;

public ref partial struct PacketBuilder
{
    private const int MacLength = 6;

    /// <summary>Adds an Ethernet header: first of all, or behind the <see cref="Bytes"/> of a tunnel. Each address has six bytes.</summary>
    [UnscopedRef]
    public ref PacketBuilder Ethernet(scoped ReadOnlySpan<byte> source, scoped ReadOnlySpan<byte> destination)
    {
        if (_last != Layer.Nothing)
            Follow(Layer.Bytes, "Ethernet");
        CheckAddress(source, MacLength);
        CheckAddress(destination, MacLength);
        Span<byte> header = Add(EthernetHeader.Length, Layer.Link);
        destination[..MacLength].CopyTo(header);
        source[..MacLength].CopyTo(header[MacLength..]);
        return ref this;
    }

    /// <summary>Adds a VLAN tag. Call it again for a tag inside this one.</summary>
    /// <param name="id">0 to 4095.</param>
    /// <param name="priority">0 to 7.</param>
    /// <param name="isService">Whether it is a provider's tag of 802.1ad, with the type 0x88A8 in place of 0x8100.</param>
    [UnscopedRef]
    public ref PacketBuilder Vlan(int id, int priority = 0, bool isService = false)
    {
        Follow(Layer.Link, "Vlan");
        ArgumentOutOfRangeException.ThrowIfNegative(id);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(id, 4095);
        ArgumentOutOfRangeException.ThrowIfNegative(priority);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(priority, 7);
        Write(AddOnLink(isService ? 0x88A8 : EtherTypes.Vlan, 4, Layer.Link), 0, (priority << 13) | id);
        return ref this;
    }

    /// <summary>Sets the Ethernet type for a protocol that the builder does not know. Its bytes follow.</summary>
    [UnscopedRef]
    public ref PacketBuilder EtherType(ushort type)
    {
        Follow(Layer.Link, "EtherType");
        AddOnLink(type, 0, Layer.Bytes);
        return ref this;
    }

    /// <summary>Adds an ARP packet for IPv4 on Ethernet. A request's target hardware address is six zeros.</summary>
    [UnscopedRef]
    public ref PacketBuilder Arp(
        ArpOperation operation,
        scoped ReadOnlySpan<byte> senderHardware,
        scoped ReadOnlySpan<byte> senderAddress,
        scoped ReadOnlySpan<byte> targetHardware,
        scoped ReadOnlySpan<byte> targetAddress)
    {
        Follow(Layer.Link, "Arp");
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)operation, ushort.MaxValue, nameof(operation));
        CheckAddress(senderHardware, MacLength);
        CheckAddress(senderAddress, IPv4Length);
        CheckAddress(targetHardware, MacLength);
        CheckAddress(targetAddress, IPv4Length);
        Span<byte> header = AddOnLink(operation is ArpOperation.ReverseRequest or ArpOperation.ReverseReply ? 0x8035u : 0x0806u, 28, Layer.Arp);
        Write(header, 0, 1);
        Write(header, 2, (int)EtherTypes.IPv4);
        (header[4], header[5]) = (MacLength, IPv4Length);
        Write(header, 6, (int)operation);
        senderHardware.CopyTo(header[8..]);
        senderAddress.CopyTo(header[14..]);
        targetHardware.CopyTo(header[18..]);
        targetAddress.CopyTo(header[24..]);
        return ref this;
    }

    /// <inheritdoc cref="Arp(ArpOperation, ReadOnlySpan{byte}, ReadOnlySpan{byte}, ReadOnlySpan{byte}, ReadOnlySpan{byte})"/>
    [UnscopedRef]
    public ref PacketBuilder Arp(
        ArpOperation operation, scoped ReadOnlySpan<byte> senderHardware, IPAddress senderAddress, scoped ReadOnlySpan<byte> targetHardware, IPAddress targetAddress)
    {
        Arp(operation, senderHardware, BytesOf(senderAddress, stackalloc byte[IPv6Length]), targetHardware, BytesOf(targetAddress, stackalloc byte[IPv6Length]));
        return ref this;
    }

    /// <summary>Ethernet and a tag both end with the type of what follows.</summary>
    private Span<byte> AddOnLink(uint type, int length, Layer layer)
    {
        int field = _length - 2;
        Span<byte> header = Add(length, layer);
        Write(_buffer, field, (int)type);
        return header;
    }
}
