using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;

namespace Capstan.Cli.Arguments;

/// <summary>Reads the certificates, keys and passwords that options name.</summary>
internal static class SecretFiles
{
    private const int LongestPem = 1 << 20, LongestPassword = 4096;

    /// <summary>The first line. Nothing after it is awaited, so the file can be a pipe or a terminal.</summary>
    public static string ReadPassword(string path)
    {
        using var reader = new StreamReader(path);
        var line = new StringBuilder();
        while (line.Length <= LongestPassword && reader.Read() is not (< 0 or '\r' or '\n') and int letter)
            line.Append((char)letter);
        string password = line.ToString();
        return Encoding.UTF8.GetByteCount(password) <= LongestPassword ? password : throw new IOException($"its first line is over the limit of {LongestPassword} bytes");
    }

    public static X509Certificate2[] ReadCertificates(string path)
    {
        SystemCryptography.Require("TLS");
        X509Certificate2Collection all = [];
        all.ImportFromPem(ReadPem(path));
        return all.Count > 0 ? [.. all] : throw new IOException("it has no PEM certificate");
    }

    public static X509Certificate2 AddKey(X509Certificate2 certificate, string path)
    {
        // Windows' TLS cannot use a key that was read from PEM.
        using var joined = X509Certificate2.CreateFromPem(certificate.ExportCertificatePem(), ReadPem(path));
        return X509CertificateLoader.LoadPkcs12(joined.Export(X509ContentType.Pkcs12), null);
    }

    public static T? Load<T>(Job job, Option<string?> option, Func<string, T> read)
        where T : class
    {
        string? path = job.Arguments.GetValue(option);
        try
        {
            return path is null ? null : read(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or CryptographicException or ArgumentException)
        {
            throw new CommandException(SafeText.Escape($"{option.Name}: cannot use {path}: {FileErrors.Describe(error)}"));
        }
    }

    private static ReadOnlySpan<char> ReadPem(string path)
    {
        using var reader = new StreamReader(path);
        char[] text = new char[LongestPem + 1];
        return reader.ReadBlock(text) is <= LongestPem and int length ? text.AsSpan(0, length) : throw new IOException($"it is over the limit of {LongestPem >> 20} MiB");
    }
}
