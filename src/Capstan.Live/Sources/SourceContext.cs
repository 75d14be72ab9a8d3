using Capstan.Bpf;
using Capstan.Filtering.Bpf;

namespace Capstan.Live.Sources;

/// <summary>What the sources of one capture share: options, warnings, and whether the filter fits any of them.</summary>
internal sealed class SourceContext(LiveCaptureOptions options)
{
    public static readonly BpfProgram RejectAll = new([new BpfInstruction(BpfCode.Ret, 0, 0, 0)]);

    private readonly Lock _lock = new();
    private readonly List<(CaptureInterface Interface, FilterException Error)> _misfits = [];
    private AcnSite? _systemSite;

    public LiveCaptureOptions Options => options;

    public CaptureClock Clock { get; init; } = new(TimeProvider.System);

    /// <summary>The system's hosts file is read only when a name needs it.</summary>
    public AcnSite Site => options.Site ?? (_systemSite ??= AcnSite.Load(path: null, warning => Warn(warning.Kind, warning.Message)));

    /// <summary>When the sources began to be opened.</summary>
    public Timestamp Start { get; } = Timestamp.Now;

    /// <summary>All of them, once they are open.</summary>
    public IReadOnlyList<LiveSource> Sources { get; set; } = [];

    /// <summary>Whether the output is pcap, so that a source cannot come back with another link type.</summary>
    public bool HasOneLinkType { get; set; }

    /// <summary>A message without the source's name or URL at its start, for a sentence that names the source itself.</summary>
    public static string WithoutName(string message, params string?[] names) =>
        Array.Find(names, name => message.StartsWith($"{name}: ", StringComparison.Ordinal)) is { } found ? message[(found.Length + 2)..] : message;

    public void Warn(CaptureWarningKind kind, string message)
    {
        lock (_lock)
            options.OnWarning?.Invoke(new CaptureWarning(kind, message));
    }

    public void WarnOfMisfit(CaptureInterface source, FilterException error) =>
        Warn(CaptureWarningKind.FilterDoesNotFit, $"no packet on interface {source} matches the filter: {error.Reason}");

    /// <summary>The program to start a source with. Where the filter does not fit it passes nothing, and <see cref="ReportMisfits"/> tells.</summary>
    public BpfProgram? CompileFilter(CaptureInterface source)
    {
        try
        {
            return options.Filter?.CompilePrefilter(source);
        }
        catch (FilterException error)
        {
            lock (_lock)
                _misfits.Add((source, error));
            return RejectAll;
        }
    }

    /// <summary>Throws if the filter fits none of the sources, and otherwise warns of each that it does not fit.</summary>
    public void ReportMisfits(LiveSource[] sources)
    {
        lock (_lock)
        {
            // A remote source can fail after its filter was compiled, and is then skipped.
            _misfits.RemoveAll(misfit => Array.TrueForAll(sources, source => source.Interface is not null && source.Interface != misfit.Interface));
            if (_misfits.Count >= sources.Length && sources.Length > 0)
                throw _misfits[0].Error;
            foreach ((CaptureInterface source, FilterException error) in _misfits)
                WarnOfMisfit(source, error);
            _misfits.Clear();
        }
    }
}
