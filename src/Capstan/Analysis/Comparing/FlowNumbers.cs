using System.Runtime.CompilerServices;
using Capstan.Flows;

namespace Capstan.Analysis.Comparing;

/// <summary>
/// Numbers conversations. A flow is twice its conversation's number, plus 1 if it is reversed. Only the matcher adds them, in the order of
/// the aligned times, so which ones fit does not depend on how far each reader has come.
/// </summary>
internal sealed class FlowNumbers
{
    public const int Unlisted = -1;

    private readonly KeyTable<ConversationKey, ValueTuple> _table = new(CaptureComparer.MaxConversations);
    private volatile bool _isFull;

    public int Count => _table.Count;

    public Conversation this[int number] => new(_table.KeyAt(number));

    /// <inheritdoc cref="KeyTable{TKey, TValue}.Warm"/>
    public void Warm(ReadOnlySpan<uint> hashes) => _table.Warm(hashes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Add(in ConversationKey key, uint hash, bool isReversed)
    {
        int number = _table.Find(key, hash);
        return FlowOf(number >= 0 || _isFull ? number : AddNew(key, hash), isReversed);
    }

    /// <summary>Gives sightings their flows, on any thread, once the table is full and so no longer changes.</summary>
    public bool TryLookUp(ReadOnlySpan<ConversationKey> keys, ReadOnlySpan<uint> hashes, Span<Sighting> sightings)
    {
        if (!_isFull)
            return false;
        _table.Warm(hashes);
        for (int i = 0; i < sightings.Length; i++)
            sightings[i].Flow = FlowOf(_table.Find(keys[i], hashes[i]), sightings[i].IsReversed);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int FlowOf(int number, bool isReversed) => number < 0 ? Unlisted : (2 * number) + (isReversed ? 1 : 0);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private int AddNew(in ConversationKey key, uint hash)
    {
        int number = _table.FindOrAdd(key, hash, out _);
        _isFull = Count == CaptureComparer.MaxConversations;
        return number;
    }
}
