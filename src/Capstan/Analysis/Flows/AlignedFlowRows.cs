using Capstan.Printing;

namespace Capstan.Analysis.Flows;

/// <summary>A table for people. The first rows set its widths, so that it can stream; a wider cell later pushes the rest of its line.</summary>
internal sealed class AlignedFlowRows : FlowRows
{
    private const int MeasuredRows = 2000, MostNames = 3, Space = 2;
    private const long Microsecond = 1000, Millisecond = 1_000_000;

    private static readonly (string Title, bool IsNumber)[] Columns =
    [
        ("Flow", true), ("Start", false), ("Seconds", true), ("Proto", false), ("Source", false), ("Destination", false), ("Packets", true),
        ("Bytes", true), ("State", false), ("RTT ms", true), ("Retrans", true), ("ZeroWin", true), ("Missing", true),
    ];

    private readonly int[] _widths = [.. Columns.Select(static column => column.Title.Length)];
    private readonly string?[] _protocols = new string?[256];

    public override void AppendHeader(TextBuffer text, ReadOnlySpan<Flow> first)
    {
        if (first.IsEmpty)
            return;

        var measure = new Line(new TextBuffer(), _widths, widens: true);
        var times = new TimeColumn(TimeStyle.Local);
        foreach (Flow flow in first[..Math.Min(first.Length, MeasuredRows)])
            AppendRow(ref measure, times, flow);
        AppendRow(ref measure, times, first[^1]);

        var line = new Line(text, _widths, widens: false);
        foreach ((string title, _) in Columns)
            line.EndCell(text.Append(title));
        text.Append("Names\n"u8);
    }

    public override void Append(TextBuffer text, ReadOnlySpan<Flow> flows)
    {
        var line = new Line(text, _widths, widens: false);
        var times = new TimeColumn(TimeStyle.Local);
        foreach (Flow flow in flows)
            AppendRow(ref line, times, flow);
    }

    /// <summary>Appends an amount in thousandths with three decimals, or a dash if it is negative.</summary>
    private static TextBuffer AppendThousandths(TextBuffer text, long amount)
    {
        if (amount < 0)
            return text.Append('-');

        // The 1 in front keeps the leading zeros, and becomes the point.
        int point = text.Append(amount / 1000).Length;
        return text.Append(1000 + (amount % 1000)).Replace(point, '.');
    }

    private static void AppendNames(TextBuffer text, IReadOnlyList<string> names)
    {
        for (int index = 0; index < Math.Min(names.Count, MostNames); index++)
            text.Append(index > 0 ? ","u8 : []).Append(SafeText.Escape(names[index]));
        if (names.Count > MostNames)
            text.Append(" and "u8).Append(names.Count - MostNames).Append(" more"u8);
        text.Length = text.Written.TrimEnd((byte)' ').Length;
    }

    private void AppendRow(ref Line line, TimeColumn times, Flow flow)
    {
        (TextBuffer text, FlowCounts total, bool hasTime) = (line.Start(), flow.Total, flow.Last != Flow.NoTime);
        line.EndCell(text.Append(flow.Number));
        if (hasTime)
            times.AppendDate(text, new Timestamp(flow.First));

        // Milliseconds are enough here.
        line.EndCell(hasTime ? text.Advance(-6) : text.Append('-'));
        line.EndCell(AppendThousandths(text, hasTime ? (flow.Last - flow.First) / Millisecond : -1));
        line.EndCell(text.Append(_protocols[flow.Key.Protocol] ??= Conversation.NameOf(flow.Key.Protocol)));
        line.EndCell(text.AppendEnd(flow, FlowSide.Source));
        line.EndCell(text.AppendEnd(flow, FlowSide.Destination));
        line.EndCell(text.Append(total.Packets));
        line.EndCell(text.Append(total.Bytes));
        line.EndCell(text.Append(FlowColumns.WordFor(flow.State)).Append(flow.IsCutShort ? "*"u8 : default));
        line.EndCell(AppendThousandths(text, flow.RoundTripNanoseconds < 0 ? -1 : flow.RoundTripNanoseconds / Microsecond));
        line.EndCell(text.Append(total.Retransmissions));
        line.EndCell(text.Append(total.ZeroWindows));
        line.EndCell(text.Append(total.MissingBytes));
        AppendNames(text, flow.Names);
        text.Append('\n');
    }

    private struct Line(TextBuffer text, int[] widths, bool widens)
    {
        private int _column, _cellStart = text.Length;

        public TextBuffer Start()
        {
            if (widens)
                text.Length = 0;
            (_column, _cellStart) = (0, text.Length);
            return text;
        }

        public void EndCell(TextBuffer written)
        {
            if (widens)
                widths[_column] = Math.Max(widths[_column], written.Length - _cellStart);
            if (Columns[_column].IsNumber)
                written.AlignRight(_cellStart, widths[_column]);
            _cellStart = written.Repeat(' ', Math.Max(0, _cellStart + widths[_column++] - written.Length) + Space).Length;
        }
    }
}
