using System.Collections.Frozen;
using System.Runtime.InteropServices;
using Capstan.Decoding;

namespace Capstan.Building;

/// <summary>Where a packet has its IP packets, addresses and other understood bytes, through tunnels and into what ICMP quotes. It is used again for each packet.</summary>
internal sealed class PacketLayout
{
    private const int MaxQuotes = 4;

    /// <summary>Headers that are understood even with no IP or ARP behind them. The numbers in others, such as a radio's, may name a device.</summary>
    private static readonly FrozenSet<string> Harmless = FrozenSet.Create(
        "ethernet", "vlan", "llc", "snap", "macsec", "mpls", "pseudowire", "fddi", "tokenRing", "sll", "sll2", "loopback", "nflog",
        "ppp", "pppoe", "pppMultilink", "pppBridging", "ciscoHdlc", "frameRelay", "sita", "radiotap", "ppi", "prism", "avs", "wlan", "wlanSubframe", "wlanMesh",
        "ipv6HopByHop", "ipv6DestinationOptions", "ipv6Routing", "ipv6Fragment", "ah", "esp", "tcp", "udp", "sctp", "icmp", "icmpv6",
        "gre", "erspan", "etherIp", "vxlan", "vxlanGpe", "geneve", "gtpU", "nsh", "capwap", "tzsp", "teredo");

    private readonly List<IPLayer> _layers = [];
    private readonly List<Place> _places = [];
    private readonly FieldList _fields;

    public PacketLayout() => _fields = new() { Places = _places };

    /// <summary>The outermost first.</summary>
    public ReadOnlySpan<IPLayer> Layers => CollectionsMarshal.AsSpan(_layers);

    /// <summary>In no order, and some more than once. No checksum is among them, but those that <see cref="LayerChecksums"/> sets.</summary>
    public ReadOnlySpan<Place> Places => CollectionsMarshal.AsSpan(_places);

    /// <summary>How many of the layers are the packet's own, and not quoted.</summary>
    public int OwnLayers { get; private set; }

    /// <summary>Where the headers end that are understood.</summary>
    public int KnownEnd { get; private set; }

    /// <summary>The name of the last of them; null if there is none.</summary>
    public string? LastKnown { get; private set; }

    /// <summary>Where its outermost Ethernet or 802.11 frame starts; -1 if it has none.</summary>
    public int Frame { get; private set; }

    public void Read(ReadOnlySpan<byte> packet, uint originalLength, LinkType linkType, ByteOrder hostOrder, TunnelPorts tunnels)
    {
        _layers.Clear();
        _places.Clear();
        if (linkType == LinkType.Ethernet && EverydayPacket.TryDecode(packet, tunnels, out DecodedPacket plain))
        {
            ReadEveryday(packet, plain);
            return;
        }

        (Frame, KnownEnd, LastKnown) = (-1, 0, null);
        Walk(new Dissector(packet, originalLength, hostOrder, tunnels, _fields), LinkDecoders.Find(linkType));
        OwnLayers = _layers.Count;
        for (int quotes = 0, read = 0; quotes <= MaxQuotes && _layers.Count > read; quotes++)
        {
            (IPLayer last, read) = (_layers[^1], _layers.Count);
            ReadOnlySpan<byte> message = packet[..Math.Min(packet.Length, last.End)];
            (int end, bool isQuote) = ControlMessages.Read(message, last, _places);
            KnownEnd = Math.Max(KnownEnd, end);
            if (!isQuote || quotes == MaxQuotes)
                break;

            var quote = new Dissector(message, (uint)message.Length, hostOrder, tunnels, _fields);
            quote.Skip(end);
            string? carrier = LastKnown;
            Walk(quote, IPv4.DecodeEitherVersion);
            LastKnown = carrier;
        }

        foreach (IPLayer layer in Layers)
            AddPlaces(packet, layer);
    }

    private void ReadEveryday(ReadOnlySpan<byte> packet, in DecodedPacket decoded)
    {
        var layer = IPLayer.Of(decoded.Found);
        (Frame, OwnLayers, KnownEnd, LastKnown) = (0, 1, decoded.PayloadOffset, layer.Protocol == IPProtocols.Tcp ? "tcp" : "udp");
        _layers.Add(layer);
        _places.Add(new(PlaceKind.Mac, 0, 6));
        _places.Add(new(PlaceKind.Mac, 6, 6));
        _places.Add(new(PlaceKind.Plain, 12, layer.Start - 12));
        AddPlaces(packet, layer);
    }

