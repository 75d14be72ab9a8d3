using Capstan.Filtering.Graphs;

namespace Capstan.Filtering.Lowering;

/// <summary>Where the layers of a packet lie at one point of an expression. <c>vlan</c> and the like give a new frame for what follows.</summary>
internal sealed partial record Frame
{
    /// <summary>The name for messages.</summary>
    public required string Name { get; init; }

    public required LinkLayer Layer { get; init; }

    public required Offset Header { get; init; }

    /// <summary>The 16-bit protocol field, where the scheme has one.</summary>
    public required Value Type { get; init; }

    public required Offset Payload { get; init; }

    public required Offset Network { get; init; }

    public required Offset Osi { get; init; }

    /// <summary>What must hold for the frame to have a payload, as for an 802.11 data frame.</summary>
    public Condition HasPayload { get; init; } = Condition.True;

    /// <summary>What must hold for the frame to have a link header, as for Ethernet inside Geneve.</summary>
    public Condition HasHeader { get; init; } = Condition.True;

    /// <summary>Whether an <c>mpls</c> came before, so that the protocol can only be guessed from the IP version.</summary>
    public bool IsInsideMpls { get; init; }

    /// <summary>For a frame that sees through tags: whether MPLS labels were passed.</summary>
    public Condition PassedLabels { get; init; } = Condition.False;

    public ValueTable Values => Type.Table;

    public static Frame Outermost(ValueTable values, LinkType linkType, uint position = 0)
    {
        LinkLayer layer = LinkLayer.Of(linkType);
        var start = new Offset(values.Constant(0), position);
        bool isWlan = layer.Features.HasFlag(LinkFeatures.Wlan);
        Offset header = isWlan ? WlanFrames.FindHeader(start, layer.Radio) : start + layer.Header;
        Offset body = isWlan ? WlanFrames.FindBody(start, header, layer.Radio) : linkType == LinkType.Pflog ? start + ((start.Byte() + 3) & ~3u) : start;
        return At(LinkTypes.NameOf(linkType), layer, body) with
        {
            Header = header,
            HasPayload = isWlan ? WlanFrames.IsData(header) : linkType == LinkType.Sunatm ? AtmTests.CarriesLlc(start) : Condition.True,
        };
    }

    /// <summary>A frame of another link type that starts inside the packet.</summary>
    public static Frame Inner(LinkType linkType, Offset start) => At(LinkTypes.NameOf(linkType), LinkLayer.Of(linkType), start);

    public MisfitException Lacks(string what) => new($"link type {Name} has no {what}");

    private static Frame At(string name, LinkLayer layer, Offset start) => new()
    {
        Name = name,
        Layer = layer,
        Header = start + layer.Header,
        Type = start.Half(layer.Type),
        Payload = start + layer.Payload,
        Network = start + layer.Network,
        Osi = start + layer.Osi,
    };
}
