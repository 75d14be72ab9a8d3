using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Capstan.Building;
using Capstan.Decoding;

namespace Capstan;

/// <summary>Writes a packet into a span, from its outermost header in. It fills in types, lengths and checksums, and allocates nothing.</summary>
/// <remarks>
/// Each call changes the builder and returns it. A header that cannot follow the last one throws <see cref="InvalidOperationException"/>.
/// A wrong address, a buffer that is too short and a packet that is too long for IP throw <see cref="ArgumentException"/>.
/// </remarks>
/// <example><code>
/// static int Write(Span&lt;byte&gt; buffer) => new PacketBuilder(buffer)
///     .Ethernet([2, 0, 0, 0, 0, 1], [2, 0, 0, 0, 0, 2])
///     .IPv4([192, 0, 2, 1], [192, 0, 2, 2])
///     .Udp(50_000, 7)
///     .Build("hello"u8).Length;
/// bytes += Write(new byte[1514]);
/// </code></example>
public ref partial struct PacketBuilder
{
    private const int MostIPLayers = 8, LongestOptions = 40;

    private readonly Span<byte> _buffer;
    private IPStarts _ipStarts;
    private int _ipCount, _length;

    /// <summary>A bit for each IP layer whose transport header is ours. What the caller gave as bytes is never changed.</summary>
    private int _ownTransports;

    /// <summary>Where the last IPv4 or TCP header's options start, and where they end without padding.</summary>
    private int _optionsStart, _optionsEnd;
    private Layer _last;

    /// <summary>Starts a packet at the first byte of a buffer, which need not be cleared. Begin with Ethernet, or with IP for a raw IP packet.</summary>
    public PacketBuilder(Span<byte> buffer) => _buffer = buffer;

    [Flags]
    private enum Layer
    {
        Nothing = 0,
        Link = 1,
        IPv4 = 2,
        IPv6 = 4,
        Arp = 8,
        Icmp = 16,
        Udp = 32,
        Tcp = 64,
        Bytes = 128,
        IP = IPv4 | IPv6,
        Carrier = Arp | Icmp | Udp | Tcp | Bytes,
    }

    /// <summary>The length of the headers so far, which is where the payload starts.</summary>
    public readonly int HeaderLength => _length;

    /// <summary>The rest of the buffer, in which to write a payload for <see cref="BuildInPlace"/>. Adding a header touches no byte behind it.</summary>
    public readonly Span<byte> PayloadSpace => _buffer[_length..];

    private readonly int LastIP => _ipStarts[_ipCount - 1];

    /// <summary>Adds bytes as they are, such as a tunnel's header. Ethernet or IP can follow.</summary>
    [UnscopedRef]
    public ref PacketBuilder Bytes(scoped ReadOnlySpan<byte> bytes)
    {
        if (_last != Layer.Nothing)
            Follow(Layer.Carrier, "Bytes");
        bytes.CopyTo(Add(bytes.Length, Layer.Bytes));
        return ref this;
    }

    /// <summary>Copies the payload behind the headers, and returns the finished packet. A short Ethernet frame is not padded.</summary>
    /// <remarks>The builder stays as it is, so a second call puts another payload behind the same headers.</remarks>
    public readonly Span<byte> Build(scoped ReadOnlySpan<byte> payload = default)
    {
        Span<byte> packet = Measure(payload.Length);
        payload.CopyTo(packet[_length..]);
        Finish(packet);
        return packet;
    }

    /// <summary>Returns the finished packet, whose payload is already at the start of <see cref="PayloadSpace"/>.</summary>
    public readonly Span<byte> BuildInPlace(int payloadLength)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(payloadLength);
        Span<byte> packet = Measure(payloadLength);
        Finish(packet);
        return packet;
    }

    private static void Write(Span<byte> header, int offset, int value) => BinaryPrimitives.WriteUInt16BigEndian(header[offset..], (ushort)value);

    private static void Write32(Span<byte> header, int offset, uint value) => BinaryPrimitives.WriteUInt32BigEndian(header[offset..], value);

    private static ArgumentException TooShort(long needed, int present) => new($"The packet needs at least {needed} bytes, and the buffer has {present}.");

    private static ArgumentException TooLong(long length) => new($"The packet is too long for IP: its length field would be {length}, and holds at most 65535.");

    private static InvalidOperationException OutOfOrder(string next, Layer last) => new(last switch
    {
        Layer.Nothing => $"{next} cannot come first. Start with Ethernet, IPv4 or IPv6.",
        Layer.Link => $"{next} cannot follow Ethernet or a VLAN tag. Add Vlan, Arp, IPv4, IPv6 or EtherType.",
        Layer.IPv4 or Layer.IPv6 => $"{next} cannot follow {last}. Add Udp, Tcp, {(last == Layer.IPv4 ? "Icmp" : "IcmpV6")}, an inner IP header or Protocol.",
        _ => $"{next} cannot follow {last}.",
    });

    private readonly Span<byte> Measure(int payloadLength)
    {
        Follow(Layer.Carrier, "The payload");
        long length = (long)_length + payloadLength;

        // What fits the outermost IP header fits those inside it.
        if (_ipCount > 0 && length - _ipStarts[0] - (_buffer[_ipStarts[0]] >> 4 == 6 ? IPv6Header.Length : 0) is > ushort.MaxValue and long stated)
            throw TooLong(stated);
        return length <= _buffer.Length ? _buffer[..(int)length] : throw TooShort(length, _buffer.Length);
    }

    /// <summary>From the inside out, since an outer checksum covers the inner ones.</summary>
    private readonly void Finish(Span<byte> packet)
    {
        for (int index = _ipCount - 1; index >= 0; index--)
        {
            int start = _ipStarts[index];
            Span<byte> ip = packet[start..];
            bool isVersion4 = ip[0] >> 4 == 4;
            var layer = new IPLayer(start, start + (isVersion4 ? new IPv4Header(ip).HeaderLength : IPv6Header.Length), packet.Length, ip[isVersion4 ? 9 : 6]);
            Write(ip, isVersion4 ? 2 : 4, isVersion4 ? ip.Length : ip.Length - IPv6Header.Length);
            if ((_ownTransports & (1 << index)) != 0)
            {
                if (layer.Protocol == IPProtocols.Udp)
                    Write(packet, layer.Upper + 4, packet.Length - layer.Upper);
                LayerChecksums.ComputeUpper(packet, layer);
            }

            LayerChecksums.ComputeHeader(packet, layer);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void Follow(Layer allowed, string next)
    {
        if ((_last & allowed) == 0)
            throw OutOfOrder(next, _last);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<byte> Add(int length, Layer layer)
    {
        if (length > _buffer.Length - _length)
            throw TooShort((long)_length + length, _buffer.Length);

        Span<byte> header = _buffer.Slice(_length, length);
        _length += length;
        _last = layer;
        return header;
    }

    /// <summary>IPv4 and TCP lay their options out alike. Returns the header's new length in words.</summary>
    private int AddOption(byte kind, scoped ReadOnlySpan<byte> data)
    {
        const int FixedLength = 20;
        bool isOneByte = kind <= 1;
        if (isOneByte && !data.IsEmpty)
            throw new ArgumentException($"Option {kind} is a single byte, and has no data.", nameof(data));

        long end = _optionsEnd + (isOneByte ? 1L : 2L + data.Length);
        if (end - _optionsStart > LongestOptions)
            throw new ArgumentException($"The options would take {end - _optionsStart} bytes, and a header holds {LongestOptions}.");

        int padded = Padding.RoundUp((int)end - _optionsStart);
        Add(_optionsStart + padded - _length, _last).Clear();
        _buffer[_optionsEnd] = kind;
        if (!isOneByte)
        {
            _buffer[_optionsEnd + 1] = (byte)(2 + data.Length);
            data.CopyTo(_buffer[(_optionsEnd + 2)..]);
        }

        _optionsEnd = (int)end;
        return (FixedLength + padded) / 4;
    }

    [InlineArray(MostIPLayers)]
    private struct IPStarts
    {
        private int _first;
    }
}
