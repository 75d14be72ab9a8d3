using System.Net;
using System.Runtime.InteropServices;
using Capstan.Decoding.Fragments;

namespace Capstan.Editing.Splitting;

/// <summary>Numbers conversations from 0 as they first appear. Packets that are not IP form one for each link type.</summary>
internal sealed class ConversationTable(TunnelPorts? tunnels, WarningLog warnings)
{
    private readonly Dictionary<Key, int> _numbers = [];

    /// <summary>Each conversation with the direction of its first packet.</summary>
    private readonly List<(Key Key, bool IsReversed)> _keys = [];
    private readonly FragmentTracker _fragments = new(tunnels)
    {
        OnMissed = () => warnings.Add(CaptureWarningKind.Unreliable, "some fragments came too long before the first of their packet, and are in a piece without ports"),
    };

    public int NumberOf(in PacketView packet)
    {
        DecodedPacket decoded = packet.DecodeTo(tunnels);
        if (FragmentTracker.Concerns(decoded.Found) && _fragments.Follow(packet, decoded.Found) is { } first)
            decoded = first.Decoded;
        var key = new Key(Conversation.Of(decoded, out bool isReversed), decoded.IPVersion == 0 ? LinkTypes.Normalize(packet.Interface.LinkType) : default);
        return NumberOf(key, isReversed);
    }

    public string LabelOf(int number)
    {
        ((Conversation conversation, LinkType linkType), bool isReversed) = _keys[number];
        if (conversation.IPVersion == 0)
            return $"non-ip_{LinkTypes.NameOf(linkType)}";

        (IPEndPoint from, IPEndPoint to) = isReversed ? (conversation.Second, conversation.First) : (conversation.First, conversation.Second);
        return conversation.HasPorts ? $"{conversation.ProtocolName}_{from.Address}_{from.Port}_{to.Address}_{to.Port}" : $"{conversation.ProtocolName}_{from.Address}_{to.Address}";
    }

    private int NumberOf(in Key key, bool isReversed)
    {
        ref int number = ref CollectionsMarshal.GetValueRefOrAddDefault(_numbers, key, out bool exists);
        if (!exists)
        {
            number = _keys.Count;
            _keys.Add((key, isReversed));
        }

        return number;
    }

    /// <summary>The link type tells apart only packets that are not IP.</summary>
    private readonly record struct Key(Conversation Conversation, LinkType LinkType);
}
