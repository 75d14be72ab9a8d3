using Capstan.Cli.Terminal;
using Capstan.Fleet;
using static Capstan.Cli.Arguments.SecretFiles;

namespace Capstan.Cli.Arguments;

/// <summary>How a command logs in to NATS, and which server it trusts. Secrets come from files, so that no process list shows them.</summary>
internal sealed class Broker
{
    private readonly Option<string?> _user = new("--nats-user") { HelpName = "NAME", Description = "The user to log in to NATS as." };
    private readonly Option<string?> _password = FileOption("--nats-password-file", "A file whose first line is that user's password.");
    private readonly Option<string?> _token = FileOption("--nats-token-file", "A file whose first line is a token to log in with.");
    private readonly Option<string?> _credentials = FileOption("--nats-creds", "A NATS credentials file to log in with.");
    private readonly Option<string?> _authorities = FileOption("--nats-ca", "Require TLS, and trust the authorities in this PEM file.");
    private readonly Option<string?> _certificate = FileOption("--nats-cert", "A PEM certificate to show to NATS.");
    private readonly Option<string?> _key = FileOption("--nats-key", "Its private key, unless that is in the same file.");

    public Broker(Command command) => Array.ForEach(All, command.Add);

    public Option[] All => [_user, _password, _token, _credentials, _authorities, _certificate, _key];

    public static bool IsUrl(string text) => text.StartsWith("nats://", StringComparison.OrdinalIgnoreCase) || text.StartsWith("tls://", StringComparison.OrdinalIgnoreCase);

    public FleetOptions Options(Job job, string url) => new(url)
    {
        User = job.Arguments.GetValue(_user),
        Password = Load(job, _password, ReadPassword),
        Token = Load(job, _token, ReadPassword),
        CredentialsFile = Load(job, _credentials, Readable),
        CaFile = Load(job, _authorities, Certificates),
        CertificateFile = Load(job, _certificate, Certificates),
        KeyFile = Load(job, _key, Readable),
        OnWarning = static warning => Messages.Warning(warning.Message),
        OnEvent = Messages.Event,
    };

    public FleetClient Connect(Job job, string url)
    {
        try
        {
            return FleetClient.Connect(Options(job, url));
        }
        catch (IOException error)
        {
            throw new CommandException(SafeText.Escape(error.Message));
        }
    }

    private static Option<string?> FileOption(string name, string description) => new(name) { HelpName = "FILE", Description = description };

    /// <summary>The client reads these files at each attempt to connect, and a mistake is to show before the first.</summary>
    private static string Readable(string path)
    {
        File.OpenHandle(path).Dispose();
        return path;
    }

    private static string Certificates(string path)
    {
        Array.ForEach(ReadCertificates(path), static certificate => certificate.Dispose());
        return path;
    }
}
