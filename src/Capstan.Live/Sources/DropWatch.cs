namespace Capstan.Live.Sources;

/// <summary>Warns of drops as they happen. It has a timer of its own, since a reader that is stuck is the usual cause.</summary>
internal sealed class DropWatch : IDisposable
{
    /// <summary>The looks, one a second, from one warning about a source to the next.</summary>
    private const int LooksBetweenWarnings = 10;
    private const int MaxNamed = 5;

    private readonly LiveSource[] _sources;
    private readonly SourceContext _context;
    private readonly long[] _told;
    private readonly int[] _looksToSkip;
    private readonly ITimer _timer;
    private readonly Lock _looking = new();
    private bool _isDisposed;

    public DropWatch(LiveSource[] sources, SourceContext context, TimeProvider clock)
    {
        (_sources, _context, _told, _looksToSkip) = (sources, context, new long[sources.Length], new int[sources.Length]);
        _timer = clock.CreateTimer(_ => Look(), null, TimeSpan.FromSeconds(1), TimeSpan.FromSeconds(1));
    }

    public void Dispose()
    {
        _timer.Dispose();
        Volatile.Write(ref _isDisposed, true);
    }

    internal void Look()
    {
        // A listener that blocks must not use up the thread pool.
        if (!_looking.TryEnter())
            return;
        try
        {
            if (Volatile.Read(ref _isDisposed) || DescribeNewDrops() is not [_, ..] drops)
                return;
            string others = drops.Count > MaxNamed ? $"; and some on {drops.Count - MaxNamed} more sources" : "";
            _context.Warn(CaptureWarningKind.PacketsDropped, string.Join("; ", drops.Take(MaxNamed)) + others);
        }
        finally
        {
            _looking.Exit();
        }
    }

    private List<string> DescribeNewDrops()
    {
        List<string> drops = [];
        for (int index = 0; index < _sources.Length; index++)
        {
            SourceCounts counts = _sources[index].GetCounts();
            long total = counts.Dropped + counts.DroppedByInterface, added = total - _told[index];
            _looksToSkip[index] = Math.Max(0, _looksToSkip[index] - 1);
            if (added <= 0 || _looksToSkip[index] > 0)
                continue;
            string byInterface = counts.DroppedByInterface > 0 ? $", {counts.DroppedByInterface} of them by the interface" : "";
            drops.Add($"{_sources[index].Name}: dropped {added} {(added == 1 ? "packet" : "packets")} ({total} so far{byInterface})");
            (_told[index], _looksToSkip[index]) = (total, LooksBetweenWarnings);
        }

        return drops;
    }
}
