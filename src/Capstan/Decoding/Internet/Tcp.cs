using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace Capstan.Decoding;

/// <summary>The control bits of a TCP segment.</summary>
[Flags]
public enum TcpControlBits
{
    /// <summary>No bit.</summary>
    None = 0,

    /// <summary>The sender has no more data.</summary>
    Fin = 0x01,

    /// <summary>Opens a connection.</summary>
    Syn = 0x02,

    /// <summary>Aborts the connection.</summary>
    Reset = 0x04,

    /// <summary>Deliver the data now.</summary>
    Push = 0x08,

    /// <summary>The acknowledgment number counts.</summary>
    Ack = 0x10,

    /// <summary>The urgent pointer counts.</summary>
    Urgent = 0x20,

    /// <summary>Echoes a congestion mark.</summary>
    Ece = 0x40,

    /// <summary>The congestion window was reduced.</summary>
    Cwr = 0x80,
}

/// <summary>A TCP header, borrowed from its packet.</summary>
public readonly ref struct TcpHeader
{
    internal const int FixedLength = 20;

    private readonly ReadOnlySpan<byte> _bytes;

    internal TcpHeader(ReadOnlySpan<byte> bytes) => _bytes = bytes;

    /// <summary>The sender's port.</summary>
    public ushort SourcePort => BinaryPrimitives.ReadUInt16BigEndian(_bytes);

    /// <summary>The receiver's port.</summary>
    public ushort DestinationPort => BinaryPrimitives.ReadUInt16BigEndian(_bytes[2..]);

    /// <summary>The sequence number as sent, not relative to the connection's start.</summary>
    public uint Sequence => BinaryPrimitives.ReadUInt32BigEndian(_bytes[4..]);

    /// <summary>The next sequence number that the sender expects.</summary>
    public uint Acknowledgment => BinaryPrimitives.ReadUInt32BigEndian(_bytes[8..]);

    /// <summary>Its length in bytes, with options.</summary>
    public int HeaderLength => 4 * (_bytes[12] >> 4);

    /// <summary>SYN, ACK and the others.</summary>
    public TcpControlBits Flags => (TcpControlBits)_bytes[13];

    /// <summary>The receive window, before scaling.</summary>
    public ushort Window => BinaryPrimitives.ReadUInt16BigEndian(_bytes[14..]);

    /// <summary>The checksum as stored.</summary>
    public ushort Checksum => BinaryPrimitives.ReadUInt16BigEndian(_bytes[16..]);

    /// <summary>Where urgent data ends.</summary>
    public ushort UrgentPointer => BinaryPrimitives.ReadUInt16BigEndian(_bytes[18..]);

    /// <summary>The options, as far as they were captured.</summary>
    public ReadOnlySpan<byte> Options => _bytes[FixedLength..Math.Clamp(HeaderLength, FixedLength, _bytes.Length)];

    /// <summary>The longest payload that the sender takes, if an option states it.</summary>
    public ushort? MaximumSegmentSize => Find(TcpOptionKind.MaximumSegmentSize) is [var high, var low] ? (ushort)((high << 8) | low) : null;

    /// <summary>By how many bits the sender's later windows are shifted, if an option states it.</summary>
    public byte? WindowScale => Find(TcpOptionKind.WindowScale) is [var shift] ? shift : null;

    /// <summary>Gets the sender's clock and its echo of the other side's, if an option states them.</summary>
    public bool TryGetTimestamps(out uint value, out uint echo)
    {
        ReadOnlySpan<byte> data = Find(TcpOptionKind.Timestamps);
        (value, echo) = data.Length == 8 ? (BinaryPrimitives.ReadUInt32BigEndian(data), BinaryPrimitives.ReadUInt32BigEndian(data[4..])) : (0, 0);
        return data.Length == 8;
    }

    /// <summary>The options one by one, for <c>foreach</c>.</summary>
    public TcpOptionEnumerator EnumerateOptions() => new(Options);

    private ReadOnlySpan<byte> Find(TcpOptionKind kind)
    {
        foreach (TcpOption option in EnumerateOptions())
        {
            if (option.Kind == kind)
                return option.Data;
        }

        return default;
    }
}

internal static class Tcp
{
    private const string OptionKinds = "end|no-op|maximum segment size|window scale|SACK permitted|SACK|8=timestamps|19=MD5 signature|28=user timeout|authentication|multipath|34=fast open";

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("tcp");
        IPProtocols.PeekPorts(ref packet);
        int start = packet.Position;
        var header = new TcpHeader(packet.Take(TcpHeader.FixedLength));
        if (!packet.IsOk)
            return null;

        packet.Found.Transport = start;
        if (packet.WantsFields)
            Describe(ref packet, header, start + header.HeaderLength);
        if (header.HeaderLength < TcpHeader.FixedLength)
            return packet.Malformed("the header length is below 20");
        packet.SkipTo(start + header.HeaderLength);
        return null;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Describe(ref Dissector packet, TcpHeader header, int end)
    {
        packet.Note("sequence", header.Sequence);
        packet.Note("acknowledgment", header.Acknowledgment);
        packet.Note("headerLength", (uint)header.HeaderLength);
        packet.NoteHex("flags", (uint)header.Flags, 2);
        packet.BitsOf((uint)header.Flags).Flags("fin", "syn", "rst", "psh", "ack", "urg", "ece", "cwr");
        packet.Note("window", header.Window);
        packet.NoteHex("checksum", header.Checksum, 4);
        packet.Note("urgentPointer", header.UrgentPointer);

        // A copy of the cursor reads the options, so that a bad one changes nothing but the listing.
        Dissector options = packet;
        options.Limit(end - packet.Position);
        while (options.Peek() > 0 && (options.Peek() == 1 || (options.Peek(1) >= 2 && options.Peek(1) <= options.Remaining)))
            DescribeOption(ref options);
    }

    private static void DescribeOption(ref Dissector options)
    {
        if (options.Peek() == 1)
        {
            options.Skip(1);
            return;
        }

        options.BeginItem("options");
        switch (options.UInt8("kind", OptionKinds), options.UInt8() - 2)
        {
            case (2, 2):
                options.UInt16("size");
                break;
            case (3, 1):
                options.UInt8("shift");
                break;
            case (5, uint length) when length % 8 == 0:
                for (; length > 0; length -= 8)
                {
                    options.BeginItem("blocks");
                    options.UInt32("left");
                    options.UInt32("right");
                    options.EndGroup();
                }

                break;
            case (8, 8):
                options.UInt32("value");
                options.UInt32("echo");
                break;
            case (_, > 0 and uint length):
                options.Bytes("data", length);
                break;
        }

        options.EndGroup();
    }
}
