namespace Capstan.Cli.Reports.Html;

/// <summary>One step of a chart. <c>Alarm</c> is the part of the value that is drawn in the colour of trouble.</summary>
internal sealed record ChartBar(double Value, string Detail, double Alarm = 0);

/// <summary>Bars over time, as inline SVG that needs no script.</summary>
internal sealed class TimelineChart(Timestamp start, double stepSeconds, IReadOnlyList<ChartBar> bars, Func<double, string> describe)
{
    private const int Left = 84, Top = 10, Width = 1040, Height = 150, MaxLabels = 8;

    public string Caption => $"from {start.ToString(TimeZoneInfo.Local)}, {Amounts.Duration(stepSeconds)} a bar{(Gaps.Count > 0 ? "; gaps are shaded" : "")}";

    /// <summary>Shaded behind the bars, as far as they are within the chart.</summary>
    public IReadOnlyList<CaptureGap> Gaps { get; init; } = [];

    public string ToSvg(string title)
    {
        double ceiling = RoundUp(bars.Max(static bar => bar.Value)), pitch = (double)Width / bars.Count;
        double Y(double value) => Top + Height - (Height * value / ceiling);
        List<string> parts = [$"<svg viewBox=\"0 0 {Left + Width + 24} {Top + Height + 24}\" role=\"img\" aria-label=\"{HtmlPage.Escape(title)}\">"];
        foreach (double level in (double[])[0, ceiling / 2, ceiling])
            parts.Add($"<path d=\"M{Left} {Y(level):F1}h{Width}\"/><text x=\"{Left - 8}\" y=\"{Y(level) + 4:F1}\" text-anchor=\"end\">{HtmlPage.Escape(describe(level))}</text>");

        parts.AddRange(ShadeGaps());
        int labelStep = ((int[])[1, 2, 5, 10, 20, 30, 60, 120]).FirstOrDefault(step => step * MaxLabels >= bars.Count, bars.Count / MaxLabels);
        foreach ((int index, ChartBar bar) in bars.Index())
        {
            double x = Left + (index * pitch);
            string offset = "+" + Amounts.Duration(index * stepSeconds);

            // However small, what is there stays visible.
            string Rectangle(string kind, double value) => value > 0 && Math.Min(Y(value), Y(0) - 1.5) is var y
                ? $"<rect class=\"{kind}\" x=\"{x:F1}\" y=\"{y:F1}\" width=\"{Math.Max(pitch - 1, pitch / 2):F1}\" height=\"{Y(0) - y:F1}\"/>"
                : "";
            parts.Add($"<g><title>{HtmlPage.Escape($"{offset}: {describe(bar.Value)}; {bar.Detail}")}</title>{Rectangle("bar", bar.Value)}{Rectangle("alarm", bar.Alarm)}</g>");
            if (index % labelStep == 0)
                parts.Add($"<path d=\"M{x:F1} {Y(0)}v5\"/><text x=\"{x:F1}\" y=\"{Y(0) + 19}\" text-anchor=\"middle\">{HtmlPage.Escape(offset)}</text>");
        }

        return string.Join('\n', parts) + "</svg>";
    }

    /// <summary>Gaps that meet on the chart become one shape, so that there are never more shapes than pixels.</summary>
    private IEnumerable<string> ShadeGaps()
    {
        const double narrowest = 2;
        double X(Timestamp time) => (double)(time.UnixNanoseconds - start.UnixNanoseconds) / 1e9 / stepSeconds / bars.Count * Width;
        List<(double From, double To, CaptureGap First, int Count)> shapes = [];
        foreach (CaptureGap gap in Gaps.Where(gap => X(gap.To) >= 0 && X(gap.From) <= Width))
        {
            double from = Math.Clamp(X(gap.From), 0, Width - narrowest), to = Math.Clamp(X(gap.To), from + narrowest, Math.Max(Width, from + narrowest));
            if (shapes is [.., var last] && from <= last.To)
                shapes[^1] = (last.From, Math.Max(last.To, to), last.First, last.Count + 1);
            else
                shapes.Add((from, to, gap, 1));
        }

        return shapes.Select(static shape =>
            $"<g><title>{HtmlPage.Escape(GapReport.Describe(shape.First) + (shape.Count > 1 ? $"; and {shape.Count - 1:N0} more" : ""))}</title>"
            + $"<rect class=\"gap\" x=\"{Left + shape.From:F1}\" y=\"{Top}\" width=\"{shape.To - shape.From:F1}\" height=\"{Height}\"/></g>");
    }

    private static double RoundUp(double peak)
    {
        if (peak <= 0)
            return 1;
        double power = Math.Pow(10, Math.Floor(Math.Log10(peak)));
        return power * ((double[])[1, 1.2, 1.6, 2, 3, 4, 5, 6, 8]).FirstOrDefault(step => step * power >= peak, 10);
    }
}
