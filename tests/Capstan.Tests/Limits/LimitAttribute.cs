using System.Globalization;
using Capstan.Tests.Manual;

namespace Capstan.Tests.Limits;

/// <summary>Ties a test to the row of docs/limits.md, or of docs/contributing/limits.md, that has this name.</summary>
[AttributeUsage(AttributeTargets.Method)]
internal sealed class LimitAttribute(string name) : Attribute
{
    private static readonly Page[] Pages = [new("docs/limits.md"), new("docs/contributing/limits.md")];

    public static IEnumerable<string[]> Rows => Pages.SelectMany(static page => page.Rows.Skip(1)).Where(static row => row[1].Length > 0);

    public string Name => name;

    /// <summary>The row's number; a size is in bytes.</summary>
    public long Value
    {
        get
        {
            string[] words = Rows.Single(row => row[0] == name)[1].Split(' ');
            int shift = words.ElementAtOrDefault(1) switch { "KiB" => 10, "MiB" => 20, "GiB" => 30, _ => 0 };
            return long.Parse(words[0], NumberStyles.AllowThousands, CultureInfo.InvariantCulture) << shift;
        }
    }
}
