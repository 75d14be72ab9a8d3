using System.Net.Sockets;
using Capstan.Live.Remote;

namespace Capstan.Live.Agent;

/// <summary>The right to monitor one interface, which one connection has at a time.</summary>
internal sealed class Claim
{
    /// <summary>The close of one connection can arrive just after the opening of the next.</summary>
    private static readonly TimeSpan HandOver = TimeSpan.FromMilliseconds(250);

    private readonly object _gate = new();
    private Connection? _holder;

    public bool TryTake(Connection connection)
    {
        lock (_gate)
        {
            if (_holder is { } holder && !Monitor.Wait(_gate, HandOver) && _holder == holder && IsLeaving(holder.Socket))
                Monitor.Wait(_gate, Sockets.Patience);
            return (_holder ??= connection) == connection;
        }
    }

    public void Release()
    {
        lock (_gate)
        {
            _holder = null;
            Monitor.PulseAll(_gate);
        }
    }

    /// <summary>Whether the holder has closed or is cut off, so that its thread only has to tidy up.</summary>
    private static bool IsLeaving(Socket socket)
    {
        try
        {
            // Only Linux's tcp_info shows a close behind commands that are still unread.
            if (TcpState.Of(socket) is not { } state)
                return socket.Poll(0, SelectMode.SelectRead) && socket.Available == 0;

            // TCP itself tries for a quarter of an hour. A time limit on sending would also end a client that has only stopped reading.
            if (state.IsCutOff)
                Sockets.Break(socket);
            return state.IsCutOff || !state.IsEstablished;
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            return true;
        }
    }
}
