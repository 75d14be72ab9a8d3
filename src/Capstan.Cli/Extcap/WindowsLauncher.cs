using System.Text;

namespace Capstan.Cli.Extcap;

/// <summary>Makes an .exe that is this command, from any folder and in one process.</summary>
/// <remarks>A batch file will not do: Wireshark quotes only for white space, so cmd.exe would act on a filter's signs, and it ends only the process that it started.</remarks>
internal static class WindowsLauncher
{
    private const string AssemblyFile = "Capstan.Cli.dll";

    /// <summary>The room that .NET's host program has for the path of its assembly.</summary>
    private const int PathRoom = 1024;

    /// <summary>A native build is copied as it is. Any other has a small host, whose copy gets the way from its folder to the assembly.</summary>
    public static byte[] Of(string program, string folder)
    {
        string assembly = Path.Join(AppContext.BaseDirectory, AssemblyFile);
        if (!File.Exists(assembly))
            return File.ReadAllBytes(program);

        string host = Path.GetFileName(program).Equals("dotnet.exe", StringComparison.OrdinalIgnoreCase) ? Path.ChangeExtension(assembly, "exe") : program;

        // The host takes no full path.
        string way = Path.GetRelativePath(folder, assembly);
        if (Path.IsPathRooted(way))
            throw new CommandException("this copy of Capstan is on another drive than the extcap folder; install the tool or a native build, and run that");

        byte[] bytes = File.Exists(host) ? File.ReadAllBytes(host) : [], path = Encoding.UTF8.GetBytes(way);
        string relative = Path.GetRelativePath(Path.GetDirectoryName(host)!, assembly);
        int start = Array.ConvertAll([relative, relative.Replace('\\', '/')], spelling => bytes.AsSpan().IndexOf(Field(Encoding.UTF8.GetBytes(spelling)))).Max();
        if (start < 0 || path.Length >= PathRoom)
            throw new CommandException("this copy of Capstan has no .exe that Wireshark could start; install the tool or a native build, and run that");
        Field(path).CopyTo(bytes, start);
        return bytes;
    }

    private static byte[] Field(byte[] path) => [.. path, .. new byte[Math.Max(0, PathRoom - path.Length)]];
}
