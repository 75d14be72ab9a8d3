namespace Capstan.Cli;

/// <summary>Finds other programs. Process.Start would try the current folder before the path.</summary>
internal static class Programs
{
    /// <summary>The program's full path; null if it is neither on the path nor in one of the other folders.</summary>
    public static string? Find(string name, params string[] otherFolders)
    {
        string file = OperatingSystem.IsWindows() ? $"{name}.exe" : name;
        string[] folders = [.. (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator), .. otherFolders];
        return folders.Where(Path.IsPathFullyQualified).Select(folder => Path.Join(folder, file)).FirstOrDefault(File.Exists);
    }
}
