using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Capstan.Building;
using Capstan.Decoding;

namespace Capstan;

public ref partial struct PacketBuilder
{
    /// <summary>Adds a UDP header.</summary>
    [UnscopedRef]
    public ref PacketBuilder Udp(ushort sourcePort, ushort destinationPort)
    {
        Follow(Layer.IP, "Udp");
        Write32(AddTransport(IPProtocols.Udp, UdpHeader.FixedLength, Layer.Udp), 0, ((uint)sourcePort << 16) | destinationPort);
        return ref this;
    }

    /// <summary>Adds a TCP header. Its options follow as calls of their own, and stand in that order.</summary>
    [UnscopedRef]
    public ref PacketBuilder Tcp(
        ushort sourcePort,
        ushort destinationPort,
        TcpControlBits flags,
        uint sequence = 0,
        uint acknowledgment = 0,
        ushort window = ushort.MaxValue,
        ushort urgentPointer = 0)
    {
        Follow(Layer.IP, "Tcp");
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)flags, byte.MaxValue, nameof(flags));
        Span<byte> header = AddTransport(IPProtocols.Tcp, TcpHeader.FixedLength, Layer.Tcp);
        Write32(header, 0, ((uint)sourcePort << 16) | destinationPort);
        Write32(header, 4, sequence);
        Write32(header, 8, acknowledgment);
        Write32(header, 12, 0x5000_0000u | ((uint)flags << 16) | window);
        Write32(header, 16, urgentPointer);
        _optionsStart = _optionsEnd = _length;
        return ref this;
    }

    /// <summary>Adds any option to the TCP header. Its length and the header's padding are filled in. Kinds 0 and 1 have no data.</summary>
    [UnscopedRef]
    public ref PacketBuilder TcpOption(TcpOptionKind kind, scoped ReadOnlySpan<byte> data = default)
    {
        Follow(Layer.Tcp, "A TCP option");
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)kind, byte.MaxValue, nameof(kind));
        _buffer[_optionsStart - TcpHeader.FixedLength + 12] = (byte)(AddOption((byte)kind, data) << 4);
        return ref this;
    }

    /// <summary>Adds the TCP option that states the longest payload that the sender takes.</summary>
    [UnscopedRef]
    public ref PacketBuilder MaximumSegmentSize(ushort size) => ref TcpOption(TcpOptionKind.MaximumSegmentSize, [(byte)(size >> 8), (byte)size]);

    /// <summary>Adds the TCP option that states by how many bits the sender's windows are shifted.</summary>
    [UnscopedRef]
    public ref PacketBuilder WindowScale(byte shift) => ref TcpOption(TcpOptionKind.WindowScale, [shift]);

    /// <summary>Adds the TCP option that allows selective acknowledgments.</summary>
    [UnscopedRef]
    public ref PacketBuilder SackPermitted() => ref TcpOption(TcpOptionKind.SackPermitted);

    /// <summary>Adds a selective acknowledgment to the TCP header.</summary>
    /// <param name="edges">For each of one to four blocks, its first sequence number and the one behind its last.</param>
    [UnscopedRef]
    public ref PacketBuilder Sack(params scoped ReadOnlySpan<uint> edges)
    {
        if (edges.Length is not (2 or 4 or 6 or 8))
            throw new ArgumentException($"One to four blocks have 2, 4, 6 or 8 edges, not {edges.Length}.", nameof(edges));

        Span<byte> data = stackalloc byte[32];
        for (int index = 0; index < edges.Length; index++)
            Write32(data, 4 * index, edges[index]);
        TcpOption(TcpOptionKind.Sack, data[..(4 * edges.Length)]);
        return ref this;
    }

    /// <summary>Adds the TCP option with the sender's clock, and the last value that it had from the other side.</summary>
    [UnscopedRef]
    public ref PacketBuilder Timestamps(uint value, uint echo)
    {
        Span<byte> data = stackalloc byte[8];
        Write32(data, 0, value);
        Write32(data, 4, echo);
        TcpOption(TcpOptionKind.Timestamps, data);
        return ref this;
    }

    /// <summary>Adds the eight bytes of an ICMP header to IPv4.</summary>
    /// <param name="type">The kind of message.</param>
    /// <param name="code">Its variety.</param>
    /// <param name="rest">The four bytes behind the checksum, whose meaning depends on the type.</param>
    [UnscopedRef]
    public ref PacketBuilder Icmp(byte type, byte code = 0, uint rest = 0)
    {
        Follow(Layer.IPv4, "Icmp");
        AddIcmp(LayerChecksums.Icmp, type, code, rest);
        return ref this;
    }

    /// <summary>Adds the first eight bytes of an ICMPv6 message to IPv6.</summary>
    /// <inheritdoc cref="Icmp" path="/param"/>
    [UnscopedRef]
    public ref PacketBuilder IcmpV6(byte type, byte code = 0, uint rest = 0)
    {
        Follow(Layer.IPv6, "IcmpV6");
        AddIcmp(LayerChecksums.IcmpV6, type, code, rest);
        return ref this;
    }

    /// <summary>Adds the header of a ping or its reply: ICMP to IPv4, and ICMPv6 to IPv6.</summary>
    [UnscopedRef]
    public ref PacketBuilder Echo(ushort identifier, ushort sequence, bool isReply = false)
    {
        Follow(Layer.IP, "Echo");
        uint rest = ((uint)identifier << 16) | sequence;
        return ref _last == Layer.IPv4 ? ref Icmp(isReply ? (byte)0 : (byte)8, 0, rest) : ref IcmpV6(isReply ? (byte)129 : (byte)128, 0, rest);
    }

    private void AddIcmp(byte protocol, byte type, byte code, uint rest)
    {
        Span<byte> header = AddTransport(protocol, 8, Layer.Icmp);
        (header[0], header[1]) = (type, code);
        Write32(header, 4, rest);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<byte> AddTransport(byte protocol, int length, Layer layer)
    {
        Span<byte> header = AddOnIP(protocol, length, layer);
        _ownTransports |= 1 << (_ipCount - 1);
        return header;
    }
}
