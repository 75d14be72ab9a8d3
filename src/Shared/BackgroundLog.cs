namespace Capstan.Files;

/// <summary>Passes lines on from a thread of its own, so that a log that nobody reads holds up no work. Lines for which there is no room are counted.</summary>
internal sealed class BackgroundLog : IDisposable
{
    private const int MaxWaiting = 4096;

    private readonly Action<string> _write;
    private readonly Func<string, string> _stamp;
    private readonly Queue<string> _lines = [];
    private readonly Thread _writer;
    private long _skipped;
    private bool _isClosed;

    /// <param name="write">Gets each line, escaped.</param>
    /// <param name="stamp">Adds to a line what must be of the moment when it was given, such as the time.</param>
    public BackgroundLog(Action<string> write, Func<string, string>? stamp = null)
    {
        (_write, _stamp) = (write, stamp ?? (static line => line));
        _writer = new Thread(WriteAll) { IsBackground = true, Name = "Capstan log" };
        _writer.Start();
    }

    /// <summary>How long closing waits for the lines to be written.</summary>
    public TimeSpan Patience { get; init; } = TimeSpan.FromSeconds(2);

    public void Add(string line)
    {
        lock (_lines)
        {
            // After one line is left out, all are until the count is written, so that it stands where they would.
            if (_skipped > 0 || _lines.Count >= MaxWaiting)
                _skipped++;
            else
                _lines.Enqueue(_stamp(line));
            Monitor.Pulse(_lines);
        }
    }

    public void Dispose()
    {
        lock (_lines)
        {
            _isClosed = true;
            Monitor.Pulse(_lines);
        }

        _writer.Join(Patience);
    }

    private void WriteAll()
    {
        while (Take() is { } line)
        {
            try
            {
                _write(SafeText.Escape(line));
            }
            catch (IOException)
            {
                // A full disk must not end the work.
            }
        }
    }

    /// <summary>Null after the last line.</summary>
    private string? Take()
    {
        lock (_lines)
        {
            while (_lines.Count == 0 && _skipped == 0 && !_isClosed)
                Monitor.Wait(_lines);
            if (_lines.TryDequeue(out string? line) || _skipped == 0)
                return line;

            (line, _skipped) = (_stamp($"lines left out, because the log was not read fast enough: {_skipped}"), 0);
            return line;
        }
    }
}
