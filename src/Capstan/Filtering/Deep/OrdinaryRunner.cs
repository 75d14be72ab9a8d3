using Capstan.Filtering.Batches;
using Capstan.Filtering.Graphs;

namespace Capstan.Filtering.Deep;

/// <summary>Judges the <see cref="OrdinaryFrames"/> of a chunk, one kind after another, and leaves the rest undecided.</summary>
internal sealed class OrdinaryRunner((int LeastLength, TestGraph Recognizer, Lazy<CompiledFilter> Filter)[] kinds) : IChunkRunner
{
    private readonly Kind[] _kinds = Array.ConvertAll(kinds, static each => new Kind(each.LeastLength, each.Recognizer, each.Filter));

    public (ulong Matches, ulong Undecided) Run(Chunk chunk, ulong lanes)
    {
        ulong matches = 0;
        for (int index = 0; index < _kinds.Length && lanes != 0 && chunk.HasSlack; index++)
            matches |= _kinds[index].Take(chunk, ref lanes);
        return (matches, lanes);
    }

    /// <summary>Its filter is compiled when its first frame comes, and then shares the recognizer's loads.</summary>
    private sealed class Kind(int leastLength, TestGraph recognizer, Lazy<CompiledFilter> filter)
    {
        private LaneGraph? _recognizer = LaneGraph.Create(recognizer), _filter;

        public ulong Take(Chunk chunk, ref ulong lanes)
        {
            ulong own = _recognizer?.Run(chunk, chunk.Having(leastLength, lanes)).Accepted ?? 0;
            if (own == 0)
                return 0;
            if (_filter is null)
                (_recognizer, _filter) = filter.Value is { Misfit: null, ReadsHostOrder: false } compiled ? LaneGraph.CreatePair(recognizer, compiled.Graph) : default;
            if (_filter is null)
                return 0;

            lanes &= ~own;
            return _filter.Run(chunk, own).Accepted;
        }
    }
}
