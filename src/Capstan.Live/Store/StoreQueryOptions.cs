using Capstan.Live.Store.Querying;

namespace Capstan.Live;

/// <summary>How a <see cref="StoreQuery"/> searches.</summary>
public sealed record StoreQueryOptions
{
    /// <summary>After what the store has, go on with packets as they are recorded, until the window ends or the query is stopped.</summary>
    /// <remarks>Those come in the order of their recording. A restart of the recorder does not end the query.</remarks>
    public bool Follow { get; init; }

    /// <summary>Anonymises the answer, as <see cref="PacketEditor.Anonymizer"/> does. The selection goes by the original packets.</summary>
    public Anonymizer? Anonymizer { get; init; }

    /// <summary>Called for each warning, such as a damaged index; while following, also for each gap and for drops.</summary>
    public Action<CaptureWarning>? OnWarning { get; init; }

    /// <summary>
    /// Whether it runs beside other queries in a recorder's process. It then uses one core, and gives empty batches where it would search long or wait.
    /// If it follows, all its packets come in the order of recording, so that <see cref="StoreQuery.Cursor"/> tells them from the rest.
    /// </summary>
    internal bool IsServed { get; init; }

    /// <summary>Where an earlier such follower had come to.</summary>
    internal StoreCursor After { get; init; }

    internal int SortMemory { get; init; } = TimeOrder.UsualMemory;
}
