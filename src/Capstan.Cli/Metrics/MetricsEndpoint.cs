using System.Net;
using System.Net.Sockets;
using System.Text;

namespace Capstan.Cli.Metrics;

/// <summary>
/// Serves /metrics over HTTP, one request a connection. The metrics libraries listen through HttpListener, which outside Windows cannot
/// bind an IPv6 address, and on a given IPv4 address refuses a request that names the host in any other way.
/// </summary>
internal sealed class MetricsEndpoint : IDisposable
{
    private const int MaxConnections = 64, MaxRequestLength = 16 << 10;
    private const string PlainText = "text/plain; charset=utf-8", PrometheusText = "text/plain; version=0.0.4; charset=utf-8";

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10), PauseAfterFailure = TimeSpan.FromMilliseconds(100);

    private readonly Socket _listener;

    /// <summary>Oldest first.</summary>
    private readonly List<Socket> _clients = [];

    private MetricsEndpoint(Socket listener) => (_listener, Url) = (listener, $"http://{listener.LocalEndPoint}/metrics");

    public string Url { get; }

    /// <exception cref="CommandException">The address is not this machine's, or the port is taken.</exception>
    public static MetricsEndpoint Start(IPEndPoint address)
    {
        Socket? listener = null;
        try
        {
            listener = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
            listener.Bind(address);
            listener.Listen();
        }
        catch (SocketException error)
        {
            listener?.Dispose();
            throw new CommandException($"cannot serve metrics on {address}: " + error.SocketErrorCode switch
            {
                SocketError.AddressAlreadyInUse => "the port is in use",
                SocketError.AddressNotAvailable => "this machine has no such address",
                _ => error.Message,
            });
        }

        var endpoint = new MetricsEndpoint(listener);
        _ = Task.Run(endpoint.AcceptAllAsync);
        return endpoint;
    }

    public void Dispose() => _listener.Dispose();

    /// <summary>The first line of the request, once all its headers have come; null if they do not end within the limit.</summary>
    private static async Task<string?> ReadRequestAsync(Socket client, byte[] buffer, CancellationToken cancellationToken)
    {
        for (int length = 0; length < buffer.Length && await client.ReceiveAsync(buffer.AsMemory(length), cancellationToken) is > 0 and int count;)
        {
            length += count;
            if (buffer.AsSpan(0, length).IndexOf("\n\r\n"u8) >= 0 || buffer.AsSpan(0, length).IndexOf("\n\n"u8) >= 0)
                return Encoding.Latin1.GetString(buffer, 0, length).TrimStart('\r', '\n').Split('\r', '\n')[0];
        }

        return null;
    }

    private static async Task<byte[]> AnswerAsync(string? request, CancellationToken cancellationToken)
    {
        if (request?.Split(' ') is not [var method, var target, "HTTP/1.0" or "HTTP/1.1"])
            return Reply("400 Bad Request", "This is not an HTTP request.\n"u8);

        // A proxy sends the whole URL.
        string path = target is not ['/', ..] && Uri.TryCreate(target, UriKind.Absolute, out Uri? url) ? url.AbsolutePath : target.Split('?')[0];
        bool hasBody = method != "HEAD";
        if (path is not ("/metrics" or "/metrics/"))
            return Reply("404 Not Found", "The metrics are at /metrics.\n"u8, hasBody);
        if (method is not ("GET" or "HEAD"))
            return Reply("405 Method Not Allowed", "Use GET.\n"u8);
        return await PrometheusPage.WriteAsync(cancellationToken) is [_, ..] page
            ? Reply("200 OK", page, hasBody, PrometheusText)
            : Reply("503 Service Unavailable", "Nothing is being recorded.\n"u8, hasBody);
    }

    private static byte[] Reply(string status, ReadOnlySpan<byte> body, bool hasBody = true, string type = PlainText)
    {
        string head = $"HTTP/1.1 {status}\r\nContent-Type: {type}\r\nContent-Length: {body.Length}\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n";
        return [.. Encoding.ASCII.GetBytes(head), .. hasBody ? body : []];
    }

    private async Task AcceptAllAsync()
    {
        while (true)
        {
            try
            {
                Socket client = await _listener.AcceptAsync();
                Admit(client);
                _ = ServeAsync(client);
            }
            catch (SocketException)
            {
                // Out of descriptors, or a client that has left already.
                await Task.Delay(PauseAfterFailure);
            }
            catch (ObjectDisposedException)
            {
                return;
            }
        }
    }

    /// <summary>The oldest client gives way, so that stalled ones neither shut a scraper out nor use up the recorder's descriptors.</summary>
    private void Admit(Socket client)
    {
        Socket? oldest = null;
        lock (_clients)
        {
            _clients.Add(client);
            if (_clients.Count > MaxConnections)
                _clients.Remove(oldest = _clients[0]);
        }

        oldest?.Dispose();
    }

    private async Task ServeAsync(Socket client)
    {
        using var limit = new CancellationTokenSource(Patience);
        try
        {
            byte[] buffer = new byte[MaxRequestLength];
            ReadOnlyMemory<byte> reply = await AnswerAsync(await ReadRequestAsync(client, buffer, limit.Token), limit.Token);
            while (!reply.IsEmpty)
                reply = reply[await client.SendAsync(reply, limit.Token)..];

            // Closing with bytes unread would reset the connection, and the reply could be lost.
            client.Shutdown(SocketShutdown.Send);
            for (int left = 4 * MaxRequestLength; left > 0 && await client.ReceiveAsync(buffer, limit.Token) is > 0 and int count;)
                left -= count;
        }
        catch (Exception error) when (error is SocketException or OperationCanceledException or ObjectDisposedException)
        {
            // The client has left, has stalled, or had to give way.
        }
        finally
        {
            lock (_clients)
                _clients.Remove(client);
            client.Dispose();
        }
    }
}
