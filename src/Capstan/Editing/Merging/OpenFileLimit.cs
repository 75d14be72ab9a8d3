using System.Globalization;

namespace Capstan.Editing.Merging;

internal static class OpenFileLimit
{
    /// <summary>How many of the wanted files to open at once: on Linux, at most half of those that the process can still open.</summary>
    public static int Allow(int wanted)
    {
        const string Label = "Max open files";
        try
        {
            string? line = OperatingSystem.IsLinux() ? File.ReadLines("/proc/self/limits").FirstOrDefault(static line => line.StartsWith(Label, StringComparison.Ordinal)) : null;
            return long.TryParse(line?[Label.Length..].TrimStart().Split(' ')[0], CultureInfo.InvariantCulture, out long limit)
                ? (int)Math.Clamp((limit - Directory.EnumerateFileSystemEntries("/proc/self/fd").Count()) / 2, 1, wanted)
                : wanted;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // Some containers have no /proc.
            return wanted;
        }
    }
}
