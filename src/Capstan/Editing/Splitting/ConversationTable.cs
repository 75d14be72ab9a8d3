using System.Net;
using Capstan.Decoding.Fragments;
using Capstan.Flows;

namespace Capstan.Editing.Splitting;

/// <summary>Numbers conversations from 0 as they first appear. Packets that are not IP form one for each link type.</summary>
internal sealed class ConversationTable(TunnelPorts? tunnels, WarningLog warnings)
{
    /// <summary>Each conversation with whether its first packet was reversed.</summary>
    private readonly KeyTable<ConversationKey, bool> _table = new();
    private readonly ConversationKey[] _keys = new ConversationKey[PacketBatch.Capacity];
    private readonly uint[] _hashes = new uint[PacketBatch.Capacity];
    private readonly bool[] _areReversed = new bool[PacketBatch.Capacity];
    private readonly int[] _numbers = new int[PacketBatch.Capacity];
    private readonly FragmentTracker _fragments = new(tunnels)
    {
        OnMissed = () => warnings.Add(CaptureWarningKind.Unreliable, "some fragments came too long before the first of their packet, and are in a piece without ports"),
    };

    /// <summary>The number of each packet's conversation, valid until the next call.</summary>
    public ReadOnlySpan<int> NumbersOf(PacketBatch batch)
    {
        for (int index = 0; index < batch.Count; index++)
            _hashes[index] = (_keys[index] = KeyOf(batch[index], out _areReversed[index])).Hash;
        _table.Warm(_hashes.AsSpan(0, batch.Count));
        for (int index = 0; index < batch.Count; index++)
        {
            _numbers[index] = _table.FindOrAdd(_keys[index], _hashes[index], out bool isNew);
            if (isNew)
                _table.ValueAt(_numbers[index]) = _areReversed[index];
        }

        return _numbers.AsSpan(0, batch.Count);
    }

    public string LabelOf(int number)
    {
        (ConversationKey key, bool isReversed) = (_table.KeyAt(number), _table.ValueAt(number));
        var conversation = new Conversation(key);
        if (conversation.IPVersion == 0)
            return $"non-ip_{LinkTypes.NameOf((LinkType)key.FirstLow)}";

        (IPEndPoint from, IPEndPoint to) = isReversed ? (conversation.Second, conversation.First) : (conversation.First, conversation.Second);
        return conversation.HasPorts ? $"{conversation.ProtocolName}_{from.Address}_{from.Port}_{to.Address}_{to.Port}" : $"{conversation.ProtocolName}_{from.Address}_{to.Address}";
    }

    /// <summary>A packet that is not IP has its link type in place of an address.</summary>
    private ConversationKey KeyOf(in PacketView packet, out bool isReversed)
    {
        DecodedPacket decoded = packet.DecodeTo(tunnels);
        if (FragmentTracker.Concerns(decoded.Found) && _fragments.Follow(packet, decoded.Found) is { } first)
            decoded = first.Decoded;
        ConversationKey key = ConversationKey.Of(decoded, out isReversed);
        return key.Version == 0 ? key with { FirstLow = (ulong)LinkTypes.Normalize(packet.Interface.LinkType) } : key;
    }
}
