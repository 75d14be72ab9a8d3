using System.Net;
using System.Net.NetworkInformation;
using Capstan.Cli.Arguments;

namespace Capstan.Cli.Corrections;

/// <summary>Words in the place of files or sources that were meant as a filter.</summary>
/// <param name="Words">Those words.</param>
/// <param name="Expression">The filter that was meant, with the value of -f.</param>
internal sealed record StrayFilter(string[] Words, string Expression)
{
    /// <summary>So many names before a filter may be missing files.</summary>
    private const int MostMissingFiles = 8;

    private static readonly string[] Qualifiers = ["host", "net", "port", "portrange", "src", "dst", "ether", "proto", "not"];

    /// <param name="words">The words that name nothing that exists.</param>
    /// <param name="given">The value of -f, if there is one.</param>
    public static StrayFilter? Find(string[] words, string? given)
    {
        string[] rest = Array.FindAll(words, static word => !FilePatterns.LooksLikePath(word));
        if (rest.Length == 0)
            return null;

        StrayFilter? found = Read(words, given);
        for (int start = 0; found is null && start < Math.Min(rest.Length, MostMissingFiles); start++)
            found = Read(rest[start..], given) ?? ReadMisspelt(rest[start..], given);
        return found;
    }

    private static StrayFilter? Read(string[] words, string? given)
    {
        string text = string.Join(' ', words);
        if (string.IsNullOrWhiteSpace(text))
            return null;
        if (given is not null && IsFilter($"{given} {text}"))
            return new(words, $"{given} {text}");
        return IsFilter(text) ? new(words, given is null ? text : $"({given}) and ({text})") : null;
    }

    /// <summary>Several words that start or end as a filter does are one with a mistake, which -f will then point out.</summary>
    private static StrayFilter? ReadMisspelt(string[] words, string? given)
    {
        string text = string.Join(' ', words);

        // A bare number, such as a port, parses as an address too.
        bool looksLikeFilter = text.Split(' ', StringSplitOptions.RemoveEmptyEntries) is [string first, .., string last]
            && (Qualifiers.Contains(first) || (given is not null && first is "and" or "or") || IsFilter(first)
                || (first.All(char.IsAsciiLetter) && IPAddress.TryParse(last, out _)));
        return looksLikeFilter ? new(words, $"{given} {text}".Trim()) : null;
    }

    private static bool IsFilter(string text)
    {
        try
        {
            _ = PacketFilter.Parse(text, new PacketFilterOptions { Resolver = new AnyHost() });
            return true;
        }
        catch (FilterException)
        {
            return false;
        }
    }

    /// <summary>Takes every name for a host without asking, so that a mistyped file name never goes out as a DNS query.</summary>
    private sealed class AnyHost : FilterResolver
    {
        public override IReadOnlyList<IPAddress> FindHost(string name) => [IPAddress.Loopback, IPAddress.IPv6Loopback];

        public override PhysicalAddress? FindEthernetAddress(string name) => new(new byte[6]);
    }
}
