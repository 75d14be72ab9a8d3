using System.Diagnostics.Metrics;
using Prometheus;

namespace Capstan.Cli.Metrics;

/// <summary>Reads the library's instruments, and has prometheus-net write them. Its own adapter would show the counters as gauges.</summary>
internal static class PrometheusPage
{
    private const string MeterName = "Capstan.Live";

    /// <summary>Empty while nothing is published.</summary>
    public static async Task<byte[]> WriteAsync(CancellationToken cancellationToken)
    {
        CollectorRegistry registry = Prometheus.Metrics.NewCustomRegistry();
        MetricFactory factory = Prometheus.Metrics.WithCustomRegistry(registry);
        using var listener = new MeterListener();
        listener.InstrumentPublished = static (instrument, listener) =>
        {
            if (instrument.Meter.Name == MeterName)
                listener.EnableMeasurementEvents(instrument);
        };
        listener.SetMeasurementEventCallback<long>((instrument, value, tags, _) => Add(factory, instrument, value, tags.ToArray()));
        listener.SetMeasurementEventCallback<double>((instrument, value, tags, _) => Add(factory, instrument, value, tags.ToArray()));
        listener.Start();
        listener.RecordObservableInstruments();

        using var page = new MemoryStream();
        await registry.CollectAndExportAsTextAsync(page, cancellationToken);
        return page.ToArray();
    }

    /// <summary>The names are those that OpenTelemetry's exporters give the same instruments.</summary>
    private static void Add(MetricFactory factory, Instrument instrument, double value, KeyValuePair<string, object?>[] tags)
    {
        string name = instrument.Name.Replace('.', '_') + instrument.Unit switch { "By" => "_bytes", "s" => "_seconds", _ => "" };
        string[] labels = [.. tags.Select(static tag => tag.Key)], texts = [.. tags.Select(static tag => SafeText.Escape($"{tag.Value}"))];
        if (instrument is ObservableCounter<long>)
            factory.CreateCounter($"{name}_total", instrument.Description ?? "", labels).WithLabels(texts).IncTo(value);
        else
            factory.CreateGauge(name, instrument.Description ?? "", labels).WithLabels(texts).Set(value);
    }
}
