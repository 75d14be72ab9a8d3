using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Capstan.Live.Remote;

namespace Capstan.Live.Rpcap;

/// <summary>A client's control or data connection, with or without TLS.</summary>
internal sealed class RpcapChannel(Socket socket) : IDisposable
{
    private const int DecryptedLength = 64 << 10;

    private Stream _stream = new NetworkStream(socket, ownsSocket: true);

    // The socket cannot tell whether TLS has a whole record, so a read is kept going, and asked instead.
    private Task<int>? _decrypting;
    private byte[]? _decrypted;
    private Memory<byte> _unread;

    public IPEndPoint Local { get; } = Sockets.Plain(socket.LocalEndPoint);

    public IPEndPoint Remote { get; } = Sockets.Plain(socket.RemoteEndPoint);

    /// <summary>For replies that are waited for. It cannot be used after <see cref="TryRead"/>.</summary>
    public WireReader Reader => new WireReader(socket, _stream).Within(2 * Sockets.Patience);

    /// <summary>Starts TLS. Checking the certificate makes no network request.</summary>
    /// <exception cref="IOException">The handshake fails, or the certificate is not trusted.</exception>
    public void Secure(RemoteUrl url, RpcapOptions options)
    {
        SystemCryptography.Require("TLS");
        var policy = new X509ChainPolicy { RevocationMode = X509RevocationMode.NoCheck, DisableCertificateDownloads = true };
        if (options.TrustedCertificates is { } authorities)
        {
            policy.TrustMode = X509ChainTrustMode.CustomRootTrust;
            policy.CustomTrustStore.AddRange(authorities.ToArray());
        }

        (bool hasSeenCertificate, string? distrust) = (false, null);
        var tls = new SslStream(_stream);
        _stream = tls;
        try
        {
            using var deadline = new CancellationTokenSource(2 * Sockets.Patience);
            using CancellationTokenRegistration breaking = deadline.Token.Register(() => Sockets.Break(socket));
            tls.AuthenticateAsClient(new SslClientAuthenticationOptions
            {
                TargetHost = url.Host,
                CertificateChainPolicy = policy,
                AllowTlsResume = false,
                ClientCertificateContext = options.ClientCertificate is { } own ? SslStreamCertificateContext.Create(own, additionalCertificates: null, offline: true) : null,
                RemoteCertificateValidationCallback = (_, certificate, chain, errors) =>
                {
                    (hasSeenCertificate, distrust) = (true, FindDistrust(certificate, chain, errors, url.Host, options.Fingerprint));
                    return distrust is null;
                },
            });
        }
        catch (Exception error) when (error is AuthenticationException or IOException)
        {
            throw distrust is not null ? new LiveCaptureException(LiveErrorKind.NoPermission, $"{url}: {distrust}", error)
                : new IOException($"the TLS handshake failed; {(hasSeenCertificate ? "the server may want a client certificate (--tls-cert)" : "if the server has no TLS, use rpcap://")}", error);
        }
    }

    public void Send(byte[] message) => _stream.Write(message);

    /// <summary>Takes the bytes that have come, without waiting; 0 if there are none.</summary>
    /// <exception cref="IOException">The connection has ended. All its bytes were taken before.</exception>
    public int TryRead(Span<byte> buffer)
    {
        try
        {
            return _stream is SslStream ? TryDecrypt(buffer) : !socket.Poll(0, SelectMode.SelectRead) ? 0 : socket.Receive(buffer) is > 0 and int count ? count : throw Closed();
        }
        catch (SocketException error)
        {
            throw new IOException(error.Message, error);
        }
    }

    /// <summary>Waits until <see cref="TryRead"/> is worth calling again. Any thread may call it.</summary>
    public void Await(TimeSpan limit)
    {
        if (_stream is not SslStream)
            Sockets.Await(socket, limit);
        else if (_decrypting is { } pending)
            Task.WaitAny([pending], limit);
    }

    public void Dispose() => _stream.Dispose();

    private static EndOfStreamException Closed() => new("the server closed the connection");

    private static string? FindDistrust(X509Certificate? certificate, X509Chain? chain, SslPolicyErrors errors, string host, string? pinned)
    {
        if (certificate is null)
            return "the server shows no certificate";

        string fingerprint = certificate.GetCertHashString(HashAlgorithmName.SHA256);
        if (pinned is not null)
            return fingerprint == pinned ? null : $"the server's certificate is not the pinned one: its fingerprint is {fingerprint}";

        string fault = errors == SslPolicyErrors.RemoteCertificateNameMismatch ? $"is not for {host}"
            : chain?.ChainStatus.Any(static each => each.Status == X509ChainStatusFlags.NotTimeValid) == true ? "has expired or is not yet valid"
            : "is not trusted";
        return errors == SslPolicyErrors.None ? null
            : $"the server's certificate {fault}. Name its authority with --tls-ca, or check its fingerprint on the server and pin it with --tls-fingerprint {fingerprint}";
    }

    private int TryDecrypt(Span<byte> buffer)
    {
        int done = 0;
        while (done < buffer.Length)
        {
            if (_unread.IsEmpty)
            {
                Task<int> reading = _decrypting ??= _stream.ReadAsync((_decrypted ??= new byte[DecryptedLength]).AsMemory()).AsTask();

                // An end is reported by the call after the last bytes.
                if (!reading.IsCompleted || (done > 0 && reading is not { IsCompletedSuccessfully: true, Result: > 0 }))
                    break;
                (_unread, _decrypting) = (_decrypted.AsMemory(0, reading.GetAwaiter().GetResult() is > 0 and int count ? count : throw Closed()), null);
            }

            int length = Math.Min(_unread.Length, buffer.Length - done);
            _unread.Span[..length].CopyTo(buffer[done..]);
            _unread = _unread[length..];
            done += length;
        }

        return done;
    }
}
