using System.Globalization;
using System.Net;
using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;
using Capstan.Live;

namespace Capstan.Cli.Commands;

internal sealed class AgentCommand : CapstanCommand
{
    private readonly Option<ServedInterface[]> _served;
    private readonly Option<IPAddress?> _address;
    private readonly Option<int?> _acnPort, _rpcapPort, _dataPort, _bufferSize;
    private readonly Option<IPNetwork[]> _allowed;
    private readonly Option<bool> _isRealtime, _hasNoAcn, _waitsToListen;
    private readonly AgentSecurity _security;

    public AgentCommand()
        : base(
            "agent",
            "Serve interfaces, capture files and FIFOs to remote collectors.",
            "capstan agent --serve eth0=enp3s0 --listen 10.0.1.2 --allow 10.0.1.0/24",
            "capstan agent --serve lo --serve wan0=line.pcap --realtime",
            "capstan agent --serve eth0 --rpcap-port 2002 --tls-cert probe1.crt --tls-key probe1.key --password-file password")
    {
        _served = AddOption(Parsed.Repeated("--serve", "NAME[=SOURCE]", "Serve an interface, capture file or FIFO under a name such as eth0 or wan0. It can be repeated.", ParseServed));
        _address = AddOption(Parsed.Option("--listen", "ADDR", "The address to listen on. The default is 127.0.0.1; any but loopback needs --allow.", ParseAddress));
        _acnPort = AddOption(Parsed.Option("--acn-port", "PORT", "The TCP port for ACN. The default is 49152, or no ACN if clients must authenticate. 0 picks a free one.", ParsePort));
        _hasNoAcn = AddFlag("--no-acn", "Serve only rpcap.");
        _rpcapPort = AddOption(Parsed.Option("--rpcap-port", "PORT", "Serve rpcap on this TCP port, usually 2002. 0 picks a free one.", ParsePort));
        _dataPort = AddOption(Parsed.Option("--rpcap-data-port", "PORT", "One TCP port for rpcap's data connections. By default each capture gets a free one.", ParsePort));
        _allowed = AddOption(Parsed.Repeated("--allow", "CIDR", "Take clients only from this network or address. It can be repeated.", ParseNetwork));
        _isRealtime = AddFlag("--realtime", "Play files at the pace of their times, not as fast as the client reads.");
        _bufferSize = AddOption(Parsed.Option<int?>(
            "--buffer-size", "SIZE", "What can wait for each client before packets are dropped. The default is 80MiB.", ParseBufferSize));
        _waitsToListen = AddFlag("--wait-to-listen", "While the address or a port is not available, keep trying instead of ending.");
        _security = new AgentSecurity(this);
    }

    public override void Run(Job job)
    {
        // A signal is the only way to end, and the system closes the connections.
        job.ResultOnSignal = ExitCode.Done;
        job.OnHangUp = static () => Log("SIGHUP ignored; SIGTERM ends the agent");
        using CaptureAgent agent = Start(_security.Apply(job, ChoosePorts(job, ReadOptions(job))), job.Arguments.GetValue(_waitsToListen));
        if (agent.AcnEndPoint is { } acn)
            Console.Error.WriteLine($"ACN listening on {acn}");
        if (agent.RpcapEndPoint is { } rpcap)
            Console.Error.WriteLine($"rpcap listening on {rpcap}");
        Thread.Sleep(Timeout.Infinite);
    }

    private static CaptureAgent Start(CaptureAgentOptions options, bool waitsToListen)
    {
        for (string? said = null; ; Thread.Sleep(TimeSpan.FromSeconds(1)))
        {
            try
            {
                return CaptureAgent.Start(options);
            }
            catch (LiveCaptureException error) when (waitsToListen)
            {
                if (error.Message != said)
                    Log($"{SafeText.Escape(said = error.Message)}; trying again");
            }
            catch (Exception error) when (error is ArgumentException or LiveCaptureException)
            {
                throw new CommandException(SafeText.Escape(error.Message));
            }
        }
    }

    private static void Log(string line)
    {
        try
        {
            Console.Error.WriteLine($"{DateTimeOffset.Now.ToString("yyyy-MM-dd'T'HH:mm:ss.fffK", CultureInfo.InvariantCulture)} {line}");
        }
        catch (IOException)
        {
            // The agent outlives its terminal.
        }
    }

    private static int? ParseBufferSize(string text) => (int)Parsed.Within(Quantities.ParseSize(text), 1, 1 << 30, text, "1 byte to 1GiB");

    private static ServedInterface ParseServed(string text) => text.Split('=', 2) switch
    {
        [[_, ..] name] => new(name, name),
        [[_, ..] name, [_, ..] source] => new(name, source),
        _ => throw new FormatException($"'{text}' is not NAME or NAME=SOURCE, as in eth0=enp3s0"),
    };

    private static int? ParsePort(string text) => (int)Parsed.Within(Parsed.Count(text)!.Value, 0, IPEndPoint.MaxPort, text, "0 to 65535");

    private static IPAddress ParseAddress(string text) => Parsed.TryAddress(text) ?? throw new FormatException($"'{text}' is not an IP address, as in 10.0.1.2 or ::");

    private static IPNetwork ParseNetwork(string text)
    {
        string[] parts = text.Split('/', 2);
        if (Parsed.TryAddress(parts[0]) is not { } address || !IPNetwork.TryParse($"{address}/{(parts is [_, var length] ? length : 8 * address.GetAddressBytes().Length)}", out IPNetwork network))
            throw new FormatException($"'{text}' is not a network or an address, as in 10.0.1.0/24");
        return network.BaseAddress.Equals(address) ? network : throw new FormatException($"'{text}' is ambiguous: write {network} for the network, or {address} for one machine");
    }

    /// <summary>The ACN port stays unset unless it is given, since its default depends on whether clients authenticate.</summary>
    private CaptureAgentOptions ChoosePorts(Job job, CaptureAgentOptions options) => (job.Arguments.GetValue(_acnPort), job.Arguments.GetValue(_hasNoAcn)) switch
    {
        (null, false) => options,
        (not null, true) => throw new CommandException("--no-acn contradicts --acn-port"),
        (var port, _) => options with { AcnPort = port },
    };

    private CaptureAgentOptions ReadOptions(Job job)
    {
        var defaults = new CaptureAgentOptions
        {
            Interfaces = job.Arguments.GetValue(_served) is [_, ..] served ? served : throw new CommandException("name what to serve, as in --serve eth0=enp3s0"),
            Allow = job.Arguments.GetValue(_allowed) ?? [],
            RpcapPort = job.Arguments.GetValue(_rpcapPort),
            RpcapDataPort = job.Arguments.GetValue(_dataPort),
            Realtime = job.Arguments.GetValue(_isRealtime),
            Log = Log,
            OnWarning = static warning => Messages.Warning(warning.Message),
        };
        IPAddress address = job.Arguments.GetValue(_address) ?? defaults.Address;
        return IPAddress.IsLoopback(address) || defaults.Allow.Count > 0
            ? defaults with { Address = address, BufferSize = job.Arguments.GetValue(_bufferSize) ?? defaults.BufferSize }
            : throw new CommandException($"listening on {address} needs --allow with the networks that may connect, as in --allow 10.0.1.0/24");
    }
}
