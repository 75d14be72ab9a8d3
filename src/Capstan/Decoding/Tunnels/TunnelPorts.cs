using System.Globalization;
using System.Runtime.CompilerServices;

namespace Capstan;

/// <summary>A kind of tunnel that runs over UDP.</summary>
public enum TunnelKind
{
    /// <summary>VXLAN, to port 4789 or 8472.</summary>
    Vxlan,

    /// <summary>VXLAN with the generic protocol extension, to port 4790.</summary>
    VxlanGpe,

    /// <summary>Geneve, to port 6081.</summary>
    Geneve,

    /// <summary>GRE in UDP, to port 4754.</summary>
    Gre,

    /// <summary>The user plane of the GPRS tunnelling protocol, to or from port 2152.</summary>
    GtpU,

    /// <summary>The TaZmen sniffer protocol, to port 37008.</summary>
    Tzsp,

    /// <summary>The data channel of CAPWAP, to or from port 5247.</summary>
    Capwap,

    /// <summary>Teredo, to or from port 3544.</summary>
    Teredo,

    /// <summary>MPLS in UDP, to port 6635.</summary>
    Mpls,
}

/// <summary>Which UDP ports carry which tunnels. It never changes, so threads can share it.</summary>
/// <example><code>
/// TunnelPorts tunnels = TunnelPorts.Default.With(TunnelKind.Vxlan, 8473);
/// DecodedPacket inner = packet.Decode(tunnels);
/// </code></example>
public sealed class TunnelPorts
{
    // In the order of TunnelKind.
    private static readonly string[] _names = ["vxlan", "vxlan-gpe", "geneve", "gre", "gtp-u", "tzsp", "capwap", "teredo", "mpls"];

    private readonly ushort[] _ports;
    private readonly TunnelKind[] _kinds;
    private readonly ulong[] _portBits = new ulong[(ushort.MaxValue + 1) / 64];

    private TunnelPorts(ushort[] ports, TunnelKind[] kinds)
    {
        (_ports, _kinds) = (ports, kinds);
        foreach (ushort port in ports)
            _portBits[port >> 6] |= 1UL << port;
    }

    /// <summary>The usual ports, which <see cref="TunnelKind"/> lists.</summary>
    public static TunnelPorts Default { get; } = new(
        [4789, 8472, 4790, 6081, 4754, 2152, 37008, 5247, 3544, 6635],
        [
            TunnelKind.Vxlan, TunnelKind.Vxlan, TunnelKind.VxlanGpe, TunnelKind.Geneve, TunnelKind.Gre,
            TunnelKind.GtpU, TunnelKind.Tzsp, TunnelKind.Capwap, TunnelKind.Teredo, TunnelKind.Mpls,
        ]);

    /// <summary>Every port that, as source or destination, can make a UDP packet a tunnel.</summary>
    internal IReadOnlyList<ushort> Ports => _ports;

    /// <summary>These ports and one more. If the port already has a kind, the new one replaces it.</summary>
    /// <exception cref="ArgumentOutOfRangeException">The kind is unknown, or the port is not from 1 to 65535.</exception>
    public TunnelPorts With(TunnelKind kind, int port)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)kind, (uint)_names.Length, nameof(kind));
        ArgumentOutOfRangeException.ThrowIfLessThan(port, 1);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(port, ushort.MaxValue);
        int index = _ports.AsSpan().IndexOf((ushort)port);
        if (index < 0)
            return new([.. _ports, (ushort)port], [.. _kinds, kind]);

        TunnelKind[] kinds = [.. _kinds];
        kinds[index] = kind;
        return new(_ports, kinds);
    }

    /// <summary>These ports and one more, written as <c>vxlan=8473</c> or <c>8473=vxlan</c>.</summary>
    /// <exception cref="FormatException">The text is not a kind and a port. The message lists the kinds.</exception>
    public TunnelPorts With(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        if (text.Split('=', StringSplitOptions.TrimEntries) is [string left, string right])
        {
            (string name, string number) = left is [>= '0' and <= '9', ..] ? (right, left) : (left, right);
            int kind = Array.FindIndex(_names, known => Bare(known).Equals(Bare(name), StringComparison.OrdinalIgnoreCase));
            if (kind >= 0 && ushort.TryParse(number, NumberStyles.None, CultureInfo.InvariantCulture, out ushort port) && port != 0)
                return With((TunnelKind)kind, port);
        }

        throw new FormatException($"'{text}' is not a tunnel and a port from 1 to 65535, such as vxlan=8473. The tunnels are {string.Join(", ", _names)}.");

        static string Bare(string name) => name.Replace("-", "", StringComparison.Ordinal);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal bool HasEither(ushort source, ushort destination) =>
        (((_portBits[source >> 6] >> source) | (_portBits[destination >> 6] >> destination)) & 1) != 0;

    internal TunnelKind? KindOf(ushort port) => _ports.AsSpan().IndexOf(port) is >= 0 and int index ? _kinds[index] : null;
}
