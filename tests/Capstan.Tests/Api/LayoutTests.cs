using System.Collections.Immutable;
using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Capstan.Tests.Api;

/// <summary>The core library is laid out as docs/contributing/architecture.md says.</summary>
public sealed partial class LayoutTests
{
    private const string ImplicitUsings = """
        global using System; global using System.Collections.Generic; global using System.IO; global using System.Linq;
        global using System.Threading; global using System.Threading.Tasks;
        """;

    private static readonly Lazy<SyntaxTree[]> Library = new(static () =>
    {
        string root = Path.Join(Tool.RepositoryRoot, "src", "Capstan");
        return [.. Directory.GetFiles(root, "*.cs", SearchOption.AllDirectories).Select(path => Parse(Path.GetRelativePath(root, path), File.ReadAllText(path)))];
    });

    [Fact]
    public void AnInternalTypesNamespaceIsItsFolder() => AssertNone(FindMisnamed(Library.Value));

    [Fact]
    public void ReferencesBetweenFoldersPointOneWay()
    {
        string page = File.ReadAllText(Path.Join(Tool.RepositoryRoot, "docs", "contributing", "architecture.md"));
        string[] order = [.. FolderRow().Matches(page).Select(static row => row.Groups[1].Value)];
        Assert.All(order, folder => Assert.Contains(Library.Value, tree => tree.FilePath.StartsWith(folder + "/", StringComparison.Ordinal)));
        AssertNone(FindBackwardReferences(Library.Value, order));
    }

    [Fact]
    public void EachKindOfBreachIsFound()
    {
        SyntaxTree[] trees =
        [
            Parse("Low/Constant.cs", "namespace Capstan.Low; class Constant { int _size = High.Sizes.Page; }"),
            Parse("Low/Extended.cs", "using Capstan.High; namespace Capstan.Low; class Extended { int _size = 1.Twice(); }"),
            Parse("Low/Namesake.cs", "using Capstan.High; namespace Capstan.Low; class Namesake { int Sizes => Sizes; }"),
            Parse("Low/Split.cs", "namespace Capstan; public partial class Split;"),
            Parse("High/Split.cs", "namespace Capstan; public partial class Split; class Stray : Low.Namesake;"),
            Parse("High/Sizes.cs", "namespace Capstan.High; static class Sizes { public const int Page = 1; public static int Twice(this int n) => n; }"),
        ];
        Assert.Equal(["Low/Constant.cs", "Low/Extended.cs", "Low/Split.cs"], FindBackwardReferences(trees, ["Low", "High"]).Select(static fault => fault.Split(':')[0]));
        Assert.Equal("High/Split.cs: Stray belongs in Capstan.High", Assert.Single(FindMisnamed(trees)));
    }

    private static IEnumerable<string> FindMisnamed(SyntaxTree[] trees) =>
        from tree in trees
        let folder = tree.FilePath[..Math.Max(0, tree.FilePath.LastIndexOf('/'))]
        let expected = "Capstan." + folder.Replace('/', '.')
        from type in TopLevelTypes(tree)
        where !type.Modifiers.Any(SyntaxKind.PublicKeyword)
        let actual = (type.Parent as BaseNamespaceDeclarationSyntax)?.Name.ToString()
        where actual != expected && !(actual == "Capstan.Decoding" && folder.StartsWith("Decoding/", StringComparison.Ordinal))
        select $"{tree.FilePath}: {NameOf(type)} belongs in {expected}";

