using System.IO.Compression;

namespace Capstan.Tests.Compatibility;

/// <summary>What scripts/record-release.sh kept of release 0.1.0. None of it is ever made again by newer code.</summary>
internal static class FirstRelease
{
    public static string PathOf(string name) => Path.Join(Tool.RepositoryRoot, "tests", "Capstan.Tests", "Compatibility", "0.1.0", name);

    /// <summary>Unpacks one of its assemblies, and returns the path.</summary>
    public static string Unpack(string name, string folder)
    {
        string path = Path.Join(Directory.CreateDirectory(folder).FullName, name);
        using var packed = new GZipStream(File.OpenRead(PathOf($"{name}.gz")), CompressionMode.Decompress);
        using FileStream file = File.Create(path);
        packed.CopyTo(file);
        return path;
    }

    /// <summary>Puts its compiled examples beside today's libraries, and returns the program's path.</summary>
    public static string InstallExamples(TempFolder folder)
    {
        string target = folder.PathOf("examples"), program = Unpack("Examples.dll", target);
        IEnumerable<string> needed = Directory.GetFiles(AppContext.BaseDirectory, "*.dll").Where(static path => Path.GetFileName(path) != "Examples.dll");
        foreach (string path in needed.Append(Path.Join(AppContext.BaseDirectory, "Examples.runtimeconfig.json")))
            File.CreateSymbolicLink(Path.Join(target, Path.GetFileName(path)), path);
        return program;
    }
}
