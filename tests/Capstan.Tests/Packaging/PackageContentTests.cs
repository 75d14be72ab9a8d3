using System.IO.Compression;
using System.Xml.Linq;

namespace Capstan.Tests.Packaging;

public class PackageContentTests
{
    [Theory]
    [InlineData("Capstan", "lib/net10.0/Capstan.dll", "lib/net10.0/Capstan.xml")]
    [InlineData("Capstan.Live", "lib/net10.0/Capstan.Live.dll", "lib/net10.0/Capstan.Live.xml")]
    [InlineData("Capstan.Fleet", "lib/net10.0/Capstan.Fleet.dll", "lib/net10.0/Capstan.Fleet.xml")]
    [InlineData("Capstan.Parquet", "lib/net10.0/Capstan.Parquet.dll", "lib/net10.0/Capstan.Parquet.xml")]
    [InlineData("Capstan.Cli", "tools/any/any/DotnetToolSettings.xml")]
    [InlineData(BuiltPackages.NativeTool, "tools/any/linux-x64/Capstan.Cli", "tools/any/linux-x64/Capstan.Cli.dbg", "tools/any/linux-x64/Capstan.Cli.xml")]
    [InlineData(BuiltPackages.PortableTool, "tools/net10.0/any/Capstan.Cli.dll", "tools/net10.0/any/Capstan.Cli.pdb", "tools/net10.0/any/Capstan.Cli.xml")]
    public void HasItsFilesAReadmeAndTheLicence(string id, params string[] files)
    {
        using ZipArchive package = BuiltPackages.Open(id);
        Assert.Empty(files.Except(package.Entries.Where(static entry => entry.Length > 0).Select(static entry => entry.FullName)));
        Assert.Equal(File.ReadAllText(Path.Join(Tool.RepositoryRoot, "LICENSE")), package.Text("LICENSE"));
        Assert.Equal("MIT", Facts(package, id, "license").Single().Value);

        // A package page cannot follow a link into the repository.
        string readme = package.Text(Facts(package, id, "readme").Single().Value);
        Assert.StartsWith($"# {(id.StartsWith("Capstan.Cli", StringComparison.Ordinal) ? "Capstan.Cli" : id)}\n", readme, StringComparison.Ordinal);
        Assert.DoesNotMatch(@"\]\((?!https://)", readme);
    }

    [Theory]
    [InlineData("Capstan")]
    [InlineData("Capstan.Fleet")]
    [InlineData("Capstan.Live")]
    [InlineData("Capstan.Parquet")]
    public void ALibraryHasSymbolsWithoutThisMachinesPaths(string id)
    {
        using ZipArchive package = BuiltPackages.Open(id), symbols = BuiltPackages.Open(id, "snupkg");
        Assert.StartsWith("BSJB", symbols.Text($"lib/net10.0/{id}.pdb"), StringComparison.Ordinal);
        Assert.Contains($"/_/artifacts/publish/obj/{id}/release/{id}.pdb\0", package.Text($"lib/net10.0/{id}.dll"), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("Capstan.Live")]
    [InlineData("Capstan.Parquet")]
    public void ALibraryNeedsExactlyItsOwnVersionOfTheCore(string id)
    {
        using ZipArchive package = BuiltPackages.Open(id);
        Assert.Equal($"[{BuiltPackages.Version}]", Facts(package, id, "dependency").Single(static each => each.Attribute("id")?.Value == "Capstan").Attribute("version")?.Value);
    }

    [Fact]
    public void ThePortableToolHasNothingOfOneSystem()
    {
        using ZipArchive package = BuiltPackages.Open(BuiltPackages.PortableTool);
        Assert.All(
            package.Entries.Where(static entry => entry.FullName.StartsWith("tools/", StringComparison.Ordinal)),
            static entry => Assert.Matches(@"^tools/net10\.0/any/[^/]+\.(dll|pdb|xml|json)$", entry.FullName));
    }

    private static IEnumerable<XElement> Facts(ZipArchive package, string id, string name) =>
        XDocument.Parse(package.Text($"{id}.nuspec")).Descendants().Where(element => element.Name.LocalName == name);
}
