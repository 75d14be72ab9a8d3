using System.Globalization;
using System.Text;

namespace Capstan.Live.Store.Folder;

/// <summary>What makes a folder a store.</summary>
/// <param name="Id">Drawn at random, and part of the name of each file that the store made.</param>
/// <param name="FirstNumber">Files below this number were there before. They are searched, but never deleted.</param>
/// <param name="Name">The host that it is the record of.</param>
internal sealed record StoreIdentity(uint Id, long FirstNumber, string Name)
{
    private const string Mark = "capstan-store/", Version = "1";

    /// <summary>Null if the text is damaged.</summary>
    /// <exception cref="NotSupportedException">A newer version made the store.</exception>
    public static StoreIdentity? Parse(string text)
    {
        string[] lines = text.Split('\n', StringSplitOptions.TrimEntries);
        if (!lines[0].StartsWith(Mark, StringComparison.Ordinal))
            return null;
        if (lines[0] != Mark + Version)
            throw new NotSupportedException("the store is from a newer version of Capstan");

        return uint.TryParse(ValueOf("id="), NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out uint id)
            && long.TryParse(ValueOf("first="), NumberStyles.None, CultureInfo.InvariantCulture, out long first) && ValueOf("name=") is { } name
                ? new(id, first, name)
                : null;

        string? ValueOf(string key) => Array.Find(lines, line => line.StartsWith(key, StringComparison.Ordinal))?[key.Length..];
    }

    public bool Includes(FileName file) => file.StoreId == Id || file.Number < FirstNumber;

    public byte[] Encode() => Encoding.UTF8.GetBytes(string.Create(CultureInfo.InvariantCulture, $"{Mark}{Version}\nid={Id:x8}\nfirst={FirstNumber}\nname={Name}\n"));
}
