using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Capstan.Live.Ssh;

/// <summary>What ssh and the remote program say on standard error: signs of life, counts, and the last words that explain a failure.</summary>
internal sealed partial class RemoteReport
{
    public const int LongestLine = 512, KeptLines = 6;

    private readonly Queue<string> _lines = [];
    private long _answers, _dropped, _droppedByInterface;
    private volatile bool _takesCountRequests;

    public long Answers => Volatile.Read(ref _answers);

    public long Dropped => Volatile.Read(ref _dropped);

    public long DroppedByInterface => Volatile.Read(ref _droppedByInterface);

    /// <summary>Whether tcpdump is ready for the signal, which would end it earlier, and would end the other programs.</summary>
    public bool TakesCountRequests => _takesCountRequests;

    public string LastWords
    {
        get
        {
            lock (_lines)
                return string.Join("; ", _lines);
        }
    }

    public void ReadAll(TextReader errors)
    {
        var line = new StringBuilder();
        for (int next; (next = errors.Read()) >= 0;)
        {
            if (next == '\n')
            {
                Take(line.ToString().Trim());
                line.Clear();
            }
            else if (line.Length < LongestLine)
            {
                line.Append((char)next);
            }
        }

        Take(line.ToString().Trim());
    }

    private static void Note(Group count, ref long total)
    {
        if (count.Success)
            Volatile.Write(ref total, long.Parse(count.ValueSpan, CultureInfo.InvariantCulture));
    }

    [GeneratedRegex(
        @"(?<system>[0-9]{1,15}) packets? dropped by kernel|(?<link>[0-9]{1,15}) packets? dropped by interface"
            + @"|^Packets received/dropped .*: [0-9]+/(?<system>[0-9]{1,15}) (.*ps_ifdrop:(?<link>[0-9]{1,15}))?",
        RegexOptions.ExplicitCapture)]
    private static partial Regex Drops();

    [GeneratedRegex(@"^(tcpdump: )?([0-9]+ packets? |listening on |data link type )|^(Capturing on|File: |Packets[ :])", RegexOptions.ExplicitCapture)]
    private static partial Regex Routine();

    private void Take(string line)
    {
        if (line.EndsWith(RemoteScript.Mark, StringComparison.Ordinal))
        {
            Interlocked.Increment(ref _answers);
            return;
        }

        _takesCountRequests |= line.StartsWith("tcpdump: listening on ", StringComparison.Ordinal);
        foreach (Match match in Drops().Matches(line))
        {
            Note(match.Groups["system"], ref _dropped);
            Note(match.Groups["link"], ref _droppedByInterface);
        }

        if (line.Length == 0 || Routine().IsMatch(line))
            return;
        lock (_lines)
        {
            _lines.Enqueue(line);
            if (_lines.Count > KeptLines)
                _lines.Dequeue();
        }
    }
}
