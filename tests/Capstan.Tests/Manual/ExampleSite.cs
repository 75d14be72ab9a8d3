using System.Net;
using System.Net.Sockets;
using Capstan.Tests.Live;

namespace Capstan.Tests.Manual;

/// <summary>The manual's network: a collector, and one namespace with the addresses of all other machines. Both have traffic on the interfaces that it names.</summary>
internal sealed class ExampleSite : IDisposable
{
    private const int PlainStreamPort = 57_012;

    private readonly Stack<IDisposable> _owned = [];
    private readonly Thread? _traffic;
    private volatile bool _hasEnded;

    public ExampleSite()
    {
        try
        {
            (Collector, Units) = (Own(new NetworkNamespace()), Own(new NetworkNamespace()));
            Collector.Veth(Units, "uplink", "uplink");
            foreach (string address in (string[])["10.0.1.1", "192.0.2.1"])
                Collector.Ip($"address add {address}/24 dev uplink");
            foreach (string address in (string[])["10.0.1.2", "10.0.1.3", "10.0.1.9", "192.0.2.7"])
                Units.Ip($"address add {address}/24 dev uplink");

            Socket[] senders = [AddInterface(Collector, "eth0"), AddInterface(Collector, "eth1"), AddInterface(Units, "eth0"), AddInterface(Units, "enp3s0")];
            Socket stream = Own(Units.Enter(static () => new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp)));
            stream.Bind(new IPEndPoint(IPAddress.Parse("10.0.1.9"), PlainStreamPort));
            stream.Listen();
            (_traffic = new Thread(() => SendTraffic(senders, stream))).Start();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>The agents that the manual's collectors expect, unless their own code block starts one.</summary>
    public static Example[] Agents { get; } =
    [
        new("capstan agent --serve eth0 --listen 10.0.1.2 --allow 10.0.1.0/24 --acn-port 49152 --rpcap-port 2002 --tls-cert ca.pem --tls-key agent.key --user ann --password-file password"),
        new("capstan agent --serve eth0 --serve wan0=in.pcap --listen 10.0.1.3 --allow 10.0.1.0/24 --acn-port 5000"),
        new(@"capstan agent --serve '\Device\NPF_{0A1B}=eth0' --listen 192.0.2.7 --allow 192.0.2.0/24 --rpcap-port 2002 --no-acn"),
    ];

    /// <summary>The broker and the recorder that the manual's fleet commands expect.</summary>
    public static Example[] Fleet { get; } =
    [
        new("nats-server --jetstream --store_dir jetstream --addr 10.0.1.2"),
        new("capstan record -i eth0 --store hosts/web1 --nats nats://10.0.1.2:4222 --name web1"),
    ];

    public NetworkNamespace Collector { get; }

    public NetworkNamespace Units { get; }

    public void Dispose()
    {
        _hasEnded = true;
        _traffic?.Join();
        while (_owned.TryPop(out IDisposable? owned))
            owned.Dispose();
    }

    private static byte[] Segment(int port)
    {
        const int ProtocolOffset = 23, Tcp = 6, HeaderLengthOffset = 46;
        byte[] frame = VethFixture.Udp(1000, port);
        (frame[ProtocolOffset], frame[HeaderLengthOffset]) = (Tcp, 0x50);
        return frame;
    }

    private Socket AddInterface(NetworkNamespace machine, string name)
    {
        machine.Veth(machine, name, $"to-{name}");
        return Own(machine.OpenSender($"to-{name}"));
    }

    private void SendTraffic(Socket[] senders, Socket stream)
    {
        for (byte[][] frames = [VethFixture.Udp(1000, port: 53), Segment(23), Segment(443)]; !_hasEnded; Thread.Sleep(20))
        {
            foreach (Socket sender in senders)
                Array.ForEach(frames, frame => sender.Send(frame, SocketFlags.None, out _));
            if (stream.Poll(0, SelectMode.SelectRead))
                Own(stream.Accept()).Send(ExampleFiles.All["in.pcap"], SocketFlags.None, out _);
        }
    }

    private T Own<T>(T owned)
        where T : IDisposable
    {
        _owned.Push(owned);
        return owned;
    }
}
