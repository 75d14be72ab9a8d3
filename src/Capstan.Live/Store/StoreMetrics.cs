using System.Diagnostics;
using System.Diagnostics.Metrics;

namespace Capstan.Live.Store;

/// <summary>Publishes a store and its sources until it is disposed. Every instrument is read when a listener asks, so recording does no work for it.</summary>
internal sealed class StoreMetrics : IDisposable
{
    public const string MeterName = "Capstan.Live";

    private const string Packets = "{packet}", Files = "{file}";

    /// <summary>Counting takes a lock that the recorder also needs now and then, so eager listeners share one count.</summary>
    private static readonly TimeSpan CountLife = TimeSpan.FromMilliseconds(100);

    private readonly Meter _meter = new(MeterName);
    private readonly LiveCapture _capture;
    private readonly CaptureStore _store;
    private readonly KeyValuePair<string, object?> _tag;
    private readonly Lock _counting = new();
    private IReadOnlyList<SourceStatistics> _counts = [];
    private long _countedAt;

    public StoreMetrics(LiveCapture capture, CaptureStore store)
    {
        (_capture, _store, _tag) = (capture, store, new("store", Path.TrimEndingDirectorySeparator(store.Folder)));

        AddCounter("capstan.store.packets", Packets, "Packets stored by this run.", static status => status.Packets);
        AddCounter("capstan.store.cut_off_packets", Packets, "Packets left out by the cutoff.", static status => status.CutOffPackets);
        AddCounter("capstan.store.unwritten_packets", Packets, "Packets that could not be written.", static status => status.UnwrittenPackets);
        AddCounter("capstan.store.gaps", "{gap}", "Gaps stated by this run.", static status => status.Gaps);
        AddCounter("capstan.store.deleted_files", Files, "Files deleted to keep to the limits.", static status => status.DeletedFiles);
        AddGauge("capstan.store.size", "By", "The size of the whole store.", static status => status.StoredBytes);
        AddGauge("capstan.store.files", Files, "The capture files in the store.", static status => status.Files);
        AddGauge("capstan.store.writing", unit: null, "1 while the store can be written.", static status => status.IsWriting ? 1 : 0);
        AddTime("capstan.store.first_time", "How far back the store reaches, in Unix time.", static status => status.FirstTime);
        AddTime("capstan.store.last_time", "Up to when the store reaches, in Unix time.", static status => status.LastTime);

        // A source's own count of received packets falls when a filter rejects some that waited, and a counter must never fall.
        AddSourceCounter("capstan.source.received_packets", "Packets delivered or dropped.", static counts => counts.Delivered + counts.Dropped);
        AddSourceCounter("capstan.source.dropped_packets", "Packets that found no room in the source's buffer.", static counts => counts.Dropped);
        AddSourceCounter("capstan.source.interface_dropped_packets", "Packets that the network interface lost.", static counts => counts.DroppedByInterface);
        _meter.CreateObservableGauge("capstan.source.up", ObserveStates, unit: null, "1 while the source gives packets; 0 in a gap or after its end.");
    }

    public void Dispose() => _meter.Dispose();

    private void AddCounter(string name, string unit, string description, Func<StoreStatus, long> read) =>
        _meter.CreateObservableCounter(name, () => new Measurement<long>(read(_store.GetStatus()), _tag), unit, description);

    private void AddGauge(string name, string? unit, string description, Func<StoreStatus, long> read) =>
        _meter.CreateObservableGauge(name, () => new Measurement<long>(read(_store.GetStatus()), _tag), unit, description);

    private void AddTime(string name, string description, Func<StoreStatus, Timestamp?> read)
    {
        IEnumerable<Measurement<double>> Observe() =>
            read(_store.GetStatus()) is { } time ? [new((double)time.UnixNanoseconds / Timestamp.NanosecondsPerSecond, _tag)] : [];

        _meter.CreateObservableGauge(name, Observe, "s", description);
    }

    private void AddSourceCounter(string name, string description, Func<SourceStatistics, long> read) =>
        _meter.CreateObservableCounter(name, () => CountSources().Select(counts => OfSource(counts.Source, read(counts))), Packets, description);

    private IEnumerable<Measurement<long>> ObserveStates() =>
        _capture.Context.Sources.Zip(_capture.AreSourcesUp, (source, isUp) => OfSource(source.Name, isUp ? 1 : 0));

    private Measurement<long> OfSource(string name, long value) => new(value, _tag, new("source", name));

    private IReadOnlyList<SourceStatistics> CountSources()
    {
        lock (_counting)
        {
            if (_countedAt == 0 || Stopwatch.GetElapsedTime(_countedAt) > CountLife)
                (_counts, _countedAt) = (_capture.GetStatistics(TimeSpan.Zero), Stopwatch.GetTimestamp());
            return _counts;
        }
    }
}
