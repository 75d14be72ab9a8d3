namespace Capstan.Cli.Reports.Html;

/// <summary>One step of a chart. <c>Alarm</c> is the part of the value that is drawn in the colour of trouble.</summary>
internal sealed record ChartBar(double Value, string Detail, double Alarm = 0);

/// <summary>Bars over time, as inline SVG that needs no script.</summary>
internal sealed class TimelineChart(Timestamp start, double stepSeconds, IReadOnlyList<ChartBar> bars, Func<double, string> describe)
{
    /// <summary>The units that bars are drawn in. They stretch to the page's width, while text keeps its size.</summary>
    private const int Width = 1040, Height = 150;

    /// <summary>The style shows one set of labels, by the page's width. Each is spaced for an axis of so many pixels.</summary>
    private static readonly (string Class, int Width)[] LabelSets = [("phone", 280), ("desktop", 560)];

    private readonly ClockAxis _axis = new(start, stepSeconds * bars.Count);

    public string Caption => $"from {_axis.Describe(0)} {_axis.Zone}, {Amounts.Duration(stepSeconds)} a bar{(Gaps.Count > 0 ? "; gaps are shaded" : "")}";

    /// <summary>Shaded behind the bars, as far as they are within the chart.</summary>
    public IReadOnlyList<CaptureGap> Gaps { get; init; } = [];

    public string ToSvg(string title)
    {
        double ceiling = RoundUp(bars.Max(static bar => bar.Value));
        List<string> parts = [$"<div class=\"chart\"><svg height=\"{Height}\" role=\"img\" aria-label=\"{HtmlPage.Escape(title)}\">"];
        foreach ((double level, int y) in ((double, int)[])[(0, Height), (ceiling / 2, Height / 2), (ceiling, 0)])
            parts.Add($"<line x2=\"100%\" y1=\"{y}\" y2=\"{y}\"/><text x=\"-8\" y=\"{y + 4}\" text-anchor=\"end\">{HtmlPage.Escape(describe(level))}</text>");
        parts.AddRange(LabelSets.SelectMany(set => _axis.Labels(set.Width).Select(label => DrawLabel(set.Class, $"{100 * label.Place:F2}%", label.Text))));
        parts.Add($"<svg viewBox=\"0 0 {Width} {Height}\" preserveAspectRatio=\"none\">");
        parts.AddRange([.. ShadeGaps(), .. bars.Select((bar, index) => DrawBar(bar, index, ceiling))]);
        return string.Join('\n', parts) + "</svg></svg></div>";
    }

    private static string DrawLabel(string set, string x, string text) =>
        $"<line class=\"{set}\" x1=\"{x}\" x2=\"{x}\" y1=\"{Height}\" y2=\"{Height + 5}\"/>"
        + $"<text class=\"{set}\" x=\"{x}\" y=\"{Height + 19}\" text-anchor=\"middle\">{text}</text>";

    private string DrawBar(ChartBar bar, int index, double ceiling)
    {
        double pitch = (double)Width / bars.Count, width = Math.Max(pitch - 1, pitch / 2);

        // However small, what is there stays visible.
        string Rectangle(string kind, double value) => value > 0 && Math.Max(Height * value / ceiling, 1.5) is var height
            ? $"<rect class=\"{kind}\" x=\"{index * pitch:F1}\" y=\"{Height - height:F1}\" width=\"{width:F1}\" height=\"{height:F1}\"/>"
            : "";
        string tip = $"{_axis.Describe(index * stepSeconds)} {_axis.Zone}: {describe(bar.Value)}; {bar.Detail}";
        return $"<g><title>{HtmlPage.Escape(tip)}</title>{Rectangle("bar", bar.Value)}{Rectangle("alarm", bar.Alarm)}</g>";
    }

    /// <summary>Gaps that meet on the chart become one shape, so that there are never more shapes than pixels.</summary>
    private IEnumerable<string> ShadeGaps()
    {
        const double narrowest = 4;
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
            + $"<rect class=\"gap\" x=\"{shape.From:F1}\" width=\"{shape.To - shape.From:F1}\" height=\"{Height}\"/></g>");
    }

    private static double RoundUp(double peak)
    {
        if (peak <= 0)
            return 1;
        double power = Math.Pow(10, Math.Floor(Math.Log10(peak)));
        return power * ((double[])[1, 1.2, 1.6, 2, 3, 4, 5, 6, 8]).FirstOrDefault(step => step * power >= peak, 10);
    }
}
