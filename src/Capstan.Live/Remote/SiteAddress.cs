using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;
using Capstan.Live.Acn;

namespace Capstan.Live.Remote;

/// <summary>The first word of a unit's line in a site file: an address or host name of an ACN agent, or the URL of any machine.</summary>
internal static partial class SiteAddress
{
    /// <exception cref="FormatException">It is none of them. The message ends a sentence, and repeats no password.</exception>
    public static RemoteUrl Parse(string text)
    {
        if (text.Contains("://", StringComparison.Ordinal))
        {
            // Other schemes take no user, and would quote the whole URL in their error.
            if (text.Contains('@') && text.Split("://")[0].ToLowerInvariant() is not ("rpcap" or "rpcaps" or "ssh"))
                throw new FormatException("only rpcap and SSH URLs take a user");
            return RemoteSources.ParseUrl(text) switch
            {
                null => throw new FormatException("Capstan does not know this kind of URL"),
                { Name.Length: > 0 } => throw new FormatException("a unit's URL names a machine and no interface, as rpcaps://host does"),
                { Scheme: not ("ssh" or "netns") } url when !IsHost(url.Host) => throw new FormatException("its URL has no valid address or host name"),
                var url => url,
            };
        }

        bool isBareIPv6 = !text.StartsWith('[') && text.AsSpan().Count(':') > 1;
        return RemoteUrl.ParseAuthority(isBareIPv6 ? $"[{text}]" : text, AcnWire.DefaultPort) is var (host, port) && IsHost(host)
            ? new RemoteUrl("acn", host, port, "")
            : throw new FormatException("it does not start with an address such as 10.0.1.2, 10.0.1.2:49152 or [fd00::2]:49152, a host name or a URL");
    }

    /// <summary>IPv4 must be in its usual form: the system would read 10.1 as 10.0.0.1, and 010 as 8.</summary>
    private static bool IsHost(string host) =>
        IPAddress.TryParse(host, out IPAddress? address) ? address.AddressFamily == AddressFamily.InterNetworkV6 || address.ToString() == host
            : HostName().IsMatch(host);

    /// <summary>A mistyped address such as 10.0.1.256 or 10.0.1.2x is no name.</summary>
    [GeneratedRegex(@"^(?![0-9]+\.[0-9]+\.[0-9]+\.[^.]*\z)(?=.*[A-Za-z])[A-Za-z0-9_][A-Za-z0-9_-]*(\.[A-Za-z0-9_-]+)*\.?\z", RegexOptions.ExplicitCapture)]
    private static partial Regex HostName();
}