    /// <remarks>
    /// Code can reach a type only if it, or something that it uses, names that type or one of its extension methods.
    /// So only such names are bound, which is far quicker than compiling.
    /// </remarks>
    private static IEnumerable<string> FindBackwardReferences(SyntaxTree[] trees, string[] order)
    {
        Dictionary<SyntaxTree, int> ranks = trees.ToDictionary(static tree => tree, tree => RankOf(tree.FilePath, order));
        Dictionary<string, int> highest = trees
            .SelectMany(tree => NamesOffered(tree).Select(name => (Name: name, Rank: ranks[tree])))
            .GroupBy(static offer => offer.Name)
            .ToDictionary(static offers => offers.Key, static offers => offers.Max(static offer => offer.Rank));
        CSharpCompilation compilation = Compile(trees);
        return (
            from tree in trees
            let model = compilation.GetSemanticModel(tree)
            from token in tree.GetRoot().DescendantTokens()
            where token.IsKind(SyntaxKind.IdentifierToken) && highest.GetValueOrDefault(token.ValueText) > ranks[tree]
            from symbol in Bind(model, token.Parent!)
            where symbol is not INamespaceSymbol
            from place in symbol.Locations
            where place.SourceTree is { } source && ranks[source] > ranks[tree]
            select $"{tree.FilePath}: uses {symbol.Name} of {place.SourceTree!.FilePath}").Distinct();
    }

    private static ImmutableArray<ISymbol> Bind(SemanticModel model, SyntaxNode node)
    {
        if (node is BaseTypeDeclarationSyntax)
            return [model.GetDeclaredSymbol(node)!];

        // What needs a package is unknown to this compilation, and leaves candidates in place of one symbol.
        SymbolInfo found = node is SimpleNameSyntax ? model.GetSymbolInfo(node) : default;
        return found.Symbol is { } symbol ? [symbol] : found.CandidateSymbols;
    }

    /// <summary>A subfolder that has a row of its own ranks by that row.</summary>
    private static int RankOf(string path, string[] order)
    {
        string? folder = order.Where(folder => path.StartsWith(folder + "/", StringComparison.Ordinal)).MaxBy(static folder => folder.Length);
        Assert.True(folder is not null || !path.Contains('/', StringComparison.Ordinal), $"{path} is in no folder that the manual lists.");
        return Array.IndexOf(order, folder);
    }

    private static CSharpCompilation Compile(SyntaxTree[] trees)
    {
        IEnumerable<MetadataReference> system = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator)
            .Where(static path => Path.GetFileName(path).StartsWith("System.", StringComparison.Ordinal))
            .Select(static path => MetadataReference.CreateFromFile(path));
        return CSharpCompilation.Create("Layout", [.. trees, Parse("", ImplicitUsings)], system);
    }

    private static IEnumerable<string> NamesOffered(SyntaxTree tree) => TopLevelTypes(tree).SelectMany(static type => type.ChildNodes()
        .OfType<MethodDeclarationSyntax>()
        .Where(static method => method.ParameterList.Parameters is [var first, ..] && first.Modifiers.Any(SyntaxKind.ThisKeyword))
        .Select(static method => method.Identifier.ValueText)
        .Append(NameOf(type)));

    private static IEnumerable<MemberDeclarationSyntax> TopLevelTypes(SyntaxTree tree) => tree.GetRoot()
        .DescendantNodes(static node => node is CompilationUnitSyntax or BaseNamespaceDeclarationSyntax)
        .OfType<MemberDeclarationSyntax>()
        .Where(static member => member is BaseTypeDeclarationSyntax or DelegateDeclarationSyntax);

    private static string NameOf(MemberDeclarationSyntax type) =>
        (type is DelegateDeclarationSyntax callable ? callable.Identifier : ((BaseTypeDeclarationSyntax)type).Identifier).ValueText;

    private static SyntaxTree Parse(string path, string code) => CSharpSyntaxTree.ParseText(code, path: path.Replace('\\', '/'));

    private static void AssertNone(IEnumerable<string> faults)
    {
        string all = string.Join('\n', faults.Order(StringComparer.Ordinal));
        Assert.True(all.Length == 0, "\n" + all);
    }

    [GeneratedRegex(@"^\| `(\w+(?:/\w+)?)/` \|", RegexOptions.Multiline)]
    private static partial Regex FolderRow();
}
