using System.Globalization;
using System.Security.Cryptography;
using System.Text;

namespace Capstan.Analysis;

/// <summary>One folder of the Hive layout.</summary>
/// <param name="Capture">The name of the packets' source.</param>
/// <param name="Hour">Whole hours since 1970; null for packets without a time.</param>
internal readonly record struct Partition(string? Capture, long? Hour)
{
    private const long NanosecondsPerHour = 3600L * Timestamp.NanosecondsPerSecond;
    private const int LongestName = 200;
    private const string HiveNull = "__HIVE_DEFAULT_PARTITION__";

    public string Folder => Path.Join(
        $"capture={(string.IsNullOrEmpty(Capture) ? HiveNull : Escape(Capture))}",
        $"hour={(Hour is { } hour ? DateTime.UnixEpoch.AddTicks(hour * TimeSpan.TicksPerHour).ToString("yyyy-MM-dd'T'HH", CultureInfo.InvariantCulture) : HiveNull)}");

    public static Partition Of(string? capture, long time) =>
        new(capture, time == ColumnBuffer.Absent ? null : (time / NanosecondsPerHour) - (time % NanosecondsPerHour < 0 ? 1 : 0));

    /// <summary>Percent-encodes, which Hive readers undo. A name that is too long is cut, and a hash keeps it distinct.</summary>
    private static string Escape(string name)
    {
        // Windows drops a dot that ends a folder's name.
        string escaped = name.EndsWith('.') ? $"{Uri.EscapeDataString(name[..^1])}%2E" : Uri.EscapeDataString(name);
        if (escaped.Length <= LongestName)
            return escaped;

        SystemCryptography.Require("shortening a partition's name");
        string start = string.Concat(name.EnumerateRunes().Take(14));
        return $"{Uri.EscapeDataString(start)}~{Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(name)), 0, 8)}";
    }
}
