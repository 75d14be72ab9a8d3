using System.Buffers;
using System.Net.Sockets;
using NATS.Client.Core;
using NATS.Client.JetStream;
using NATS.Client.JetStream.Models;
using NATS.Client.KeyValueStore;

namespace Capstan.Fleet.Wire;

/// <summary>What hosts and askers do alike with NATS.</summary>
internal static class Broker
{
    private const int ClusterReplicas = 3, LongestEntry = 64 << 10;

    /// <summary>A connection that never gives up, and notices a silent server within a few seconds.</summary>
    public static NatsOpts OptionsFor(FleetOptions options, string name)
    {
        // The client takes its random names from OpenSSL, also without TLS.
        SystemCryptography.Require("NATS");
        return new()
        {
            Url = string.Join(',', options.Servers),
            Name = name,
            AuthOpts = new() { Username = options.User, Password = options.Password, Token = options.Token, CredsFile = options.CredentialsFile },
            TlsOpts = new() { CaFile = options.CaFile, CertFile = options.CertificateFile, KeyFile = options.KeyFile ?? options.CertificateFile },
            PingInterval = TimeSpan.FromSeconds(2),
            MaxPingOut = 3,
            ConnectTimeout = TimeSpan.FromSeconds(5),
            ReconnectWaitMin = TimeSpan.FromMilliseconds(250),
            ReconnectWaitMax = TimeSpan.FromSeconds(2),
            IgnoreAuthErrorAbort = true,
            PublishTimeoutOnDisconnected = true,
            CommandTimeout = TimeSpan.FromSeconds(2),
            RequestTimeout = TimeSpan.FromSeconds(3),
        };
    }

    public static bool IsFailure(Exception error) =>
        error is NatsException or OperationCanceledException or TimeoutException or IOException or ObjectDisposedException or SocketException || IsHangUp(error);

    /// <summary>Whether a server took the connection, and then closed it. The client's own exception for that is not public.</summary>
    public static bool IsHangUp(Exception error) => error.GetBaseException() is SocketException { SocketErrorCode: SocketError.ConnectionReset or SocketError.Shutdown }
        || error.GetBaseException().Message.StartsWith("Socket has been closed", StringComparison.Ordinal);

    /// <summary>The client takes TLS from any server that offers it.</summary>
    public static bool IsExposed(NatsConnection connection, FleetOptions options) =>
        options.IsExposed(offersTls: connection.ServerInfo is { TlsRequired: true } or { TlsAvailable: true });

    /// <summary>The innermost cause, which is the one that says something.</summary>
    public static string Describe(Exception error) => error.GetBaseException() switch
    {
        OperationCanceledException or TimeoutException => "it did not answer in time",
        var cause when cause.Message.Contains("Authorization Violation", StringComparison.OrdinalIgnoreCase) => "it refused the login",
        var cause when cause.Message.StartsWith("can not connect", StringComparison.Ordinal) => "no server can be reached there",
        var cause when IsHangUp(cause) => "it closed the connection",
        var cause => cause.Message.TrimEnd('.'),
    };

    /// <summary>A message that cannot be sent is like one that was lost, which the asker makes up for.</summary>
    public static async Task SendAsync(NatsConnection connection, string subject, ReadOnlyMemory<byte> head, ReadOnlyMemory<byte> rest = default)
    {
        try
        {
            if (connection.ConnectionState == NatsConnectionState.Open)
                await connection.PublishAsync(subject, (head, rest), serializer: Joiner.Instance).ConfigureAwait(false);
        }
        catch (Exception error) when (IsFailure(error))
        {
            // See above.
        }
    }

    public static NatsKVContext Buckets(NatsConnection connection) => new(new NatsJSContext(connection));

    /// <summary>In a cluster the roster is kept on three servers, if there are so many.</summary>
    public static async Task<INatsKVStore> MakeRosterAsync(NatsConnection connection, CancellationToken cancellationToken)
    {
        // A bucket as the client would make it allows roll-ups, with which one host's entry could replace all others.
        var config = new StreamConfig($"KV_{Subjects.Bucket}", [Subjects.RosterEntry(">")])
        {
            Description = "Capstan's recorders",
            MaxMsgsPerSubject = 1,
            MaxMsgSize = LongestEntry,
            Discard = StreamConfigDiscard.New,
            DenyDelete = true,
            AllowDirect = true,
            AllowRollupHdrs = false,
            NumReplicas = connection.ServerInfo?.ClientConnectUrls is { Length: >= ClusterReplicas } ? ClusterReplicas : 1,
        };
        await new NatsJSContext(connection).CreateStreamAsync(config, cancellationToken).ConfigureAwait(false);
        return await Buckets(connection).GetStoreAsync(Subjects.Bucket, cancellationToken).ConfigureAwait(false);
    }

    /// <summary>Copies a message's two pieces straight into the client's own buffer.</summary>
    private sealed class Joiner : INatsSerialize<(ReadOnlyMemory<byte> Head, ReadOnlyMemory<byte> Tail)>
    {
        public static Joiner Instance { get; } = new();

        public void Serialize(IBufferWriter<byte> bufferWriter, (ReadOnlyMemory<byte> Head, ReadOnlyMemory<byte> Tail) value)
        {
            int length = value.Head.Length + value.Tail.Length;
            Span<byte> room = bufferWriter.GetSpan(length);
            value.Head.Span.CopyTo(room);
            value.Tail.Span.CopyTo(room[value.Head.Length..]);
            bufferWriter.Advance(length);
        }
    }
}
