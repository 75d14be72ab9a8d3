using System.Buffers;
using System.Buffers.Binary;
using Capstan.Building;
using Capstan.Decoding;
using Capstan.Editing.Changing;

namespace Capstan;

/// <summary>Changes addresses and ports on any decoded link type, also in tunnels and in what ICMP quotes, and updates the checksums. Any thread can use it.</summary>
/// <remarks>Each address and port is changed once, so two can swap. A checksum that was wrong stays wrong, unless <see cref="FixChecksums"/> is set.</remarks>
/// <example><code>
/// var rewriter = new PacketRewriter { Addresses = [AddressMapping.Parse("192.0.2.0/24=10.1.2.0/24")], Ports = [new(8080, 80)] };
/// foreach (PacketBatch batch in new PacketEditor { Rewriter = rewriter }.Read(reader))
///     writer.Write(batch);
/// </code></example>
public sealed class PacketRewriter
{
    [ThreadStatic]
    private static PacketLayout? _layout;

    private readonly AddressMapping[] _addresses = [];
    private readonly PortMapping[] _ports = [];

    /// <summary>The addresses to change. Of several nets that hold an address, the smallest counts.</summary>
    /// <exception cref="ArgumentException">Two of them change the same thing in different ways.</exception>
    public IReadOnlyList<AddressMapping> Addresses
    {
        get => _addresses;
        init
        {
            ArgumentNullException.ThrowIfNull(value);
            _addresses = [.. value.OrderByDescending(static mapping => mapping.Bits)];
            if (Array.Exists(_addresses, mapping => Array.Exists(_addresses, mapping.Contradicts)))
                throw new ArgumentException("an address is mapped to two others");
        }
    }

    /// <summary>The ports to change.</summary>
    /// <inheritdoc cref="Addresses" path="/exception"/>
    public IReadOnlyList<PortMapping> Ports
    {
        get => _ports;
        init
        {
            ArgumentNullException.ThrowIfNull(value);
            _ports = [.. value.Distinct()];
            if (_ports.CountBy(static mapping => mapping.From).FirstOrDefault(static port => port.Value > 1) is { Value: > 1 } twice)
                throw new ArgumentException($"port {twice.Key} is mapped to two others");
        }
    }

    /// <summary>Whether to work out anew each checksum of IPv4, TCP, UDP, ICMP, ICMPv6, IGMP, GRE and SCTP whose bytes are all there.</summary>
    public bool FixChecksums { get; init; }

    /// <inheritdoc cref="PacketFilterOptions.TunnelPorts"/>
    public TunnelPorts TunnelPorts { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = TunnelPorts.Default;

    /// <summary>Changes one packet in place, and says whether any byte of it has changed.</summary>
    public bool Rewrite(Span<byte> packet, LinkType linkType = LinkType.Ethernet)
    {
        byte[] copy = ArrayPool<byte>.Shared.Rent(packet.Length);
        packet.CopyTo(copy);
        PacketLayout layout = Layout;
        layout.Read(packet, (uint)packet.Length, linkType, ByteOrder.LittleEndian, TunnelPorts);
        RewriteOutcome outcome = Rewrite(copy.AsSpan(0, packet.Length), packet, layout);
        ArrayPool<byte>.Shared.Return(copy);
        return outcome.HasFlag(RewriteOutcome.Changed);
    }

    internal static PacketLayout Layout => _layout ??= new();

    /// <summary>Changes <paramref name="after"/>, which starts as a copy of <paramref name="before"/>.</summary>
    internal RewriteOutcome Rewrite(ReadOnlySpan<byte> before, Span<byte> after, PacketLayout layout)
    {
        int reach = Math.Max(MapAddresses(before, after, layout.Places), MapPorts(before, after, layout.Layers));
        if (reach == 0 && !FixChecksums)
            return RewriteOutcome.None;

        // A checksum inside a tunnel or a quote is among what the one around it covers.
        reach = Math.Min(before.Length, layout.Layers.Length > 1 ? int.MaxValue : reach);
        RewriteOutcome outcome = RewriteOutcome.None;
        for (int index = layout.Layers.Length - 1; index >= 0; index--)
        {
            ref readonly IPLayer layer = ref layout.Layers[index];
            if (!FixChecksums)
                LayerChecksums.Update(before, after, layer, reach);
            else if (!TryFix(before, after, layer, reach) && index < layout.OwnLayers)
                outcome |= RewriteOutcome.Unfixed;
            if (layer.HasPorts && !LayerChecksums.CanFollowPorts(layer) && !before.Slice(layer.Upper, 4).SequenceEqual(after.Slice(layer.Upper, 4)))
                outcome |= RewriteOutcome.Unfixed;
        }

        if (before.SequenceEqual(after))
            return outcome;
        FrameCheckSequence.Update(before, after, layout);
        return outcome | RewriteOutcome.Changed;
    }

    private static bool TryFix(ReadOnlySpan<byte> before, Span<byte> after, in IPLayer layer, int reach)
    {
        // Only IPv4 lets UDP go without.
        bool isWanted = LayerChecksums.CanCompute(before, layer) && !(LayerChecksums.IsAbsent(before, layer) && layer.IsVersion4(before));
        if (isWanted && layer.IsWhole(before))
            LayerChecksums.ComputeUpper(after, layer);
        else
            LayerChecksums.UpdateUpper(before, after, layer, reach);
        LayerChecksums.ComputeHeader(after, layer);
        return !isWanted || layer.IsWhole(before);
    }

    /// <summary>Returns the end of the last change.</summary>
    private int MapAddresses(ReadOnlySpan<byte> before, Span<byte> after, ReadOnlySpan<Place> places)
    {
        int reach = 0;
        foreach (ref readonly Place place in places)
        {
            if (place.Kind is PlaceKind.Plain or PlaceKind.UnknownOption || (place.Kind == PlaceKind.Mac) != (place.Length == 6))
                continue;
            foreach (AddressMapping mapping in _addresses)
            {
                // A prefix can be stored short.
                bool fits = place.Kind == PlaceKind.Prefix ? mapping.Length == 16 && mapping.Bits <= Math.Min(place.Bits, 8 * place.Length) : mapping.Length == place.Length;
                if (!fits || !mapping.TryMap(before[place.Start..place.End], after[place.Start..place.End]))
                    continue;
                reach = Math.Max(reach, place.End);
                break;
            }
        }

        return reach;
    }

    private int MapPorts(ReadOnlySpan<byte> before, Span<byte> after, ReadOnlySpan<IPLayer> layers)
    {
        int reach = 0;
        foreach (ref readonly IPLayer layer in layers)
        {
            for (int offset = layer.Upper; layer.HasPorts && offset < layer.Upper + 4; offset += 2)
            {
                ushort port = BinaryPrimitives.ReadUInt16BigEndian(before[offset..]);
                foreach (PortMapping mapping in _ports)
                {
                    if (mapping.From != port)
                        continue;
                    BinaryPrimitives.WriteUInt16BigEndian(after[offset..], mapping.To);
                    reach = offset + 2;
                }
            }
        }

        return reach;
    }
}
