using System.Runtime.CompilerServices;
using Capstan.Decoding;

namespace Capstan;

/// <summary>The two ways into a packet's headers. Neither throws, whatever the bytes are.</summary>
public static class PacketDecoding
{
    /// <summary>Finds the IP addresses, ports and payload, and allocates nothing.</summary>
    /// <param name="packet">The packet, of any link type.</param>
    /// <param name="innermost">Whether to go into tunnels, such as GRE, VXLAN and IP in IP. Otherwise what they carry is the payload.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DecodedPacket Decode(this PacketView packet, bool innermost = false) => packet.DecodeTo(innermost ? TunnelPorts.Default : null);

    /// <inheritdoc cref="Decode(PacketView, bool)"/>
    public static DecodedPacket Decode(this Packet packet, bool innermost = false) => Decode((PacketView)packet, innermost);

    /// <summary>Lists every layer with its named fields, as <c>show -V</c> prints them. The result is a copy, which can be kept.</summary>
    public static Dissection Dissect(this PacketView packet) => packet.Dissect(TunnelPorts.Default);

    /// <summary>Lists every layer with its named fields, with tunnels on the given UDP ports.</summary>
    public static Dissection Dissect(this PacketView packet, TunnelPorts tunnels)
    {
        ArgumentNullException.ThrowIfNull(tunnels);
        var fields = new FieldList();
        return new Dissection(packet.ListFields(fields, tunnels), fields);
    }

    /// <inheritdoc cref="Dissect(PacketView)"/>
    public static Dissection Dissect(this Packet packet) => Dissect((PacketView)packet);

    /// <inheritdoc cref="Dissect(PacketView, TunnelPorts)"/>
    public static Dissection Dissect(this Packet packet, TunnelPorts tunnels) => Dissect((PacketView)packet, tunnels);

    /// <summary>Whether a link type's header is decoded. If not, the whole of each packet is payload.</summary>
    public static bool CanDecode(LinkType linkType) => LinkDecoders.Find(linkType) is not null;

    /// <summary>Decodes to the innermost IP packet, or without tunnels to the outer one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static DecodedPacket DecodeTo(this PacketView packet, TunnelPorts? tunnels) =>
        packet.Interface.LinkType == LinkType.Ethernet && EverydayPacket.TryDecode(packet.Data, tunnels, out DecodedPacket decoded)
            ? decoded
            : Walk(packet, tunnels, null);

    /// <summary>Records every layer. Tunnels are always entered: on the usual ports, unless others are given.</summary>
    internal static DecodedPacket ListFields(this PacketView packet, FieldList fields, TunnelPorts? tunnels = null) =>
        Walk(packet, tunnels ?? TunnelPorts.Default, fields);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static DecodedPacket Walk(PacketView packet, TunnelPorts? tunnels, FieldList? fields) =>
        new(packet.Data, packet.OriginalLength, packet.Interface.LinkType, packet.Interface.ByteOrder, tunnels, fields, StatedCheckSequence.LengthOf(packet));
}
