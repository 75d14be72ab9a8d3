using System.Runtime.CompilerServices;
using Capstan.Decoding;
using Capstan.Decoding.Fragments;
using Capstan.Decoding.Names;

namespace Capstan.Flows.Tracking;

internal enum FactKind : byte
{
    NotIP,

    /// <summary>It waits for the rest of its datagram.</summary>
    Fragment,

    /// <summary>Too little of its TCP or UDP header was captured.</summary>
    CutHeader,

    /// <summary>It has no stream.</summary>
    Counted,
    Tcp,
    Udp,
}

/// <summary>What following a flow needs of one packet.</summary>
internal struct FlowFact
{
    public ConversationKey Key;

    /// <summary>In nanoseconds since 1970, or <see cref="Flow.NoTime"/>.</summary>
    public long Time;
    public uint WireLength, Sequence, Acknowledgment;

    /// <summary>Where the payload starts, how much of it was captured, and how much was sent.</summary>
    public int Start, Captured, Sent;
    public FactKind Kind;
    public byte Flags;
    public bool IsReversed, IsWindowZero, MayHaveName;

    public readonly int Index => IsReversed ? 1 : 0;

    public readonly (ushort From, ushort To) Ports => IsReversed ? (Key.SecondPort, Key.FirstPort) : (Key.FirstPort, Key.SecondPort);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool Has(TcpControlBits bits) => (Flags & (int)bits) != 0;

    /// <summary>Sets all but the time and the length on the wire. A first fragment is taken for a packet that was cut.</summary>
    /// <param name="decoded">The packet.</param>
    /// <param name="origin">Where its bytes start in the buffer that <see cref="Start"/> is for.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Describe(in DecodedPacket decoded, int origin)
    {
        Landmarks found = decoded.Found;
        ReadOnlySpan<byte> data = decoded.Data;
        Key = ConversationKey.Of(data, found, out IsReversed);
        int start;

        // A snap length of 68, once tcpdump's, leaves IPv6 just the part of the header up to the flags.
        const int FlagsEnd = 14, WindowEnd = 16;
        int end = Math.Min(data.Length, found.IPEnd), captured = found is { HasPorts: true, Protocol: IPProtocols.Tcp } ? end - found.Upper : 0;
        if (captured >= FlagsEnd && new TcpHeader(data[found.Upper..]) is { HeaderLength: >= TcpHeader.FixedLength } tcp)
        {
            (Kind, Flags, IsWindowZero) = (FactKind.Tcp, (byte)tcp.Flags, captured >= WindowEnd && tcp.Window == 0);
            (Sequence, Acknowledgment) = (tcp.Sequence, tcp.Acknowledgment);
            start = found.Upper + tcp.HeaderLength;
            Sent = Math.Max(0, found.IPEnd - start);
        }
        else if (decoded.TryGetUdp(out UdpHeader udp))
        {
            (Kind, start) = (FactKind.Udp, found.Transport + UdpHeader.FixedLength);
            Sent = Math.Max(0, udp.Length == 0 ? found.IPEnd - start : udp.Length - UdpHeader.FixedLength);
        }
        else
        {
            DescribeOther(data, found);
            return;
        }

        start = Math.Min(start, end);
        (Start, Captured) = (origin + start, Math.Min(Sent, end - start));
        MayHaveName = Captured > 0 && NameScanner.MayStart(Kind == FactKind.Tcp, found.SourcePort, found.DestinationPort, data.Slice(start, Captured));
    }

