using System.Runtime.CompilerServices;

namespace Capstan;

/// <summary>Decoding through tunnels on ports of the caller's choice.</summary>
public static class TunnelDecoding
{
    /// <summary>Finds the addresses, ports and payload of the innermost IP packet, with tunnels on the given UDP ports.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DecodedPacket Decode(this PacketView packet, TunnelPorts tunnels)
    {
        ArgumentNullException.ThrowIfNull(tunnels);
        return packet.DecodeTo(tunnels);
    }

    /// <inheritdoc cref="Decode(PacketView, TunnelPorts)"/>
    public static DecodedPacket Decode(this Packet packet, TunnelPorts tunnels) => Decode((PacketView)packet, tunnels);
}
