using System.Diagnostics.CodeAnalysis;
using System.Net;
using System.Runtime.CompilerServices;
using Capstan.Decoding;

namespace Capstan;

public ref partial struct PacketBuilder
{
    private const byte IPv4Length = 4, IPv6Length = 16;
    private const uint UsualHops = 64, DontFragment = 0x4000;

    /// <summary>Adds an IPv4 header: first of all, behind Ethernet, as a tunnel's inner packet, or as the one that an ICMP error quotes.</summary>
    [UnscopedRef]
    public ref PacketBuilder IPv4(scoped ReadOnlySpan<byte> source, scoped ReadOnlySpan<byte> destination)
    {
        CheckAddress(source, IPv4Length);
        CheckAddress(destination, IPv4Length);
        Span<byte> header = AddIP(Layer.IPv4, IPv4Header.FixedLength);
        Write32(header, 0, 0x4500_0000);
        Write32(header, 4, DontFragment);
        Write32(header, 8, UsualHops << 24);
        source[..IPv4Length].CopyTo(header[12..]);
        destination[..IPv4Length].CopyTo(header[16..]);
        _optionsStart = _optionsEnd = _length;
        return ref this;
    }

    /// <inheritdoc cref="IPv4(ReadOnlySpan{byte}, ReadOnlySpan{byte})"/>
    [UnscopedRef]
    public ref PacketBuilder IPv4(IPAddress source, IPAddress destination)
    {
        IPv4(BytesOf(source, stackalloc byte[IPv6Length]), BytesOf(destination, stackalloc byte[IPv6Length]));
        return ref this;
    }

    /// <summary>Adds an option to the IPv4 header. Its length and the header's padding are filled in. Types 0 and 1 have no data.</summary>
    [UnscopedRef]
    public ref PacketBuilder IPv4Option(byte type, scoped ReadOnlySpan<byte> data = default)
    {
        Follow(Layer.IPv4, "IPv4Option");
        _buffer[LastIP] = (byte)(0x40 | AddOption(type, data));
        return ref this;
    }

    /// <summary>Adds an IPv6 header, wherever one of IPv4 could stand.</summary>
    [UnscopedRef]
    public ref PacketBuilder IPv6(scoped ReadOnlySpan<byte> source, scoped ReadOnlySpan<byte> destination)
    {
        CheckAddress(source, IPv6Length);
        CheckAddress(destination, IPv6Length);
        Span<byte> header = AddIP(Layer.IPv6, IPv6Header.Length);
        Write32(header, 0, 0x6000_0000);
        Write32(header, 4, UsualHops);
        source[..IPv6Length].CopyTo(header[8..]);
        destination[..IPv6Length].CopyTo(header[24..]);
        return ref this;
    }

    /// <inheritdoc cref="IPv6(ReadOnlySpan{byte}, ReadOnlySpan{byte})"/>
    [UnscopedRef]
    public ref PacketBuilder IPv6(IPAddress source, IPAddress destination)
    {
        IPv6(BytesOf(source, stackalloc byte[IPv6Length]), BytesOf(destination, stackalloc byte[IPv6Length]));
        return ref this;
    }

    /// <summary>Sets the IPv4 header's time to live, or the IPv6 header's hop limit. It is 64 otherwise.</summary>
    [UnscopedRef]
    public ref PacketBuilder TimeToLive(byte hops)
    {
        Follow(Layer.IP, "TimeToLive");
        _buffer[LastIP + (_last == Layer.IPv4 ? 8 : 7)] = hops;
        return ref this;
    }

    /// <summary>Sets the IP header's six bits of DSCP, above the two of ECN.</summary>
    [UnscopedRef]
    public ref PacketBuilder TrafficClass(byte value)
    {
        Follow(Layer.IP, "TrafficClass");
        SetBits(_last == Layer.IPv4 ? 16 : 20, 0xFF, value);
        return ref this;
    }

    /// <summary>Sets the IPv4 header's identification, and whether routers must not split the packet. They are 0 and true otherwise.</summary>
    [UnscopedRef]
    public ref PacketBuilder Identification(ushort number, bool dontFragment = true)
    {
        Follow(Layer.IPv4, "Identification");
        Write32(_buffer, LastIP + 4, ((uint)number << 16) | (dontFragment ? DontFragment : 0));
        return ref this;
    }

    /// <summary>Sets the IPv6 header's flow label, a number of 20 bits.</summary>
    [UnscopedRef]
    public ref PacketBuilder FlowLabel(int label)
    {
        Follow(Layer.IPv6, "FlowLabel");
        ArgumentOutOfRangeException.ThrowIfNegative(label);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(label, 0xF_FFFF);
        SetBits(0, 0xF_FFFF, (uint)label);
        return ref this;
    }

    /// <summary>Sets the IP protocol for a header that the builder does not know, such as 47 for GRE. Its bytes follow, with any checksum of their own.</summary>
    [UnscopedRef]
    public ref PacketBuilder Protocol(byte number)
    {
        Follow(Layer.IP, "Protocol");
        AddOnIP(number, 0, Layer.Bytes);
        return ref this;
    }

    private static Span<byte> BytesOf(IPAddress address, Span<byte> room, [CallerArgumentExpression(nameof(address))] string? name = null)
    {
        ArgumentNullException.ThrowIfNull(address, name);
        address.TryWriteBytes(room, out int length);
        return room[..length];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void CheckAddress(ReadOnlySpan<byte> address, int length, [CallerArgumentExpression(nameof(address))] string? name = null)
    {
        if (address.Length != length)
            throw WrongAddress(address.Length, length, name);
    }

    private static ArgumentException WrongAddress(int length, int needed, string? name)
    {
        static string Kind(int length) => length switch
        {
            IPv4Length => "an IPv4 address of 4 bytes",
            MacLength => "a MAC address of 6 bytes",
            IPv6Length => "an IPv6 address of 16 bytes",
            _ => $"{length} bytes",
        };

        return new($"The header needs {Kind(needed)}, and was given {Kind(length)}.", name);
    }

    /// <summary>Changes a field in the IP header's first word.</summary>
    private readonly void SetBits(int shift, uint mask, uint value) =>
        Write32(_buffer, LastIP, (ByteOrder.BigEndian.ReadUInt32(_buffer, LastIP) & ~(mask << shift)) | (value << shift));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<byte> AddIP(Layer layer, int length)
    {
        bool isVersion4 = layer == Layer.IPv4;
        if (_last != Layer.Nothing)
            Follow(Layer.Link | Layer.IP | Layer.Udp | Layer.Icmp | Layer.Bytes, isVersion4 ? "IPv4" : "IPv6");
        if (_ipCount == MostIPLayers)
            throw new InvalidOperationException("A builder nests at most 8 IP headers. Give a deeper packet as the payload.");

        Span<byte> header = _last == Layer.Link ? AddOnLink(isVersion4 ? EtherTypes.IPv4 : EtherTypes.IPv6, length, layer)
            : (_last & Layer.IP) != 0 ? AddOnIP(isVersion4 ? (byte)4 : (byte)41, length, layer)
            : Add(length, layer);
        _ipStarts[_ipCount++] = _length - length;
        return header;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<byte> AddOnIP(byte protocol, int length, Layer layer)
    {
        int field = LastIP + (_last == Layer.IPv4 ? 9 : 6);
        Span<byte> header = Add(length, layer);
        _buffer[field] = protocol;
        return header;
    }
}
