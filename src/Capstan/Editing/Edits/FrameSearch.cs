using Capstan.Decoding;

namespace Capstan.Editing.Edits;

/// <summary>The part of a packet that makes an Ethernet frame.</summary>
/// <param name="LinkStart">Where the headers start that it replaces: at 0, or inside the last tunnel.</param>
/// <param name="Start">Where it starts.</param>
/// <param name="End">Where its captured bytes end.</param>
/// <param name="WireEnd">Where it ended on the wire.</param>
/// <param name="EtherType">The type for the header that it lacks; 0 if it has one.</param>
internal readonly record struct FoundFrame(int LinkStart, int Start, int End, int WireEnd, uint EtherType);

/// <summary>Runs the decoders over a packet one at a time, and notes the first Ethernet, IP or ARP header outside and inside its tunnels.</summary>
internal struct FrameSearch
{
    private const uint Arp = 0x0806, ReverseArp = 0x8035;

    public FoundFrame? Outer { get; private set; }

    /// <summary>What the deepest tunnel that can be unwrapped holds.</summary>
    public FoundFrame? Inner { get; private set; }

    /// <summary>Whether the search ended at a tunnel that is fragmented, or holds nothing that makes a frame.</summary>
    public bool EndsAtTunnel { get; private set; }

    /// <summary>The fragment at which the search ended.</summary>
    public Fragment? Fragment { get; private set; }

    /// <summary>Whether the frame is the first of several in an 802.11 aggregate.</summary>
    public bool HasMoreSubframes { get; private set; }

    /// <summary>Searches a packet as one of a link type. Without <paramref name="tunnels"/> it stops at the outer frame.</summary>
    public static FrameSearch Of(in PacketView packet, LinkType linkType, TunnelPorts? tunnels)
    {
        ReadOnlySpan<byte> data = packet.Data;
        uint originalLength = packet.OriginalLength;
        StatedCheckSequence.Remove(ref data, ref originalLength, StatedCheckSequence.LengthOf(packet));
        var walk = new Dissector(data, originalLength, packet.Interface.ByteOrder, tunnels, fields: null);
        FrameSearch search = default;
        search.Run(ref walk, LinkDecoders.Find(linkType));
        return search;
    }

    private static FoundFrame? FoundSince(in Dissector walk, in Landmarks before, FoundFrame room)
    {
        Landmarks found = walk.Found;
        if (found.Ethernet != before.Ethernet)
            return room with { Start = found.Ethernet };
        if (found.Arp != before.Arp && walk.IsOk)
            return new(room.LinkStart, found.Arp, walk.Position, walk.Position, found.IsReverseArp ? ReverseArp : Arp);
        if (found.IP == before.IP)
            return null;

        // What follows an IP packet is the old link layer's padding or checksum. A length too small for the header says nothing.
        int end = found.IPEnd < found.IP + IPv4Header.FixedLength ? int.MaxValue : found.IPEnd;
        uint type = walk.Data[found.IP] >> 4 == 6 ? EtherTypes.IPv6 : EtherTypes.IPv4;
        return new(room.LinkStart, found.IP, Math.Min(room.End, end), Math.Min(room.WireEnd, end), type);
    }

    private void Run(ref Dissector walk, Decoder? decoder)
    {
        int linkStart = 0, wireEnd = walk.OriginalLength;
        for (int layers = 0; decoder is not null && walk.IsOk && layers < Dissector.MaxLayers; layers++)
        {
            Landmarks before = walk.Found;
            int start = walk.Position, end = start + walk.Remaining;
            if (end < walk.Data.Length)
                wireEnd = end;
            decoder = decoder(ref walk);

            if (EndsAtTunnel || (Outer is null && linkStart == 0))
                Note(FoundSince(walk, before, new(linkStart, start, end, Math.Max(end, wireEnd), 0)));
            if (walk.Tunnels is null && Outer is not null)
                return;
            if (walk.IsOk && walk.Layer == "wlanSubframe" && (EndsAtTunnel || Outer is null))
                HasMoreSubframes |= end - (walk.Position + walk.Remaining) >= EthernetHeader.Length;
            if (walk.Found.IP != before.IP)
                wireEnd = Math.Min(wireEnd, walk.Found.IPEnd);
            if (walk.Found.IsFragment)
                Fragment ??= Edits.Fragment.Of(walk, start);
            if (!walk.Found.IsTunnel)
                continue;

            EndsAtTunnel = true;
            if (Fragment is not null)
                return;
            (walk.Found.IsTunnel, linkStart) = (false, walk.Position);
        }
    }

    private void Note(FoundFrame? frame)
    {
        if (frame is null)
            return;
        if (EndsAtTunnel)
            Inner = frame;
        else
            Outer = frame;
        EndsAtTunnel = false;
    }
}
