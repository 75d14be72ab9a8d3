using System.Net;
using System.Net.Sockets;

namespace Capstan.Tests.Fleet;

/// <summary>The way from a client to a server on loopback. When it is cut it carries nothing and tells neither end, as in a partition.</summary>
internal sealed class FaultyLink : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly List<Socket> _sockets = [];
    private readonly List<byte> _recorded = [];
    private readonly int _serverPort;
    private long _sent;
    private long _cutAt = long.MaxValue;
    private volatile bool _isDisposed;

    public FaultyLink(NatsServer server)
    {
        _serverPort = server.Port;
        _listener.Start();
        Url = $"nats://{_listener.LocalEndpoint}";
        Run(Accept);
    }

    public string Url { get; }

    /// <summary>The bytes that clients have sent through it.</summary>
    public long Sent => Interlocked.Read(ref _sent);

    /// <summary>Whether to keep those bytes, for <see cref="Recorded"/>.</summary>
    public bool Records { get; init; }

    public byte[] Recorded
    {
        get
        {
            lock (_recorded)
                return [.. _recorded];
        }
    }

    public bool IsCut => Sent >= Interlocked.Read(ref _cutAt);

    /// <summary>Cuts it once clients have sent so many more bytes.</summary>
    public void Cut(long afterBytes = 0) => Interlocked.Exchange(ref _cutAt, Sent + afterBytes);

    /// <summary>What was held up arrives late.</summary>
    public void Heal() => Interlocked.Exchange(ref _cutAt, long.MaxValue);

    /// <summary>What was held up is lost with its connections, and new ones work.</summary>
    public void Reset()
    {
        lock (_sockets)
        {
            _sockets.ForEach(static socket => socket.Dispose());
            _sockets.Clear();
            Heal();
        }
    }

    public void Dispose()
    {
        _isDisposed = true;
        _listener.Dispose();
        Reset();
    }

    private static void Run(Action work) => new Thread(() =>
    {
        try
        {
            work();
        }
        catch (Exception error) when (error is SocketException or InvalidOperationException)
        {
            // One end has gone.
        }
    })
    { IsBackground = true }.Start();

    private void Accept()
    {
        while (!_isDisposed)
        {
            Socket client = _listener.AcceptSocket();
            var server = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
            lock (_sockets)
                _sockets.AddRange(client, server);
            Run(() =>
            {
                using (client)
                {
                    client.NoDelay = true;
                    server.Connect(IPAddress.Loopback, _serverPort);
                    Run(() => Carry(client, server, isCounted: true));
                    Carry(server, client, isCounted: false);
                }
            });
        }
    }

    private void Carry(Socket from, Socket to, bool isCounted)
    {
        using (to)
        {
            byte[] buffer = new byte[65536];
            int length;
            do
            {
                length = from.Receive(buffer);
                while (IsCut && !_isDisposed)
                    Thread.Sleep(10);
                lock (_recorded)
                    _recorded.AddRange(buffer.AsSpan(0, Records && isCounted ? length : 0));
                to.Send(buffer.AsSpan(0, length));
                Interlocked.Add(ref _sent, isCounted ? length : 0);
            }
            while (length > 0);
        }
    }
}
