using System.Text.RegularExpressions;

namespace Capstan.Live.Ssh;

/// <summary>The filters that another machine may be given as text: those that every libpcap reads as we do, with no name to look up.</summary>
internal static partial class PortableFilter
{
    /// <summary>It becomes one argument of a program, which systems limit.</summary>
    public const int MaxLength = 8192;

    private static readonly string[] Words =
        ["and", "or", "not", "src", "dst", "host", "net", "port", "portrange", "ip", "ip6", "arp", "tcp", "udp", "icmp", "icmp6"];

    /// <summary>The expression in plain words; null if the machine must send everything.</summary>
    public static string? Of(PacketFilter? filter)
    {
        if (filter is not { UsesDecoders: false, Expression.Length: <= MaxLength })
            return null;
        string[] tokens =
            [.. Token().Matches(filter.Expression).Select(static match => match.Value switch { "&&" => "and", "||" => "or", "!" => "not", var word => word })];
        return tokens.Length > 0 && Array.TrueForAll(tokens, static token => token is "(" or ")" || Words.Contains(token) || Number().IsMatch(token))
            ? string.Join(' ', tokens)
            : null;
    }

    [GeneratedRegex(@"&&|\|\||[A-Za-z0-9.:/-]+|\S")]
    private static partial Regex Token();

    /// <summary>Ports, ranges and addresses. Versions differ on a leading zero, which can mean octal.</summary>
    [GeneratedRegex(@"^((0|[1-9][0-9]*)([./-](0|[1-9][0-9]*))*|[0-9A-Fa-f]*(:[0-9A-Fa-f]*){2,7}(/[1-9][0-9]*)?)\z", RegexOptions.ExplicitCapture)]
    private static partial Regex Number();
}
