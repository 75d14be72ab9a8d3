using System.Buffers.Binary;
using System.Numerics;
using Capstan.Decoding;

namespace Capstan.Building;

/// <summary>Sets, updates and verifies the two checksums of one IP packet: its IPv4 header's, and that of what it carries.</summary>
internal static class LayerChecksums
{
    public const byte Icmp = 1, Igmp = 2, Gre = 47, IcmpV6 = 58, Sctp = 132;

    private const byte Dccp = 33, Ospf = 89, Pim = 103, Vrrp = 112, Mobility = 135, UdpLite = 136, Hip = 139;
    private const int SctpField = 8, SctpHeaderLength = 12;

    /// <summary>Whether the upper checksum is known to cover just the payload and the pseudo-header, so that it can be worked out anew.</summary>
    public static bool CanCompute(ReadOnlySpan<byte> packet, in IPLayer layer) =>
        layer.Protocol is IPProtocols.Tcp or IPProtocols.Udp or Icmp or Igmp or Gre or IcmpV6
            ? FieldOf(packet, layer, out bool hasPseudoHeader) >= 0 && !(hasPseudoHeader && HasUnknownRoute(packet, layer))
            : IsSctp(packet, layer);

    /// <summary>Whether a change of ports can be made up for. SCTP needs the whole length, and a tiny first fragment of TCP lacks the checksum.</summary>
    public static bool CanFollowPorts(in IPLayer layer) =>
        !layer.IsFragment || (layer.Protocol != Sctp && (layer.Protocol != IPProtocols.Tcp || layer.End >= layer.Upper + TcpHeader.FixedLength));

    /// <summary>Works both out anew. Bytes that were not captured count as zeros.</summary>
    public static void Compute(Span<byte> packet, in IPLayer layer)
    {
        ComputeUpper(packet, layer);
        ComputeHeader(packet, layer);
    }

    public static void ComputeHeader(Span<byte> packet, in IPLayer layer)
    {
        if (layer.IsVersion4(packet))
            InternetChecksum.SetOfIPv4Header(packet[HeaderOf(packet, layer)]);
    }

    public static void ComputeUpper(Span<byte> packet, in IPLayer layer)
    {
        if (IsSctp(packet, layer))
        {
            BinaryPrimitives.WriteUInt32LittleEndian(packet[(layer.Upper + SctpField)..], SctpChecksum(packet[Covered(packet, layer)]));
        }
        else if (FieldOf(packet, layer, out bool hasPseudoHeader) is >= 0 and int field)
        {
            Write(packet, field, 0);
            ulong sum = InternetChecksum.Sum(packet[Covered(packet, layer)]) + (hasPseudoHeader ? PseudoSum(packet, layer) : 0);
            WriteUpper(packet, layer, field, (ushort)~InternetChecksum.Fold(sum));
        }
    }

    /// <summary>Whether its sender chose to have none, as UDP allows.</summary>
    public static bool IsAbsent(ReadOnlySpan<byte> packet, in IPLayer layer) =>
        layer.Protocol == IPProtocols.Udp && FieldOf(packet, layer, out _) is >= 0 and int field && Read(packet, field) == 0;

    /// <summary>Carries both over from a packet to its changed copy, without the bytes that did not change. A wrong one stays wrong, and an offloaded one offloaded.</summary>
    /// <param name="before">The packet as it was.</param>
    /// <param name="after">Its copy, in which the packets inside this one are finished.</param>
    /// <param name="layer">The IP packet.</param>
    /// <param name="reach">Nothing from here on has changed.</param>
    public static void Update(ReadOnlySpan<byte> before, Span<byte> after, in IPLayer layer, int reach)
    {
        UpdateUpper(before, after, layer, reach);
        if (!layer.IsVersion4(before) || Read(before, layer.Start + 10) is not (not 0 and ushort stored))
            return;

        Range header = HeaderOf(before, layer);
        Write(after, layer.Start + 10, InternetChecksum.Adjust(stored, InternetChecksum.Sum(before[header]), InternetChecksum.Sum(after[header])));
    }

