namespace Capstan.Reading.Scanning;

/// <summary>Selects a stripe's packets by time. Their times count only once the stripe is confirmed, as a wrong guess reads made-up ones.</summary>
internal sealed class WindowHarvest(Harvest selected, WindowWatch watch) : Harvest
{
    private TimeExtent _times = TimeExtent.None;

    public override void Clear()
    {
        _times = TimeExtent.None;
        selected.Clear();
    }

    public override void Narrow(PacketBatch batch) => _times = _times.Join(watch.Window.Apply(batch));

    public override void Add(PacketBatch batch, Progress reached) => selected.Add(batch, reached);

    public override IEnumerable<(PacketBatch Batch, Progress Reached)> HandOver()
    {
        watch.Add(_times);
        return selected.HandOver();
    }
}
