using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using Capstan.Cli.Terminal;
using Capstan.Files;
using Capstan.Live;

namespace Capstan.Cli.Commands;

internal sealed class CertificateCommand : CapstanCommand
{
    private readonly Argument<string[]> _names = new("NAME") { Description = "The host names and addresses that clients will use, or a name for a client.", Arity = ArgumentArity.OneOrMore };
    private readonly Option<string> _prefix = new("--output", "-o") { HelpName = "PREFIX", Description = "Write PREFIX.crt and PREFIX.key. Neither may exist.", Required = true };

    public CertificateCommand()
        : base("certificate", "Make a self-signed TLS certificate for an agent or a client, and print its fingerprint.", "capstan certificate probe1 10.0.1.2 -o probe1")
    {
        Add(_names);
        Add(_prefix);
    }

    public override void Run(Job job)
    {
        string prefix = job.Arguments.GetRequiredValue(_prefix);
        using X509Certificate2 certificate = Create(job.Arguments.GetRequiredValue(_names));
        using ECDsa key = certificate.GetECDsaPrivateKey()!;
        WriteAllOrNone(($"{prefix}.key", key.ExportPkcs8PrivateKeyPem(), IsSecret: true), ($"{prefix}.crt", certificate.ExportCertificatePem(), IsSecret: false));
        Console.Error.WriteLine(SafeText.Escape($"wrote {prefix}.crt and {prefix}.key"));
        StandardStreams.Print($"{certificate.GetCertHashString(HashAlgorithmName.SHA256)}\n");
    }

    private static X509Certificate2 Create(string[] names)
    {
        try
        {
            return SelfSignedCertificate.Create(names);
        }
        catch (ArgumentException error)
        {
            throw new CommandException(SafeText.Escape(error.Message));
        }
        catch (CryptographicException error)
        {
            throw new CommandException(SafeText.Escape($"this system cannot make a P-256 key and its certificate: {error.Message}"));
        }
    }

    private static void WriteAllOrNone(params (string Path, string Text, bool IsSecret)[] files)
    {
        List<string> created = [];
        foreach ((string path, string text, bool isSecret) in files)
        {
            try
            {
                using FileStream file = isSecret ? PrivateFile.Create(path) : new FileStream(path, FileMode.CreateNew, FileAccess.Write);
                created.Add(path);
                file.Write(Encoding.ASCII.GetBytes($"{text}\n"));
            }
            catch (Exception error) when (FileErrors.IsFailedWrite(error))
            {
                created.ForEach(File.Delete);
                throw new CommandException(SafeText.Escape($"cannot write {path}: {(Path.Exists(path) ? "it exists already" : FileErrors.Describe(error))}"));
            }
        }
    }
}