    /// <inheritdoc cref="Update"/>
    public static void UpdateUpper(ReadOnlySpan<byte> before, Span<byte> after, in IPLayer layer, int reach)
    {
        if (IsSctp(before, layer))
        {
            UpdateSctp(before, after, layer);
            return;
        }

        if (FieldOf(before, layer, out bool hasPseudoHeader) is not (>= 0 and int field))
            return;

        ushort stored = Read(before, field);
        Write(after, field, stored);
        if (IsAbsent(before, layer))
            return;

        (ulong oldPseudo, ulong newPseudo) = hasPseudoHeader ? (PseudoSum(before, layer), PseudoSum(after, layer)) : (0, 0);
        if (hasPseudoHeader && IsOffloaded(before, layer, stored, oldPseudo) && VerifyUpper(before, layer) != ChecksumStatus.Good)
        {
            Write(after, field, (ushort)~InternetChecksum.Adjust((ushort)~stored, oldPseudo, newPseudo));
            return;
        }

        Range changed = layer.Upper..Math.Clamp(reach, layer.Upper, Covered(before, layer).End.Value);
        ushort adjusted = InternetChecksum.Adjust(stored, oldPseudo + InternetChecksum.Sum(before[changed]), newPseudo + InternetChecksum.Sum(after[changed]));
        WriteUpper(after, layer, field, adjusted);
    }

    public static ChecksumStatus VerifyHeader(ReadOnlySpan<byte> packet, in IPLayer layer)
    {
        if (!layer.IsVersion4(packet))
            return ChecksumStatus.None;

        var header = new IPv4Header(packet[layer.Start..]);
        return layer.Start + header.HeaderLength > packet.Length ? ChecksumStatus.Unverifiable
            : InternetChecksum.Sum(packet.Slice(layer.Start, header.HeaderLength)) == ushort.MaxValue ? ChecksumStatus.Good
            : header.Checksum == 0 ? ChecksumStatus.Offloaded : ChecksumStatus.Bad;
    }

    public static ChecksumStatus VerifyUpper(ReadOnlySpan<byte> packet, in IPLayer layer)
    {
        if (!CanCompute(packet, layer))
            return layer.Protocol is IPProtocols.Tcp or IPProtocols.Udp or Icmp or Igmp or IcmpV6 or Sctp ? ChecksumStatus.Unverifiable : ChecksumStatus.None;
        if (IsAbsent(packet, layer))
            return ChecksumStatus.None;
        if (layer.Protocol == Sctp)
        {
            uint crc = BinaryPrimitives.ReadUInt32LittleEndian(packet[(layer.Upper + SctpField)..]);
            return !layer.IsWhole(packet) ? ChecksumStatus.Unverifiable
                : crc == SctpChecksum(packet[Covered(packet, layer)]) ? ChecksumStatus.Good
                : crc == 0 ? ChecksumStatus.Offloaded : ChecksumStatus.Bad;
        }

        ushort stored = Read(packet, FieldOf(packet, layer, out bool hasPseudoHeader));
        ulong pseudo = hasPseudoHeader ? PseudoSum(packet, layer) : 0;
        if (layer.IsWhole(packet) && InternetChecksum.Fold(pseudo + InternetChecksum.Sum(packet[Covered(packet, layer)])) == ushort.MaxValue)
            return ChecksumStatus.Good;
        return hasPseudoHeader && IsOffloaded(packet, layer, stored, pseudo) ? ChecksumStatus.Offloaded
            : layer.IsWhole(packet) ? ChecksumStatus.Bad : ChecksumStatus.Unverifiable;
    }

    /// <summary>A system that leaves the rest to its network card stores the pseudo-header's sum. Where the card also cuts segments, Windows leaves the length out.</summary>
    private static bool IsOffloaded(ReadOnlySpan<byte> packet, in IPLayer layer, ushort stored, ulong pseudo) =>
        !layer.IsFragment && layer.Protocol is IPProtocols.Tcp or IPProtocols.Udp
        && (stored == InternetChecksum.Fold(pseudo) || stored == InternetChecksum.Fold(pseudo - (ulong)LengthOf(packet, layer)));

    /// <summary>Where the upper checksum is; -1 if there is none, or it was not captured.</summary>
    private static int FieldOf(ReadOnlySpan<byte> packet, in IPLayer layer, out bool hasPseudoHeader)
    {
        hasPseudoHeader = false;
        int end = Math.Min(packet.Length, layer.End);
        if (layer.Upper < 0 || layer.Upper >= end)
            return -1;

        (int offset, hasPseudoHeader) = layer.Protocol switch
        {
            IPProtocols.Tcp => (16, true),
            IPProtocols.Udp or UdpLite or Dccp => (6, true),
            IcmpV6 => (2, true),
            Icmp or Igmp => (2, false),
            Gre when packet[layer.Upper] >= 0x80 => (4, false),
            Ospf when packet[layer.Upper] == 3 => (12, true),
            Pim when !layer.IsVersion4(packet) => (2, true),
            Vrrp when packet[layer.Upper] >> 4 == 3 => (6, true),
            Mobility or Hip => (4, true),
            _ => (-1, false),
        };
        return offset >= 0 && layer.Upper + offset + 2 <= end ? layer.Upper + offset : -1;
    }

