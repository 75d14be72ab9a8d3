using System.Globalization;

namespace Capstan.Live.Remote;

/// <summary>A source such as <c>acn://host:port/name</c>. The name is kept exactly as typed, since it can be a Windows device path.</summary>
internal sealed record RemoteUrl(string Scheme, string Host, int Port, string Name)
{
    /// <summary>The name before an <c>@</c>. It is no part of the URL as shown.</summary>
    public string? User { get; init; }

    /// <summary>Port 0 stands for none.</summary>
    public string Authority => (Host.Contains(':') && Scheme != "netns" ? $"[{Host}]" : Host) + (Port > 0 ? $":{Port}" : "");

    /// <exception cref="FormatException">It is not such a URL.</exception>
    public static RemoteUrl Parse(string url, int defaultPort)
    {
        if (url.Split("://", 2) is not [{ Length: > 0 } scheme, var rest])
            throw new FormatException($"'{url}' is not a URL such as acn://host/eth0");

        string[] parts = rest.Split('/', 2);
        (string host, int port) = ParseAuthority(parts[0], defaultPort) ?? throw new FormatException($"'{url}' has no valid host and port; an IPv6 address goes in brackets");
        return new RemoteUrl(scheme.ToLowerInvariant(), host, port, parts.ElementAtOrDefault(1) ?? "");
    }

    /// <summary>Also reads <c>user@</c> before the host. No error repeats what could be a password.</summary>
    /// <exception cref="FormatException">It is not such a URL.</exception>
    public static RemoteUrl ParseWithUser(string url, int defaultPort)
    {
        int start = url.IndexOf("://", StringComparison.Ordinal) + 3;
        string authority = url[start..].Split('/')[0];
        int at = authority.LastIndexOf('@');
        if (at < 0 ? url.Contains('@') && ParseAuthority(authority, defaultPort) is null : authority[..at].Contains(':'))
            throw new FormatException("a URL cannot hold a password; give it with --password-file or in CAPSTAN_PASSWORD");
        return Parse(url.Remove(start, at + 1), defaultPort) with { User = at > 0 ? RpcapOptions.Bounded(Uri.UnescapeDataString(authority[..at])) : null };
    }

    /// <summary>Reads <c>host</c>, <c>host:port</c> or <c>[address]:port</c>; null if it is none of them.</summary>
    public static (string Host, int Port)? ParseAuthority(string text, int defaultPort)
    {
        int end = text.StartsWith('[') ? text.IndexOf(']') + 1 : text.IndexOf(':') is >= 0 and int colon ? colon : text.Length;
        string host = text[..end].Trim('[', ']');
        if (host.Length is 0 or > 255 || host.Contains('@'))
            return null;
        if (end == text.Length)
            return (host, defaultPort);
        return text[end] == ':' && ushort.TryParse(text.AsSpan(end + 1), NumberStyles.None, CultureInfo.InvariantCulture, out ushort port) && port > 0 ? (host, port) : null;
    }

    public string ToStringWithUser() => User is null ? ToString() : $"{Scheme}://{Uri.EscapeDataString(User)}@{Authority}/{Name}";

    public override string ToString() => $"{Scheme}://{Authority}/{Name}";
}
