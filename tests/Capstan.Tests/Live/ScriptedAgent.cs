using System.Buffers.Binary;
using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Text;

namespace Capstan.Tests.Live;

/// <summary>An ACN agent on a loopback port that follows a script. It is written from the ACN notes, and uses none of our protocol code.</summary>
internal sealed class ScriptedAgent : IDisposable
{
    /// <summary>A listing that libpcap's client accepted: eth0 with 192.0.2.1/24, and wan0, described as ALC.</summary>
    public const string UsualListing = "04 65746830 00 00000001 00 01 04c0000201 04ffffff00 00 00  04 77616e30 03414c43 000000c4 00 00";

    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly ConcurrentQueue<(AgentPeer Peer, Thread Thread)> _connections = [];
    private readonly ConcurrentQueue<Exception> _failures = [];
    private readonly Thread _acceptor;

    /// <param name="monitor">What it does after it has accepted an interface's name.</param>
    /// <param name="list">What it does after Q.</param>
    /// <param name="greet">What it does after any name, in place of accepting it.</param>
    public ScriptedAgent(Action<AgentPeer>? monitor = null, Action<AgentPeer>? list = null, Action<AgentPeer>? greet = null)
    {
        _listener.Server.ReceiveBufferSize = 64 << 10;
        _listener.Start();
        Address = _listener.LocalEndpoint.ToString()!;
        _acceptor = new Thread(() => Run(() =>
        {
            while (true)
            {
                var peer = new AgentPeer(_listener.AcceptSocket());
                var thread = new Thread(() =>
                {
                    using (peer)
                        Run(() => Converse(peer, monitor ?? (static each => each.Obey()), list ?? (static each => each.Send(UsualListing)), greet ?? Greet));
                });
                _connections.Enqueue((peer, thread));
                thread.Start();
            }
        }));
        _acceptor.Start();
    }

    public string Address { get; }

    public AgentPeer[] Peers => [.. _connections.Select(static each => each.Peer)];

    public string Url(string name = "") => $"acn://{Address}/{name}";

    /// <summary>A loopback port that refuses connections for as long as the socket is kept.</summary>
    public static Socket DeadPort()
    {
        var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        socket.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        return socket;
    }

    public void Dispose()
    {
        _listener.Dispose();
        _acceptor.Join();
        foreach ((AgentPeer peer, Thread thread) in _connections)
        {
            peer.Dispose();
            thread.Join();
        }

        Assert.Empty(_failures);
    }

    private static void Greet(AgentPeer peer) => peer.Send(Encoding.ASCII.GetBytes(peer.Name is "" or "eth0" or "wan0" ? "\0" : $"Interface ({peer.Name}) does not exist.\0"));

    private static void Converse(AgentPeer peer, Action<AgentPeer> monitor, Action<AgentPeer> list, Action<AgentPeer> greet)
    {
        while (peer.Read(1)[0] is not 0 and byte letter)
            peer.Name += (char)letter;
        greet(peer);
        if (peer.Name.Length == 0)
            peer.Expect("51");
        (peer.Name.Length == 0 ? list : monitor)(peer);
    }

    private void Run(Action script)
    {
        try
        {
            script();
        }
        catch (Exception error) when (error is IOException or SocketException or InvalidOperationException)
        {
            // The client has closed, or the test has ended.
        }
        catch (Xunit.Sdk.XunitException error)
        {
            _failures.Enqueue(error);
        }
    }
}

/// <summary>One connection of a <see cref="ScriptedAgent"/>.</summary>
internal sealed class AgentPeer(Socket socket) : IDisposable
{
    private readonly ConcurrentQueue<byte[]> _heard = [];
    private volatile bool _isClosed;

    public string Name { get; set; } = "";

    /// <summary>Whether each byte is sent in a segment of its own.</summary>
    public bool Trickles { get; set; }

    public string Heard => string.Concat(_heard.Select(Convert.ToHexStringLower));

    public int PacketsSent { get; private set; }

    public int LongestProgram { get; private set; }

    public static byte[] Bytes(string hex) => Convert.FromHexString(hex.Replace(" ", "", StringComparison.Ordinal));

    public static byte[] Words(params uint[] words) => Bytes(string.Concat(words.Select(static word => $"{word:x8}")));

    public static byte[] Record(uint seconds, uint microseconds, byte[] data) => [.. Words(seconds, microseconds, (uint)data.Length, (uint)data.Length), .. data];

    public byte[] Read(int count)
    {
        byte[] bytes = new byte[count];
        for (int done = 0; done < count;)
            done += socket.Receive(bytes.AsSpan(done)) is > 0 and int read ? read : throw new EndOfStreamException();
        _heard.Enqueue(bytes);
        return bytes;
    }

    public void Expect(string hex) => Assert.Equal(Bytes(hex), Read(Bytes(hex).Length));

    /// <summary>Takes M, and the barrier and second M by which the client learns that it was obeyed.</summary>
    public void ExpectStart(string monitor)
    {
        Expect($"{monitor} {AcnClientTests.Barrier} {monitor}");
        Send([.. "Invalid BPF.\0"u8]);
    }

    public void Send(string hex) => Send(Bytes(hex));

    public void Send(byte[] bytes)
    {
        socket.NoDelay = true;
        foreach (byte[] piece in Trickles ? bytes.Chunk(1) : [bytes])
        {
            socket.Send(piece);
            if (Trickles)
                Thread.Sleep(1);
        }
    }

    public void SendForEver(byte[] bytes)
    {
        while (true)
            Send(bytes);
    }

    /// <summary>Takes what the client sends until it closes, and answers nothing.</summary>
    public void AwaitClose()
    {
        while (true)
            Read(1);
    }

    /// <summary>Keeps the connection open until the test ends, whatever the client does.</summary>
    public void Hang()
    {
        while (!_isClosed)
            Thread.Sleep(20);
    }

    /// <summary>Serves commands as the notes say: each stops the forwarding, and only M starts it.</summary>
    /// <param name="packet">The record of each number; null when there are no more.</param>
    /// <param name="statistics">The reply to S; by default the packets sent, and no drops.</param>
    public void Obey(Func<int, byte[]?>? packet = null, Func<byte[]>? statistics = null)
    {
        while (true)
        {
            byte command = Read(1)[0];
            if (command == 'F')
            {
                int count = BinaryPrimitives.ReadInt32BigEndian(Read(4));
                byte[] program = Read(8 * count);
                LongestProgram = Math.Max(LongestProgram, count);
                bool jumpsOut = Enumerable.Range(0, count).Any(step => (program[(8 * step) + 1] & 7) == 5 && step + 1 + Math.Max(program[(8 * step) + 2], program[(8 * step) + 3]) >= count);
                Send(jumpsOut ? [.. "Invalid BPF.\0"u8] : [0]);
            }
            else if (command == 'S')
            {
                Send(statistics?.Invoke() ?? Words((uint)PacketsSent, 0, 0));
            }
            else
            {
                Assert.Equal((byte)'M', command);
                Read(7);

                // At least one packet follows each M, so that commands always meet packets in flight.
                for (bool isFirst = true; (isFirst || !socket.Poll(0, SelectMode.SelectRead)) && packet?.Invoke(PacketsSent) is { } record; isFirst = false, PacketsSent++)
                    Send(record);
            }
        }
    }

    public void Dispose()
    {
        _isClosed = true;
        socket.Dispose();
    }
}
