using System.Runtime.CompilerServices;
using Capstan.Reading;
using Capstan.Reading.Scanning;

namespace Capstan;

/// <summary>Maps the batches of a capture on all cores, and joins the results in file order.</summary>
/// <remarks>
/// A plain file is cut into stripes that the cores read, select and map. Pipes, compressed files and the packets next to other blocks are mapped
/// on the caller's thread. Where batches end does not depend on the number of workers, so neither does any result.
/// </remarks>
/// <param name="selector">Chooses the packets; null for all.</param>
/// <example><code>
/// long bytes = new PacketPipeline().Fold(reader, 0L, batch =>
/// {
///     long sum = 0;
///     foreach (PacketView packet in batch)
///         sum += packet.Decode().Payload.Length;
///     return sum;
/// }, (total, sum) => total + sum);
/// </code></example>
public sealed class PacketPipeline(PacketSelector? selector = null)
{
    /// <summary>A stripe stays in its core's cache from reading to mapping.</summary>
    internal const int UsualStripeLength = 256 << 10;

    private readonly PacketSelector _selector = selector ?? new();

    /// <summary>How many threads work, with the caller's. The default is the number of cores, up to 8.</summary>
    public int Workers
    {
        get;
        init => field = value is >= 1 and <= 256 ? value : throw new ArgumentOutOfRangeException(nameof(value), "There can be from 1 to 256 workers.");
    } = Math.Min(Environment.ProcessorCount, 8);

    internal int StripeLength { get; init; } = UsualStripeLength;

    /// <inheritdoc cref="Selection.OnlyCounts"/>
    internal bool OnlyCounts { get; init; }

    internal bool UsesStripes { get; init; } = true;

    /// <summary>Gives what was made of each selected batch, in order.</summary>
    /// <param name="reader">The capture.</param>
    /// <param name="map">Borrows a batch, on any thread, and should only compute: a result is thrown away if the caller stops before it.</param>
    /// <exception cref="FilterException">The filter fits none of the input's interfaces.</exception>
    /// <exception cref="CaptureFormatException">The capture is damaged. All before the damage was given first.</exception>
    public IEnumerable<T> Map<T>(CaptureReader reader, Func<PacketBatch, T> map)
    {
        ArgumentNullException.ThrowIfNull(reader);
        ArgumentNullException.ThrowIfNull(map);
        return Map<StrongBox<T>>(reader, static () => new(), (batch, box) => box.Value = map(batch)).Select(static step => step.Part.Value!);
    }

    /// <summary>Maps each batch as <see cref="Map{T}(CaptureReader, Func{PacketBatch, T})"/> does, and adds the results to a total, in order and on this thread.</summary>
    /// <inheritdoc cref="Map{T}(CaptureReader, Func{PacketBatch, T})" path="/exception"/>
    public TTotal Fold<TPart, TTotal>(CaptureReader reader, TTotal seed, Func<PacketBatch, TPart> map, Func<TTotal, TPart, TTotal> join)
    {
        ArgumentNullException.ThrowIfNull(join);
        return Map(reader, map).Aggregate(seed, join);
    }

    /// <summary>Runs a job for each of many files on all cores, a few ahead of the caller, and gives the results in order.</summary>
    /// <remarks>An exception comes in the place of its result. The selector plays no part, as it serves one input at a time.</remarks>
    internal IEnumerable<T> MapFiles<T>(IReadOnlyList<string> paths, Func<string, T> map)
    {
        ArgumentNullException.ThrowIfNull(paths);
        ArgumentNullException.ThrowIfNull(map);
        return OrderedWork<T>.Run(paths.Count, Workers, (_, index) => map(paths[(int)index]));
    }

    /// <summary>Maps into parts that are used again, so <paramref name="map"/> starts by clearing its part. Each batch is valid until the next is asked for.</summary>
    internal IEnumerable<(PacketBatch Batch, TPart Part)> Map<TPart>(CaptureReader reader, Func<TPart> createPart, Action<PacketBatch, TPart> map)
        where TPart : class => new StripedScan<TPart>(reader, new Selection(_selector, reader) { OnlyCounts = OnlyCounts }, this, createPart, map).Read();

    /// <summary>The selected batches. Other cores only read, parse and select.</summary>
    internal IEnumerable<PacketBatch> Read(CaptureReader reader) =>
        Map<object>(reader, static () => string.Empty, static (_, _) => { }).Select(static step => step.Batch);

    /// <inheritdoc cref="Read"/>
    internal void ForEach(CaptureReader reader, Action<PacketBatch> take)
    {
        foreach (PacketBatch batch in Read(reader))
            take(batch);
    }
}