    /// <summary>UDP has a length of its own, and options can follow it.</summary>
    private static int LengthOf(ReadOnlySpan<byte> packet, in IPLayer layer) =>
        layer.Protocol == IPProtocols.Udp && Read(packet, layer.Upper + 4) is >= UdpHeader.FixedLength and ushort own && own < layer.End - layer.Upper
            ? own
            : layer.End - layer.Upper;

    private static Range Covered(ReadOnlySpan<byte> packet, in IPLayer layer) => layer.Upper..Math.Min(packet.Length, layer.Upper + LengthOf(packet, layer));

    private static Range HeaderOf(ReadOnlySpan<byte> packet, in IPLayer layer) =>
        layer.Start..Math.Min(packet.Length, layer.Start + Math.Max(IPv4Header.FixedLength, new IPv4Header(packet[layer.Start..]).HeaderLength));

    private static ulong PseudoSum(ReadOnlySpan<byte> packet, in IPLayer layer)
    {
        (int size, int fixedLength) = layer.IsVersion4(packet) ? (4, IPv4Header.FixedLength) : (16, IPv6Header.Length);
        ulong sum = layer.Protocol + (ulong)LengthOf(packet, layer);
        if (layer.Upper == layer.Start + fixedLength)
            return sum + InternetChecksum.Sum(packet.Slice(layer.Upper - (2 * size), 2 * size));

        (int source, int destination) = IPOptions.Read(packet, layer, places: null);
        return sum + InternetChecksum.Sum(packet.Slice(source, size)) + InternetChecksum.Sum(packet.Slice(destination < 0 ? layer.Start + 24 : destination, size));
    }

    private static bool HasUnknownRoute(ReadOnlySpan<byte> packet, in IPLayer layer) =>
        layer.Upper > layer.Start + IPv6Header.Length && IPOptions.Read(packet, layer, places: null).Destination < 0;

    private static bool IsSctp(ReadOnlySpan<byte> packet, in IPLayer layer) =>
        layer is { Protocol: Sctp, Upper: >= 0 } && layer.Upper + SctpHeaderLength <= Math.Min(packet.Length, layer.End);

    /// <summary>The CRC32c of RFC 9260, with the field itself as zeros.</summary>
    private static uint SctpChecksum(ReadOnlySpan<byte> message)
    {
        uint crc = BitOperations.Crc32C(BitOperations.Crc32C(uint.MaxValue, BinaryPrimitives.ReadUInt64LittleEndian(message)), 0u);
        foreach (byte next in message[SctpHeaderLength..])
            crc = BitOperations.Crc32C(crc, next);
        return ~crc;
    }

    /// <summary>A CRC is linear, so the change depends only on the ports and the length. The first of several fragments does not tell the length.</summary>
    private static void UpdateSctp(ReadOnlySpan<byte> before, Span<byte> after, in IPLayer layer)
    {
        uint stored = BinaryPrimitives.ReadUInt32LittleEndian(before[(layer.Upper + SctpField)..]);
        uint change = BitOperations.Crc32C(0, BinaryPrimitives.ReadUInt32LittleEndian(before[layer.Upper..]) ^ BinaryPrimitives.ReadUInt32LittleEndian(after[layer.Upper..]));
        for (int left = Math.Min(layer.End - layer.Upper, ushort.MaxValue) - 4; change != 0 && left > 0; left--)
            change = BitOperations.Crc32C(change, (byte)0);
        BinaryPrimitives.WriteUInt32LittleEndian(after[(layer.Upper + SctpField)..], stored == 0 ? 0 : stored ^ change);
    }

    /// <summary>In UDP, zero says that there is none.</summary>
    private static void WriteUpper(Span<byte> packet, in IPLayer layer, int field, ushort checksum) =>
        Write(packet, field, checksum == 0 && layer.Protocol is IPProtocols.Udp or UdpLite ? ushort.MaxValue : checksum);

    private static ushort Read(ReadOnlySpan<byte> packet, int offset) => BinaryPrimitives.ReadUInt16BigEndian(packet[offset..]);

    private static void Write(Span<byte> packet, int offset, ushort value) => BinaryPrimitives.WriteUInt16BigEndian(packet[offset..], value);
}
