using System.Diagnostics;
using System.Reflection;
using System.Runtime.InteropServices;
using System.Text;

namespace Capstan.Tests.Windows;

/// <summary>The command on .NET's Windows runtime, under Wine, in a network namespace of its own. The first use sets that up for all tests.</summary>
public sealed class Wine : IDisposable
{
    private const string Assembly = "Capstan.Cli.dll";

    /// <summary>What .NET's host program holds where the path of its assembly goes.</summary>
    private const string Placeholder = "c3ab8ff13720e8ad9047dd39466b3c8974e592c2fa383d4a3960714caef0c4f2";

    private readonly TempFolder _folder = new();
    private readonly Lazy<NetworkNamespace> _ready;
    private NetworkNamespace? _network;

    public Wine() => _ready = new(Boot);

    public string Command => _folder.PathOf("app/Capstan.Cli.exe");

    private string[] Variables =>
    [
        $"WINEPREFIX={_folder.PathOf("prefix")}", "WINEDEBUG=-all", "WINEDLLOVERRIDES=mshtml,winedbg.exe,winemenubuilder.exe=", "DISPLAY=", "LC_ALL=C.UTF-8",
        $"DOTNET_ROOT_X64={OnWindows(_folder.PathOf("dotnet"))}", "DOTNET_EnableDiagnostics=0",
    ];

    public static string OnWindows(string path) => $"Z:{path.Replace('/', '\\')}";

    public void Dispose()
    {
        // The prefix tells which server this ends.
        _network?.Run(new Tool("env"), [.. Variables, "sh", "-c", "wineserver -k; wineserver -w"]);
        _network?.Dispose();
        _folder.Dispose();
    }

    /// <summary>Runs words as <c>env</c> does, so they can start with more variables.</summary>
    internal ToolResult Run(string folder, params string[] words) => _ready.Value.Run(new Tool("env") { Folder = folder }, [.. Variables, .. words]);

    internal Process Start(string folder, params string[] words) => _ready.Value.Start(new Tool("env") { Folder = folder }, [.. Variables, .. words]);

    private static string Package(string key) => typeof(Wine).Assembly.GetCustomAttributes<AssemblyMetadataAttribute>().Single(item => item.Key == key).Value!;

    private static void Copy(string from, string to, string pattern = "*")
    {
        Directory.CreateDirectory(to);
        foreach (string file in Directory.GetFiles(from, pattern))
            File.Copy(file, Path.Join(to, Path.GetFileName(file)));
    }

    private NetworkNamespace Boot()
    {
        Requirement.Needs(RuntimeInformation.RuntimeIdentifier.EndsWith("-x64", StringComparison.Ordinal), "Wine needs x64");
        _ = new Tool("wine").FullPath;
        _network = new NetworkNamespace();
        Install();

        // The first program makes the prefix. Wine's services outlive this call, so they must not hold its pipes.
        const string Script = "exec </dev/null >boot.log 2>&1; mkdir prefix && wineserver -p120 && WINEDLLOVERRIDES=mscoree,$WINEDLLOVERRIDES wine cmd /c exit";
        ToolResult boot = _network.Run(new Tool("env") { Folder = _folder.Root }, [.. Variables, "sh", "-c", Script]);
        Assert.True(boot.ExitCode == 0, File.ReadAllText(_folder.PathOf("boot.log")));
        return _network;
    }

    /// <summary>Lays out the runtime as its installer does, and the assemblies that the build made for any system.</summary>
    private void Install()
    {
        string runtime = Path.Join(Package("WindowsRuntime"), "runtimes/win-x64"), version = Path.GetFileName(Package("WindowsRuntime"));
        string shared = _folder.PathOf($"dotnet/shared/Microsoft.NETCore.App/{version}");
        Copy(Directory.GetDirectories(Path.Join(runtime, "lib"))[0], shared);
        Copy(Path.Join(runtime, "native"), shared);
        Copy(Path.Join(runtime, "native"), _folder.PathOf($"dotnet/host/fxr/{version}"), "hostfxr.dll");

        string built = Path.Join(AppContext.BaseDirectory, "../../Capstan.Cli", new DirectoryInfo(AppContext.BaseDirectory).Name);
        Copy(built, _folder.PathOf("app"), "*.dll");
        string settings = File.ReadAllText(Path.Join(built, "Capstan.Cli.runtimeconfig.json"));
        const string Hooks = "\"System.StartupHookProvider.IsSupported\": ";
        File.WriteAllText(_folder.PathOf("app/Capstan.Cli.runtimeconfig.json"), settings.Replace($"{Hooks}false", $"{Hooks}true", StringComparison.Ordinal));

        byte[] host = File.ReadAllBytes(Path.Join(Package("WindowsHost"), "runtimes/win-x64/native/apphost.exe"));
        Encoding.ASCII.GetBytes(Assembly.PadRight(Placeholder.Length, '\0')).CopyTo(host, host.AsSpan().IndexOf(Encoding.ASCII.GetBytes(Placeholder)));
        File.WriteAllBytes(Command, host);
    }
}
