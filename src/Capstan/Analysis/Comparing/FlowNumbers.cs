namespace Capstan.Analysis.Comparing;

/// <summary>Numbers conversations for both reading threads. A flow is twice its conversation's number, plus 1 if it is reversed.</summary>
internal sealed class FlowNumbers
{
    public const int Unlisted = -1;

    private readonly Dictionary<Conversation, int> _numbers = [];
    private readonly Lock _gate = new();
    private volatile bool _isFull;

    public IReadOnlyDictionary<Conversation, int> Conversations => _numbers;

    private int NumberOf(in DecodedPacket packet)
    {
        var conversation = Conversation.Of(packet, out bool isReversed);
        if (!_isFull)
        {
            lock (_gate)
            {
                if (!_isFull)
                {
                    _numbers.TryAdd(conversation, _numbers.Count);
                    _isFull = _numbers.Count == CaptureComparer.MaxConversations;
                    return (2 * _numbers[conversation]) + (isReversed ? 1 : 0);
                }
            }
        }

        // A full table no longer changes, so it needs no lock.
        return _numbers.TryGetValue(conversation, out int number) ? (2 * number) + (isReversed ? 1 : 0) : Unlisted;
    }

    /// <summary>One thread's short cut past the lock.</summary>
    public sealed class Cache(FlowNumbers shared)
    {
        private const int SlotBits = 17, FlowBits = 17, Probes = 8;
        private const ulong FlowMask = (1 << FlowBits) - 1;

        /// <summary>The key's high bits, then the flow plus 1; 0 if free.</summary>
        private readonly ulong[] _slots = new ulong[(1 << SlotBits) + Probes];
        private readonly ulong[] _firstSlots = new ulong[PacketBatch.Capacity];

        public void Number(PacketBatch batch, ReadOnlySpan<ulong> keys, Span<Sighting> sightings)
        {
            // This loop has no branch on what it loads, so its cache misses overlap.
            for (int i = 0; i < sightings.Length; i++)
                _firstSlots[i] = _slots[(int)keys[i] & ((1 << SlotBits) - 1)];
            for (int i = 0; i < sightings.Length; i++)
                sightings[i].Flow = _firstSlots[i] != 0 && (_firstSlots[i] ^ keys[i]) <= FlowMask ? (int)(_firstSlots[i] & FlowMask) - 1 : NumberOf(keys[i], batch, i);
        }

        private int NumberOf(ulong key, PacketBatch batch, int index)
        {
            foreach (ref ulong slot in _slots.AsSpan((int)key & ((1 << SlotBits) - 1), Probes))
            {
                if (slot == 0)
                {
                    int flow = shared.NumberOf(batch[index].Decode());
                    slot = flow == Unlisted ? 0 : (key & ~FlowMask) | (uint)(flow + 1);
                    return flow;
                }

                if ((slot ^ key) <= FlowMask)
                    return (int)(slot & FlowMask) - 1;
            }

            return shared.NumberOf(batch[index].Decode());
        }
    }
}
