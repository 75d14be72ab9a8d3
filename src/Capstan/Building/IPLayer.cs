using Capstan.Decoding;

namespace Capstan.Building;

/// <summary>Where one IP packet lies in a captured packet. Offsets can be past the captured bytes.</summary>
/// <param name="Start">Its header, whose fixed part was captured; -1 for GRE in UDP, which has a checksum and no IP header of its own.</param>
/// <param name="Upper">The header that <paramref name="Protocol"/> names; -1 in a later fragment.</param>
/// <param name="End">Its end, by its own length.</param>
/// <param name="Protocol">What it carries.</param>
/// <param name="IsFragment">Whether what it carries is in several packets.</param>
/// <param name="HasPorts">Whether two ports were captured at <paramref name="Upper"/>.</param>
internal readonly record struct IPLayer(int Start, int Upper, int End, byte Protocol, bool IsFragment = false, bool HasPorts = false)
{
    public static IPLayer Of(in Landmarks found) => new(found.IP, found.Upper, found.IPEnd, found.Protocol, found.IsFragment, found.HasPorts);

    public bool IsVersion4(ReadOnlySpan<byte> packet) => Start >= 0 && packet[Start] >> 4 == 4;

    /// <summary>Whether all that its upper checksum covers was captured.</summary>
    public bool IsWhole(ReadOnlySpan<byte> packet) => !IsFragment && End <= packet.Length;
}
