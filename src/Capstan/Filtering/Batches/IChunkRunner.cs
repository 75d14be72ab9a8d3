namespace Capstan.Filtering.Batches;

/// <summary>Judges many packets at once. It keeps state between calls, so one instance serves one thread.</summary>
internal interface IChunkRunner
{
    /// <summary>Of the given lanes, those that match, and those that must be judged one by one.</summary>
    (ulong Matches, ulong Undecided) Run(Chunk chunk, ulong lanes);
}
