namespace Capstan.Filtering.Lowering;

/// <summary>How one form of a deep filter finds the IP packet.</summary>
/// <param name="FindNetwork">Gives the network layer of the outermost frame.</param>
internal sealed record Sight(Func<Frame, NetworkLayer> FindNetwork)
{
    /// <summary>As far as classic BPF can see: behind VLAN tags, MPLS labels and IPv6 extension headers.</summary>
    public static Sight Bytes { get; } = new(static frame => new ExtendedNetworkLayer(frame.PastTags()));

    /// <summary>How many bytes stand before the packet.</summary>
    public uint PrefixLength { get; init; }

    /// <summary>Whether that is the innermost IP packet, so that a keyword such as <c>vxlan</c> only tests for its tunnel.</summary>
    public bool IsInnermost { get; init; }
}
