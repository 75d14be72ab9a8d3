using System.Globalization;
using System.Text.RegularExpressions;

namespace Capstan;

/// <summary>Parses durations and sizes as people type them, exactly.</summary>
public static partial class Quantities
{
    /// <summary>Parses <c>30</c> (seconds), <c>-1.5s</c>, <c>250ms</c> or <c>1h30m</c> to nanoseconds. The units are ns, us, ms, s, m, h and d.</summary>
    /// <exception cref="FormatException">The text is not a duration.</exception>
    public static Int128 ParseDuration(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        Match match = DurationPattern().Match(text.Trim());
        if (!match.Success)
            throw new FormatException($"'{text}' is not a duration; write it as in 30s, 1.5m, 250ms or 1h30m");

        Int128 total = 0;
        CaptureCollection units = match.Groups["unit"].Captures;
        foreach ((int index, Capture number) in match.Groups["number"].Captures.Index())
        {
            total += Scale(number.Value, index >= units.Count ? Timestamp.NanosecondsPerSecond : units[index].Value switch
            {
                "ns" => 1,
                "us" or "\u00B5s" or "\u03BCs" => 1_000,
                "ms" => 1_000_000,
                "m" or "min" => 60_000_000_000,
                "h" => 3_600_000_000_000,
                "d" => 86_400_000_000_000,
                _ => Timestamp.NanosecondsPerSecond,
            });
        }

        return match.Groups["sign"].Value == "-" ? -total : total;
    }

    /// <summary>Parses <c>4096</c>, <c>100MB</c> or <c>1.5GiB</c> to bytes. <c>MB</c> is 10^6 and <c>MiB</c> is 2^20.</summary>
    /// <exception cref="FormatException">The text is not a size, or its unit is ambiguous.</exception>
    public static long ParseSize(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        Match match = SizePattern().Match(text.Trim());
        if (!match.Success)
            throw new FormatException($"'{text}' is not a size; write it as in 500kB, 100MB or 1GiB");

        (string number, string prefix, string suffix) = (match.Groups["number"].Value, match.Groups["prefix"].Value.ToUpperInvariant(), match.Groups["suffix"].Value);
        if (prefix.Length > 0 && suffix.Length == 0)
            throw new FormatException($"'{text}' is ambiguous; write {number}{prefix}B for powers of 1000 or {number}{prefix}iB for powers of 1024");

        long unit = 1;
        for (int power = prefix.Length == 0 ? 0 : "KMGT".IndexOf(prefix[0], StringComparison.Ordinal) + 1; power > 0; power--)
            unit *= suffix.Length == 2 ? 1024 : 1000;
        return long.CreateSaturating(Scale(number, unit));
    }

    /// <summary>Multiplies a decimal number by a unit, rounding down, with no floating point to lose digits.</summary>
    internal static Int128 Scale(string number, long unit)
    {
        string[] parts = number.Split('.');
        string fraction = parts.Length > 1 ? parts[1].PadRight(18, '0')[..18] : "0";
        return (Int128.Parse("0" + parts[0], CultureInfo.InvariantCulture) * unit) + (Int128.Parse(fraction, CultureInfo.InvariantCulture) * unit / 1_000_000_000_000_000_000);
    }

    [GeneratedRegex(@"^(?<sign>[+-]?)((?<number>[0-9]{1,19}(\.[0-9]*)?|\.[0-9]+)|((?<number>[0-9]{1,19}(\.[0-9]*)?|\.[0-9]+) ?(?<unit>ns|[u\u00B5\u03BC]s|ms|sec|s|min|m|h|d) ?){1,7})\z", RegexOptions.ExplicitCapture)]
    private static partial Regex DurationPattern();

    [GeneratedRegex(@"^(?<number>[0-9]{1,19}(\.[0-9]+)?) ?((?<prefix>[kKmMgGtT])(?<suffix>[iI]?[bB])?|[bB])?\z", RegexOptions.ExplicitCapture)]
    private static partial Regex SizePattern();
}
