using System.Text.RegularExpressions;
using Capstan.Live.Remote;

namespace Capstan.Live.Ssh;

/// <summary>Reads <c>ssh://user@host:port/name</c>. Without a port it is 0, which leaves the choice to ssh's configuration.</summary>
internal static partial class SshUrl
{
    /// <exception cref="FormatException">It is not such a URL.</exception>
    public static RemoteUrl Parse(string text)
    {
        RemoteUrl url;
        try
        {
            url = RemoteUrl.ParseWithUser(text, defaultPort: 0);
        }
        catch (FormatException error) when (text.Contains('@'))
        {
            throw new FormatException("an SSH source looks like ssh://user@host:port/eth0, with a port up to 65535 and no password; log in with a key", error);
        }

        // A ProxyCommand or Match line in ssh's configuration hands both to a shell.
        if (!Host().IsMatch(url.Host) || (url.User is { } user && !User().IsMatch(user)))
        {
            throw new FormatException(
                $"'{text}': an SSH host or user has only letters, digits, dots, hyphens and underscores, and does not start with a hyphen");
        }

        return url;
    }

    /// <summary>Refuses what a capture program would take for an option, a file or a connection.</summary>
    /// <exception cref="FormatException">It names no interface.</exception>
    public static RemoteUrl WithInterface(RemoteUrl url) =>
        url.Name is [not '-', ..] && !url.Name.Any(static each => each is '/' or '@' || char.IsControl(each))
            ? url
            : throw new FormatException($"'{url}' names no interface, as ssh://host/eth0 does; a name has no '/' or '@', and does not start with a hyphen");

    [GeneratedRegex(@"^[A-Za-z0-9_:][A-Za-z0-9_.:%-]*\z")]
    private static partial Regex Host();

    [GeneratedRegex(@"^\w[\w.@-]*\z")]
    private static partial Regex User();
}
