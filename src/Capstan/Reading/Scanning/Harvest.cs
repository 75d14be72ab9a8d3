namespace Capstan.Reading.Scanning;

/// <summary>What is kept of a stripe's selected packets until the stripe is confirmed.</summary>
internal abstract class Harvest
{
    public abstract void Clear();

    /// <summary>Removes packets before the filter sees them.</summary>
    public virtual void Narrow(PacketBatch batch)
    {
    }

    public abstract void Add(PacketBatch batch, Progress reached);

    /// <summary>Passes on what was kept. Batches are numbered from the stripe's start, and each is valid until the next.</summary>
    public abstract IEnumerable<(PacketBatch Batch, Progress Reached)> HandOver();
}

/// <summary>A total over batches that can be kept in parts and then joined, in file order.</summary>
internal interface ITally<TSelf>
    where TSelf : ITally<TSelf>
{
    void Add(PacketBatch batch);

    void Append(TSelf later);
}

/// <summary>Keeps only a total and the number of packets in it.</summary>
internal sealed class TallyHarvest<T>(Action<T, long> append) : Harvest
    where T : ITally<T>, new()
{
    private T _tally = new();
    private long _packets;

    public override void Clear() => (_tally, _packets) = (new T(), 0);

    public override void Add(PacketBatch batch, Progress reached)
    {
        _tally.Add(batch);
        _packets += batch.Count;
    }

    public override IEnumerable<(PacketBatch Batch, Progress Reached)> HandOver()
    {
        append(_tally, _packets);
        return [];
    }
}
