namespace Capstan.Decoding.Fragments;

/// <summary>A copy of the fragment that has a datagram's headers, for the later ones to follow.</summary>
/// <param name="data">The packet, from its link-layer header on.</param>
/// <param name="found">Where its headers are.</param>
/// <param name="time">When it was captured.</param>
/// <param name="isTunnel">Whether the IP packet that was found lies inside the datagram, so that later fragments lack its addresses too.</param>
internal sealed class FirstFragment(byte[] data, Landmarks found, Timestamp time, bool isTunnel)
{
    public byte[] Data => data;

    public Landmarks Found => found;

    public Timestamp Time => time;

    public bool IsTunnel => isTunnel;

    /// <summary>Its addresses and ports, without its payload.</summary>
    public DecodedPacket Decoded => new(data, found, data.Length, data.Length);

    /// <summary>A bit for the offset of each later fragment that has followed it. Offsets share bits.</summary>
    public ulong Followers { get; set; }
}
