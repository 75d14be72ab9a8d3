using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Xunit.Abstractions;

namespace Capstan.Tests.Compatibility;

/// <summary>Today's libraries against the reference assemblies of 0.1.0. Each check is also run backwards, where it must find what was added since.</summary>
public sealed class ReleasedApiTests(ITestOutputHelper output) : IDisposable
{
    private static readonly string[] Libraries = ["Capstan.dll", "Capstan.Live.dll", "Capstan.Parquet.dll"];
    private static readonly string Runtime = Path.GetDirectoryName(typeof(object).Assembly.Location)!;

    private static readonly SymbolDisplayFormat Whole = SymbolDisplayFormat.FullyQualifiedFormat
        .WithMemberOptions(SymbolDisplayMemberOptions.IncludeContainingType | SymbolDisplayMemberOptions.IncludeParameters
            | SymbolDisplayMemberOptions.IncludeType | SymbolDisplayMemberOptions.IncludeRef | SymbolDisplayMemberOptions.IncludeConstantValue)
        .WithParameterOptions(SymbolDisplayParameterOptions.IncludeType | SymbolDisplayParameterOptions.IncludeName
            | SymbolDisplayParameterOptions.IncludeModifiers | SymbolDisplayParameterOptions.IncludeDefaultValue
            | SymbolDisplayParameterOptions.IncludeExtensionThis)
        .AddMiscellaneousOptions(SymbolDisplayMiscellaneousOptions.IncludeNullableReferenceTypeModifier);

    private readonly TempFolder _folder = new();
    private readonly string[] _current = [.. Libraries.Select(static name => Path.Join(AppContext.BaseDirectory, name))];

    private string[] Released => field ??= [.. Libraries.Select(name => FirstRelease.Unpack(name, _folder.PathOf("released")))];

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void TheSdksValidationFindsNoBreak()
    {
        Validate(Released, _current).Expect(0);
        Assert.Contains("CP0001: Type 'Capstan.ParquetFlowExporter'", Validate(_current[^1..], Released[^1..]).Expect(1).Output, StringComparison.Ordinal);
    }

    /// <summary>Callers compile these in, and the SDK's validation does not compare them all.</summary>
    [Fact]
    public void ParameterNamesDefaultsAndEnumValuesStay()
    {
        string[] released = Signatures(Released), current = Signatures(_current);
        Assert.Contains(released, static line => line.Contains("string? captureName = null)", StringComparison.Ordinal));
        Assert.Contains(released, static line => line.EndsWith("TcpControlBits.Syn = 2", StringComparison.Ordinal));
        Assert.Equal("", string.Join('\n', released.Except(current)));
        Assert.NotEmpty(current.Except(released));
    }

    private static string[] Signatures(string[] paths)
    {
        MetadataReference[] own = [.. paths.Select(static path => MetadataReference.CreateFromFile(path))];
        IEnumerable<MetadataReference> system = Directory.GetFiles(Runtime, "System.*.dll").Select(static path => MetadataReference.CreateFromFile(path));
        var compilation = CSharpCompilation.Create("Listing", references: [.. own, .. system]);
        return
        [
            .. own.SelectMany(library => Visible(((IAssemblySymbol)compilation.GetAssemblyOrModuleSymbol(library)!).GlobalNamespace))
                .Select(static symbol => symbol.ToDisplayString(Whole)),
        ];
    }

    private static IEnumerable<ISymbol> Visible(INamespaceOrTypeSymbol parent) => parent.GetMembers()
        .Where(static member => member.DeclaredAccessibility is Accessibility.Public or Accessibility.Protected or Accessibility.ProtectedOrInternal)
        .SelectMany(static member => member switch
        {
            INamespaceSymbol space => Visible(space),
            INamedTypeSymbol type => Visible(type).Append(type),
            _ => [member],
        });

    /// <summary>Runs the comparison that is behind package validation, which itself would need a published package.</summary>
    private ToolResult Validate(string[] before, string[] after)
    {
        string project = _folder.PathOf("validate.proj");
        File.WriteAllText(project, $"""
            <Project>
              <UsingTask TaskName="Microsoft.DotNet.ApiCompat.Task.ValidateAssembliesTask"
                AssemblyFile="$(MSBuildSDKsPath)/Microsoft.NET.Sdk/tools/net10.0/Microsoft.DotNet.ApiCompat.Task.dll" />
              <Target Name="Validate">
                <Microsoft.DotNet.ApiCompat.Task.ValidateAssembliesTask RoslynAssembliesPath="$(MSBuildToolsPath)/Roslyn/bincore"
                  LeftAssemblies="{string.Join(';', before)}" LeftAssembliesReferences="{Runtime},{_folder.PathOf("released")}"
                  RightAssemblies="{string.Join(';', after)}" RightAssembliesReferences="{Runtime},{AppContext.BaseDirectory}"
                  EnableRuleCannotChangeParameterName="true" />
              </Target>
            </Project>
            """);
        var dotnet = new Tool(Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet") { Folder = Tool.RepositoryRoot };
        ToolResult result = dotnet.Run("msbuild", project, "-nologo", "-nodeReuse:false", "-terminalLogger:off");
        output.WriteLine(result.Output);
        return result;
    }
}
