namespace Capstan.Fleet;

/// <summary>How a host or an asker reaches NATS. As text it is only its servers, never a secret.</summary>
public sealed class FleetOptions
{
    private const int UsualPort = 4222;

    /// <summary>Names the servers.</summary>
    /// <param name="url">As in <c>nats://host:4222</c> or <c>tls://host</c>; several are joined by commas. A login in it is taken out, and used unless another is set.</param>
    /// <exception cref="FormatException">It is no such URL.</exception>
    public FleetOptions(string url)
    {
        ArgumentNullException.ThrowIfNull(url);
        List<string> servers = [];
        foreach (string part in url.Split(',', StringSplitOptions.TrimEntries))
        {
            // The text is not quoted, as it can hold a password.
            if (!Uri.TryCreate(part, UriKind.Absolute, out Uri? server) || server is not { Scheme: "nats" or "tls", Host.Length: > 0, PathAndQuery: "/" or "" })
                throw new FormatException("that is not the URL of a NATS server; write it as in nats://host:4222");
            servers.Add($"{server.Scheme}://{server.Host}:{(server.Port < 0 ? UsualPort : server.Port)}");
            if (server.UserInfo.Split(':', 2) is [var user, var password])
                (User, Password) = (Uri.UnescapeDataString(user), Uri.UnescapeDataString(password));
            else if (server.UserInfo.Length > 0)
                Token = Uri.UnescapeDataString(server.UserInfo);
        }

        Servers = servers;
    }

    /// <summary>The user to log in as.</summary>
    public string? User { get; init => field = value ?? field; }

    /// <summary>That user's password.</summary>
    public string? Password { get; init => field = value ?? field; }

    /// <summary>A token to log in with.</summary>
    public string? Token { get; init => field = value ?? field; }

    /// <summary>A NATS credentials file, with a JWT and its key.</summary>
    public string? CredentialsFile { get; init; }

    /// <summary>A PEM file of the authorities to trust in place of the system's.</summary>
    public string? CaFile { get; init; }

    /// <summary>A PEM certificate to show to the server.</summary>
    public string? CertificateFile { get; init; }

    /// <summary>Its private key, unless that is in the same file.</summary>
    public string? KeyFile { get; init; }

    /// <summary>How long a host that has begun to answer may be silent: 15 seconds unless set. One that has not begun gets a fifth of it.</summary>
    public TimeSpan Patience
    {
        get;
        init => field = value > TimeSpan.Zero && value <= TimeSpan.FromDays(1) ? value : throw new ArgumentOutOfRangeException(nameof(value), "It must be above 0, and a day at most.");
    } = TimeSpan.FromSeconds(15);

    /// <summary>Called for each warning, on any thread. It can quote a host, and so is untrusted text.</summary>
    public Action<CaptureWarning>? OnWarning { get; init; }

    /// <summary>Called in the same way with each line of a host's log, which has one for each query.</summary>
    public Action<string>? OnEvent { get; init; }

    internal IReadOnlyList<string> Servers { get; }

    /// <summary>The servers.</summary>
    public override string ToString() => string.Join(',', Servers);

    /// <summary>Whether messages may leave this machine without TLS.</summary>
    internal bool IsExposed(bool offersTls) =>
        !offersTls && CaFile is null && CertificateFile is null && Servers.Any(static server => new Uri(server) is { Scheme: "nats", IsLoopback: false });

    internal void WarnOfExposedKey() =>
        Warn(CaptureWarningKind.Unreliable, $"the anonymising key travels without TLS to and from {this}; whoever reads it on the way can undo the mapping");

    internal void Warn(CaptureWarningKind kind, string message) => OnWarning?.Invoke(new CaptureWarning(kind, message));
}