    private void Walk(Dissector walk, Decoder? decoder)
    {
        _fields.Clear();
        int lastAddressed = -1, ip = -1, steps = 0;
        for (; decoder is not null && walk.IsOk && steps < Dissector.MaxLayers; steps++)
        {
            int start = walk.Position;
            decoder = decoder(ref walk);
            if (Frame < 0)
                Frame = walk.Found.Wlan >= 0 ? walk.Found.Wlan : walk.Found.Ethernet;
            if (walk.Found.IP != ip)
                _layers.Add(IPLayer.Of(walk.Found));
            else if (ip >= 0 && _layers[^1].Start == ip)
                _layers[^1] = IPLayer.Of(walk.Found);
            if (walk.Layer == "gre" && walk.Found is { IP: >= 0, Protocol: IPProtocols.Udp } && _layers[^1].Upper != start)
                _layers.Add(new(-1, start, walk.Found.IPEnd, LayerChecksums.Gre, walk.Found.IsFragment));
            (ip, lastAddressed) = (walk.Found.IP, Math.Max(walk.Found.IP, walk.Found.Arp));
        }

        if (walk is { Status: DecodeStatus.Truncated, Layer: "ipv4" or "ipv6" } && walk.Position > ip + (ip < 0 ? 0 : IPv4Header.FixedLength))
            AddCutSource(walk.Data, walk.Position, isVersion4: walk.Layer == "ipv4");

        _fields.EndLayer(walk.Position, dropsIfEmpty: true);
        foreach (ref readonly Field header in _fields.Fields)
        {
            if (header.Kind != FieldKind.Layer)
                continue;
            if (header.Start > lastAddressed && !Harmless.Contains(header.Name))
                break;
            (KnownEnd, LastKnown) = (Math.Max(KnownEnd, header.Start + header.Length), header.Name);
        }
    }

    private void AddCutSource(ReadOnlySpan<byte> packet, int header, bool isVersion4)
    {
        Place source = isVersion4 ? new(PlaceKind.Address, header + 12, 4) : new(PlaceKind.Address, header + 8, 16);
        if (source.End <= packet.Length)
            _places.Add(source);
    }

    /// <summary>The headers that the decoders take whole.</summary>
    private void AddPlaces(ReadOnlySpan<byte> packet, in IPLayer layer)
    {
        if (layer.Start < 0)
            return;

        (int size, int source) = layer.IsVersion4(packet) ? (4, layer.Start + 12) : (16, layer.Start + 8);
        _places.Add(new(PlaceKind.Plain, layer.Start, source - layer.Start));
        _places.Add(new(PlaceKind.Address, source, size));
        _places.Add(new(PlaceKind.Address, source + size, size));
        if (layer.Upper != source + (2 * size))
            IPOptions.Read(packet, layer, _places);
        if (layer.HasPorts)
            AddTransport(packet[..Math.Min(packet.Length, layer.End)], layer);
    }

    private void AddTransport(ReadOnlySpan<byte> packet, in IPLayer layer)
    {
        const byte Mss = 2, Scale = 3, SackPermitted = 4, Sack = 5, Timestamps = 8;

        // Of a cut header, as ICMP quotes it, what comes before the checksum.
        int captured = packet.Length - layer.Upper;
        int length = Math.Min(captured, layer.Protocol switch { IPProtocols.Tcp => captured < TcpHeader.FixedLength ? 16 : TcpHeader.FixedLength, IPProtocols.Udp => 6, _ => 8 });
        _places.Add(new(PlaceKind.Plain, layer.Upper, length));
        KnownEnd = Math.Max(KnownEnd, layer.Upper + length);
        if (length < TcpHeader.FixedLength)
            return;

        ReadOnlySpan<byte> header = packet[..Math.Min(packet.Length, layer.Upper + new TcpHeader(packet[layer.Upper..]).HeaderLength)];
        for (int start = layer.Upper + length; (length = IPOptions.LengthOfOption(header, start)) > 0; start += length)
        {
            bool isKnown = (header[start], length) is (Mss, 4) or (Scale, 3) or (SackPermitted, 2) or (Sack, _) or (Timestamps, 10);
            _places.Add(new(isKnown ? PlaceKind.Plain : PlaceKind.UnknownOption, start, length));
        }
    }
}
