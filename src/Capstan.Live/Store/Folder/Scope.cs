using System.Globalization;
using System.Text;
using Capstan.Files.Index;
using Capstan.PcapNg;

namespace Capstan.Live.Store.Folder;

/// <summary>What a recorder was told to record, in words. Each file's header has them, since no gap tells of a source or a filter that was left out.</summary>
internal static class Scope
{
    private const string Prefix = "recorded from ";
    private const int MostNames = 8, LongestFilter = 500;

    public static string Describe(LiveCapture capture, StoreOptions store)
    {
        LiveCaptureOptions options = capture.Context.Options;
        string[] names = [.. capture.Context.Sources.Select(static source => source is { Interface: null, IsPunctual: true } ? "files" : source.Name).Distinct()];
        string?[] parts =
        [
            Prefix + string.Join(", ", names.Take(MostNames)) + (names.Length > MostNames ? $" and {names.Length - MostNames} more" : ""),
            options.Filter?.Expression is { Length: > 0 } filter ? $"only '{(filter.Length > LongestFilter ? $"{filter[..LongestFilter]}..." : filter)}'" : null,
            options.Direction == CaptureDirection.Both ? null : $"only {(options.Direction == CaptureDirection.Inbound ? "inbound" : "outbound")}",
            options.KeptLength < LiveCaptureOptions.MaxSnapLength ? string.Create(CultureInfo.InvariantCulture, $"snap length {options.KeptLength}") : null,
            store.Cutoff is { } cutoff ? string.Create(CultureInfo.InvariantCulture, $"cut-off {cutoff}") : null,
        ];
        return string.Join(", ", parts.OfType<string>());
    }

    public static string? Read(OptionList header) => header.Comments.FirstOrDefault(static comment => comment.StartsWith(Prefix, StringComparison.Ordinal));

    public static uint ChecksumOf(string? scope) => Fingerprint.Checksum(Encoding.UTF8.GetBytes(scope ?? ""));
}
