using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace Capstan.Live.Remote;

/// <summary>What both ends of every remote protocol do with a TCP connection.</summary>
internal static partial class Sockets
{
    /// <summary>How long a peer may take to accept a connection or to answer a request.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    /// <summary>Connects in blocking mode throughout. A socket that was once used asynchronously pays for a helper thread on every later wait.</summary>
    /// <exception cref="LiveCaptureException">No address of the host answers.</exception>
    public static Socket Connect(string host, int port)
    {
        string reason = "the name has no address";
        try
        {
            foreach (IPAddress address in IPAddress.TryParse(host, out IPAddress? literal) ? [literal] : Dns.GetHostAddresses(host))
            {
                if (TryConnect(new IPEndPoint(address, port), ref reason) is { } socket)
                    return socket;
            }
        }
        catch (Exception error) when (error is SocketException or ArgumentException)
        {
            reason = error.Message;
        }

        throw new LiveCaptureException(LiveErrorKind.Unavailable, $"cannot reach {(host.Contains(':') ? $"[{host}]" : host)}:{port}: {reason}") { IsUnreachable = true };
    }

    /// <summary>Probes find a dead peer within about ten seconds, even while no packet flows.</summary>
    public static void Tune(Socket socket)
    {
        socket.NoDelay = true;
        AskForProbes(socket.SetSocketOption);
    }

    /// <summary>Windows before version 1709 of Windows 10, and Wine, lack some of the options. The system's own value then stays.</summary>
    public static void AskForProbes(Action<SocketOptionLevel, SocketOptionName, int> setOption)
    {
        Try(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, 1);
        Try(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, 3);
        Try(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, 1);
        Try(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveRetryCount, 6);

        void Try(SocketOptionLevel level, SocketOptionName name, int value)
        {
            try
            {
                setOption(level, name, value);
            }
            catch (SocketException error)
                when (error.SocketErrorCode is SocketError.ProtocolOption or SocketError.InvalidArgument or SocketError.OperationNotSupported)
            {
                // The connection works without it.
            }
        }
    }

    /// <summary>An IPv4 peer of a dual-mode socket has its plain address.</summary>
    public static IPEndPoint Plain(EndPoint? endPoint) => endPoint is IPEndPoint ip
        ? new IPEndPoint(ip.Address.IsIPv4MappedToIPv6 ? ip.Address.MapToIPv4() : ip.Address, ip.Port)
        : new IPEndPoint(IPAddress.None, 0);

    /// <summary>Waits for bytes. A failure is left for the next read to meet.</summary>
    public static void Await(Socket socket, TimeSpan limit)
    {
        try
        {
            socket.Poll(limit, SelectMode.SelectRead);
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            // Another thread has closed it, or the peer has.
        }
    }

    /// <summary>Ends a connection in a way that also ends another thread's read or write.</summary>
    public static void Break(Socket socket)
    {
        try
        {
            socket.Shutdown(SocketShutdown.Both);

            // On Windows, a call that already blocks outlasts the shutdown.
            if (OperatingSystem.IsWindows())
                _ = CancelCalls(socket.SafeHandle, 0);
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            // It has ended already.
        }
    }

    /// <summary>Connects a new socket, or one that is already bound. On failure it is closed, and the result is null.</summary>
    public static Socket? TryConnect(IPEndPoint endPoint, ref string reason, Socket? socket = null)
    {
        try
        {
            socket ??= new Socket(endPoint.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
            Tune(socket);
            ConnectInTime(socket, endPoint);
            socket.SendTimeout = (int)Patience.TotalMilliseconds;
            return socket;
        }
        catch (Exception error) when (error is SocketException or TimeoutException)
        {
            socket?.Dispose();
            reason = error is SocketException failure ? new SocketException((int)failure.SocketErrorCode).Message : error.Message;
            return null;
        }
    }

    /// <exception cref="TimeoutException">The peer does not answer. The socket is closed.</exception>
    public static void ConnectInTime(Socket socket, IPEndPoint endPoint)
    {
        using var deadline = new CancellationTokenSource(Patience);
        try
        {
            // Closing the socket is the portable way to end a blocking connect.
            using (deadline.Token.Register(socket.Dispose))
                socket.Connect(endPoint);
            ObjectDisposedException.ThrowIf(deadline.IsCancellationRequested, socket);
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException && deadline.IsCancellationRequested)
        {
            throw new TimeoutException($"no answer in {Patience.TotalSeconds} seconds", error);
        }
    }

    [LibraryImport("kernel32", EntryPoint = "CancelIoEx")]
    private static partial int CancelCalls(SafeHandle handle, nint overlapped);
}
