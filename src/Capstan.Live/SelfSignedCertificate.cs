using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Capstan.Live;

/// <summary>Makes certificates for agents and their clients where there is no certificate authority.</summary>
public static class SelfSignedCertificate
{
    private const string ServerAuthentication = "1.3.6.1.5.5.7.3.1", ClientAuthentication = "1.3.6.1.5.5.7.3.2";

    /// <summary>Makes a certificate with a new P-256 key, valid for ten years for a server or a client. It cannot sign others.</summary>
    /// <param name="names">The host names and addresses that it stands for. The first is also its subject.</param>
    /// <exception cref="ArgumentException">There is no name, or one is neither a host name nor an address.</exception>
    /// <exception cref="PlatformNotSupportedException">This is Linux, and OpenSSL is missing.</exception>
    public static X509Certificate2 Create(params IReadOnlyList<string> names)
    {
        ArgumentNullException.ThrowIfNull(names);
        SystemCryptography.Require("making a certificate");
        var subject = new X500DistinguishedNameBuilder();
        var alternatives = new SubjectAlternativeNameBuilder();
        foreach (string name in names)
        {
            if (IPAddress.TryParse(name, out IPAddress? address))
                alternatives.AddIpAddress(address);
            else
                alternatives.AddDnsName(Uri.CheckHostName(name) == UriHostNameType.Dns ? name : throw new ArgumentException($"'{name}' is not a host name or an address"));
        }

        subject.AddCommonName(names is [var first, ..] ? first : throw new ArgumentException("a certificate needs a name"));
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest(subject.Build(), key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(alternatives.Build());
        request.CertificateExtensions.Add(X509BasicConstraintsExtension.CreateForEndEntity(critical: true));
        request.CertificateExtensions.Add(new X509SubjectKeyIdentifierExtension(request.PublicKey, critical: false));
        request.CertificateExtensions.Add(new X509EnhancedKeyUsageExtension([new Oid(ServerAuthentication), new Oid(ClientAuthentication)], critical: false));

        // A day's grace, for a peer whose clock is behind.
        using X509Certificate2 made = request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddYears(10));

        // TLS on Windows refuses a key that is only in memory, and loading one stores it.
        return X509CertificateLoader.LoadPkcs12(made.Export(X509ContentType.Pkcs12), null, X509KeyStorageFlags.Exportable);
    }
}
