using System.IO.Compression;
using System.Text.RegularExpressions;

namespace Capstan.Tests.Packaging;

/// <summary>Installing and compiling take both cores, so these run when no test with a deadline does.</summary>
[CollectionDefinition(nameof(InstallTests), DisableParallelization = true)]
[Collection(nameof(InstallTests))]
public sealed partial class InstallTests : IDisposable
{
    private static readonly string Office = Path.Join(Tool.RepositoryRoot, "samples", "office.pcapng");

    private readonly NewUser _user = new();

    public void Dispose() => _user.Dispose();

    /// <summary>DOTNET_RUNTIME_ID makes the installer choose as it would on that system.</summary>
    [Theory]
    [InlineData("linux-x64", BuiltPackages.NativeTool)]
    [InlineData("linux-musl-x64", BuiltPackages.PortableTool)]
    [InlineData("win-x64", BuiltPackages.PortableTool)]
    public void TheInstalledToolRunsTheDemo(string system, string package)
    {
        if (package == BuiltPackages.NativeTool)
            BuiltPackages.NeedsNativeBuild();
        _user.Run($"DOTNET_RUNTIME_ID={system}", "dotnet", "tool", "install", "Capstan.Cli", "--tool-path", "tools");
        string chosen = Assert.Single(Directory.GetDirectories(_user.Folder.PathOf($"tools/.store/capstan.cli/{BuiltPackages.Version}"), "capstan.cli*"), static folder => Path.GetFileName(folder) != "capstan.cli");
        Assert.Equal(package, Path.GetFileName(chosen), ignoreCase: true);

        _user.Run("tools/capstan", "demo");
        int packets = Captures.Packets(File.ReadAllBytes(_user.Folder.PathOf("demo.pcapng"))).Count;
        Assert.True(packets > 0);
        Assert.Equal($"{packets}\n", _user.Run("tools/capstan", "count", "demo.pcapng").Output);
    }

    [Fact]
    public void AFreshProjectRunsTheExampleOfEachReadme()
    {
        string[] libraries = ["Capstan", "Capstan.Live", "Capstan.Parquet"];
        WriteProject(libraries, "");
        _user.Run("dotnet", "build", "app", "--output", "out", "--disable-build-servers");
        RunExamples();
        Assert.Equal("PAR1"u8, File.ReadAllBytes(_user.Folder.PathOf("packets.parquet")).AsSpan(^4));
    }

    /// <summary>With both assemblies as roots, the native compiler looks at all of their code, and any warning fails the build.</summary>
    [Fact]
    public void TheCoreAndLiveCompileToNativeCodeWithoutAWarning()
    {
        BuiltPackages.NeedsNativeBuild();
        WriteProject(["Capstan", "Capstan.Live"], """
            <PropertyGroup><PublishAot>true</PublishAot><TrimmerSingleWarn>false</TrimmerSingleWarn><Optimize>false</Optimize><DebugType>none</DebugType></PropertyGroup>
            <ItemGroup><TrimmerRootAssembly Include="Capstan;Capstan.Live" /></ItemGroup>
            """);
        Assert.DoesNotContain("warning", _user.Run("dotnet", "publish", "app", "--output", "out", "--disable-build-servers").Output, StringComparison.Ordinal);
        Assert.False(File.Exists(_user.Folder.PathOf("out/Capstan.dll")));
        RunExamples();
    }

    /// <summary>The program is the C# of the packages' readmes, one after the other.</summary>
    private void WriteProject(string[] libraries, string settings)
    {
        Directory.CreateDirectory(_user.Folder.PathOf("app"));
        File.WriteAllText(_user.Folder.PathOf("app/app.csproj"), $"""
            <Project Sdk="Microsoft.NET.Sdk">
              <PropertyGroup>
                <OutputType>Exe</OutputType><TargetFramework>net10.0</TargetFramework><ImplicitUsings>enable</ImplicitUsings>
                <TreatWarningsAsErrors>true</TreatWarningsAsErrors><InvariantGlobalization>true</InvariantGlobalization>
              </PropertyGroup>
              <ItemGroup>{string.Concat(libraries.Select(static id => $"""<PackageReference Include="{id}" Version="{BuiltPackages.Version}" />"""))}</ItemGroup>
              {settings}
            </Project>
            """);
        Match[] examples = [.. libraries.Select(ExampleOf)];
        File.WriteAllLines(
            _user.Folder.PathOf("app/Program.cs"),
            [.. examples.SelectMany(static each => each.Groups["using"].Captures).Select(static line => line.Value).Distinct(), .. examples.Select(static each => $"{{{each.Groups["code"]}}}")]);
    }

    private void RunExamples()
    {
        File.Copy(Office, _user.Folder.PathOf("in.pcapng"));
        int expected = Tool.Capstan.Run("show", Office, "-f", "udp port 53").Expect(0).Lines.Length;
        Assert.True(expected > 0);
        string[] lines = _user.Run("out/app", Office).Lines;
        Assert.StartsWith($"{expected} packets, ", lines[0], StringComparison.Ordinal);
        Assert.Equal(expected + 1, lines.Length);
        Assert.Equal(expected, Captures.Packets(File.ReadAllBytes(_user.Folder.PathOf("dns.pcapng"))).Count);
    }

    private static Match ExampleOf(string id)
    {
        using ZipArchive package = BuiltPackages.Open(id);
        return Assert.Single(Example().Matches(package.Text("README.md")));
    }

    [GeneratedRegex(@"```csharp\n(?<using>using [\w.]+;\n)+(?<code>.*?)```", RegexOptions.Singleline)]
    private static partial Regex Example();
}