    /// <summary>The same without the decoders, for a frame that <see cref="ConversationKey.TryOfPlainFrame"/> takes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryDescribePlain(ReadOnlySpan<byte> frame, int origin, TunnelPorts? tunnels)
    {
        const int Transport = EthernetHeader.Length + IPv4Header.FixedLength;
        if (!ConversationKey.TryOfPlainFrame(frame, out Key, out IsReversed))
            return false;

        int end = EthernetHeader.Length + new IPv4Header(frame[EthernetHeader.Length..]).TotalLength, start;
        if (end > frame.Length || end < Transport + (Key.Protocol == IPProtocols.Tcp ? TcpHeader.FixedLength : UdpHeader.FixedLength))
            return false;

        var udp = new UdpHeader(frame[Transport..]);
        if (Key.Protocol == IPProtocols.Tcp)
        {
            var tcp = new TcpHeader(frame[Transport..]);
            (Kind, Flags, IsWindowZero) = (FactKind.Tcp, (byte)tcp.Flags, tcp.Window == 0);
            (Sequence, Acknowledgment, start) = (tcp.Sequence, tcp.Acknowledgment, Transport + tcp.HeaderLength);
            if (start < Transport + TcpHeader.FixedLength || start > end)
                return false;
        }
        else
        {
            (Kind, start) = (FactKind.Udp, Transport + UdpHeader.FixedLength);
            if (udp.Length != end - Transport || tunnels?.HasEither(udp.SourcePort, udp.DestinationPort) == true)
                return false;
        }

        (Start, Captured, Sent) = (origin + start, end - start, end - start);
        MayHaveName = end > start && NameScanner.MayStart(Kind == FactKind.Tcp, udp.SourcePort, udp.DestinationPort, frame[start..end]);
        return true;
    }

    private void DescribeOther(ReadOnlySpan<byte> data, in Landmarks found)
    {
        bool hasStream = found is { Upper: >= 0, Protocol: IPProtocols.Tcp or IPProtocols.Udp };
        (Kind, Start, Captured, Sent) = (found.IP < 0 ? FactKind.NotIP : hasStream ? FactKind.CutHeader : FactKind.Counted, 0, 0, 0);
        if (IcmpFlows.IsIcmp(Key) && found.Upper >= 0 && found.Upper + 2 <= Math.Min(data.Length, found.IPEnd))
            Key = IcmpFlows.WithMessage(Key, data[found.Upper], data[found.Upper + 1], ref IsReversed);
    }
}

/// <summary>The facts of a batch, which any core can work out.</summary>
internal sealed class FlowFacts
{
    private readonly FlowFact[] _facts = new FlowFact[PacketBatch.Capacity];
    private readonly uint[] _hashes = new uint[PacketBatch.Capacity];
    private int _count;

    public ReadOnlySpan<FlowFact> Facts => _facts.AsSpan(0, _count);

    public ReadOnlySpan<uint> Hashes => _hashes.AsSpan(0, _count);

    public static long TimeOf(in PacketView packet) => packet.HasTimestamp ? packet.Interface.ToUnixNanoseconds(packet.Ticks) ?? Flow.NoTime : Flow.NoTime;

    public void Fill(PacketBatch batch, TunnelPorts? tunnels)
    {
        ReadOnlySpan<PacketRecord> records = batch.Records;
        (byte[] buffer, _count) = (batch.Buffer, records.Length);
        for (int index = 0; index < records.Length; index++)
        {
            ref readonly PacketRecord record = ref records[index];
            ref FlowFact fact = ref _facts[index];
            CaptureInterface source = batch.Interfaces[record.Interface];
            fact.Time = record.Kind == RecordKind.Simple ? Flow.NoTime : source.ToUnixNanoseconds(record.Ticks) ?? Flow.NoTime;
            fact.WireLength = record.OriginalLength;
            if (source.LinkType != LinkType.Ethernet || !fact.TryDescribePlain(buffer.AsSpan(record.DataStart, record.CapturedLength), record.DataStart, tunnels))
                FillUnusual(ref fact, batch, record, tunnels);
            _hashes[index] = fact.Key.Hash;
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void FillUnusual(ref FlowFact fact, PacketBatch batch, in PacketRecord record, TunnelPorts? tunnels)
    {
        DecodedPacket decoded = batch.View(record).DecodeTo(tunnels);
        fact.Describe(decoded, record.DataStart);
        if (FragmentTracker.Concerns(decoded.Found))
            fact.Kind = FactKind.Fragment;
    }
}
