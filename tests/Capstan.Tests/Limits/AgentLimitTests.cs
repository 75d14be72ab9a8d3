using System.Collections.Concurrent;
using System.Net;
using Capstan.Files;
using Capstan.Live;
using Capstan.Tests.Live;

namespace Capstan.Tests.Limits;

/// <summary>Scripted clients against the command's agent, on loopback.</summary>
public sealed class AgentLimitTests : LimitTest
{
    private const int Heap = 128;

    private static CaptureAgentOptions Defaults => new() { Interfaces = [new("eth0", Web)] };

    [Fact, Limit("Log lines that wait to be written")]
    public void WaitingLogLines()
    {
        using ManualResetEventSlim isWriting = new(), mayGoOn = new();
        ConcurrentQueue<string> written = [];
        using var log = new BackgroundLog(line =>
        {
            isWriting.Set();
            mayGoOn.Wait();
            written.Enqueue(line);
        });
        log.Add("first");
        isWriting.Wait();
        for (int count = Stated() + 1; count > 0; count--)
            log.Add("line");
        mayGoOn.Set();
        Wait.Until(() => written.Count == Stated() + 2, "every line");
        Assert.StartsWith("lines left out, because the log was not read fast enough: 1", written.Last(), StringComparison.Ordinal);
    }

    [Fact, Limit("Connections")]
    public void Connections()
    {
        int most = Stated();
        using SiteProcess agent = StartAgent([.. Enumerable.Range(0, most + 1).SelectMany(static number => (string[])["--serve", $"eth{number}={Web}"])], heap: 256);
        List<AcnScript> clients = [];
        AcnScript Connect()
        {
            clients.Add(new AcnScript(Acn(agent)));
            return clients[^1];
        }

        try
        {
            for (int number = 1; number < most; number++)
                Connect().Open($"eth{number}");
            AcnScript idle = Connect().Open("");
            Connect().Open("eth0");
            Assert.Empty(idle.ReadToEnd());
            agent.Await("closed to make room");
            Assert.Empty(Connect().ReadToEnd());
            agent.Await("too many connections");
            Assert.Equal((0, 0), clients[0].Statistics());
        }
        finally
        {
            clients.ForEach(static client => client.Dispose());
        }
    }

    [Fact, Limit("Time for an opening, for the rest of a command, or for a data connection")]
    public void HandshakeTime()
    {
        using SiteProcess agent = StartAgent("--serve", $"eth0={Web}");
        using AcnScript silent = new(Acn(agent)), halfway = new AcnScript(Acn(agent)).Open("").Send("46 00");
        using RpcapScript withoutData = new RpcapScript(Rpcap(agent)).LogIn().Open("eth0");
        withoutData.Start();
        Assert.Empty(silent.ReadToEnd());
        Assert.Empty(halfway.ReadToEnd());
        withoutData.ExpectError(11);
        agent.Await($"in {Stated()} seconds");
    }

    [Fact, Limit("Time logged in to rpcap and not capturing")]
    public void IdleTime()
    {
        // The stated time is too long to wait for, so the same option is set lower.
        Assert.Equal(Stated(), Defaults.IdleTimeout.TotalSeconds);
        using var agent = CaptureAgent.Start(Defaults with { AcnPort = null, RpcapPort = 0, IdleTimeout = TimeSpan.FromMilliseconds(100) });
        using var client = new RpcapScript(agent.RpcapEndPoint);
        Assert.Empty(client.LogIn().ExpectError(2).ReadToEnd());
    }

    [Fact, Limit("Refused logins on a connection")]
    public void Logins()
    {
        using SiteProcess agent = StartAgent("--serve", $"eth0={Web}", "--password-file", WriteText("password", "right"));
        using RpcapScript last = new(Rpcap(agent)), late = new(Rpcap(agent));
        static void Refuse(RpcapScript client) => client.Send(8, "0000 0000 0000 0000").ExpectError(18);
        for (int count = 1; count < Stated(); count++)
            Array.ForEach([last, late], Refuse);
        last.LogIn(password: "right");
        Refuse(late);
        agent.Await("closed");
        Assert.Empty(late.ReadToEnd());
    }

    [Fact, Limit("TLS handshakes at once for a data connection")]
    public void Handshakes()
    {
        string fingerprint = Run("certificate", "127.0.0.1", "-o", "probe").Expect(0).Lines[0].Replace(":", "", StringComparison.Ordinal).ToUpperInvariant();
        using SiteProcess agent = StartAgent("--serve", $"eth0={Web}", "--tls-cert", "probe.crt", "--tls-key", "probe.key");
        using RpcapScript client = new RpcapScript(Rpcap(agent)).Secure(fingerprint).LogIn().Open("eth0");
        int port = client.Start();
        List<RpcapScript> waiting = [.. Enumerable.Range(0, Stated() + 1).Select(_ => client.Data(port))];
        try
        {
            Assert.Empty(waiting[0].ReadToEnd());
            Assert.NotEmpty(waiting[1].Secure(fingerprint).ReadPacket());
        }
        finally
        {
            waiting.ForEach(static each => each.Dispose());
        }
    }

    [Fact, Limit("A served name")]
    public void ServedName()
    {
        using SiteProcess agent = StartAgent("--serve", $"{new string('n', Stated())}={Web}");
        using AcnScript client = new AcnScript(Acn(agent)).Open(new string('n', Stated()));
        Says(Capped("agent", "--acn-port", "0", "--serve", $"{new string('n', Stated() + 1)}={Web}"), 2, $"1 to {Stated()} bytes");
    }

    [Fact, Limit("A name from an ACN client")]
    public void AcnName()
    {
        using SiteProcess agent = StartAgent("--serve", $"eth0={Web}");
        using AcnScript most = new(Acn(agent)), past = new(Acn(agent));
        Assert.EndsWith("does not exist.", most.Ask(new string('n', Stated())), StringComparison.Ordinal);
        Assert.Empty(past.Send(Repeat("6e", Stated() + 1)).ReadToEnd());
        agent.Await($"more than {Stated()} bytes");
    }

    [Fact, Limit("A name from an rpcap client")]
    public void RpcapName()
    {
        using SiteProcess agent = StartAgent("--serve", $"eth0={Web}");
        using RpcapScript client = new RpcapScript(Rpcap(agent)).LogIn();
        string Refusal(int length) => System.Text.Encoding.UTF8.GetString(client.Send(3, Repeat("6e", length)).Expect(1));
        Assert.Contains("does not exist", Refusal(Stated()), StringComparison.Ordinal);
        Assert.Contains("too long", Refusal(Stated() + 1), StringComparison.Ordinal);
    }

    [SkippableFact, Limit("Addresses of an interface in an ACN listing")]
    public void ListedAddresses()
    {
        using var machine = new NetworkNamespace();
        machine.Ip($"-batch {WriteText("addresses", string.Concat(Enumerable.Range(1, Stated()).Select(static number => $"address add 192.0.2.{number}/32 dev lo\n")))}");
        using var agent = new SiteProcess(StartCapped(Heap, ["agent", "--serve", "lo"], machine));
        Assert.Equal(Stated(), Json(machine.Run(Command, "interfaces", $"acn://{Acn(agent)}", "--json")).GetProperty("addresses").GetArrayLength());
    }

    [Fact, Limit("A client's filter")]
    public void FilterLength()
    {
        static string Rejecting(int count) => $"{count:x8} {Repeat("0006000000000000", count)}";
        using SiteProcess agent = StartAgent("--serve", $"eth0={Web}", "--serve", $"eth1={Web}");
        using AcnScript acn = new AcnScript(Acn(agent)).Open("eth0");
        Assert.Equal("", acn.Send($"46 {Rejecting(Stated())}").ReadText());
        Assert.Equal("Insufficient resources for BPF.", acn.Send($"46 {Rejecting(Stated() + 1)}").ReadText());
        acn.MonitorAndPause();

        using RpcapScript rpcap = new RpcapScript(Rpcap(agent)).LogIn().Open("eth1");
        rpcap.Send(4, RpcapScript.StartOf(filter: $"0001 0000 {Rejecting(Stated() + 1)}")).ExpectError(12).Start(RpcapScript.StartOf(filter: $"0001 0000 {Rejecting(Stated())}"));
    }

    [Fact, Limit("Backward jumps of a client's filter, for one packet")]
    public void FilterSteps()
    {
        // Counts down from the packet's length, and goes back four instructions each time.
        const string Loop = "46 00000006 0080000000000000 0015030000000000 0014000000000001 0004000000000000 00050000fffffffc 000600000000ffff";
        int rounds = Stated() / 4;
        using SiteProcess agent = StartAgent("--serve", $"eth0={WritePcap(2, index => new byte[rounds + 1 - index])}");
        using AcnScript client = new AcnScript(Acn(agent)).Open("eth0");
        Assert.Equal(rounds, client.Send(Loop).Expect("00").Monitor().ReadPacket().Length);
    }

    [Fact, Limit("A served packet")]
    public void ServedPacket()
    {
        int most = Stated();
        using SiteProcess agent = StartAgent("--serve", $"eth0={WritePcap(1, _ => new byte[most + 1])}");
        using AcnScript client = new AcnScript(Acn(agent)).Open("eth0");
        (byte[] data, long length, _) = client.Monitor(uint.MaxValue).ReadPacket();
        Assert.Equal((most, most + 1), (data.Length, length));
    }

    [SkippableFact, Limit("Packets waiting for a client")]
    public void WaitingPackets()
    {
        const int Length = 4096;
        int count = (Stated() / Length) + 256;
        Assert.Equal(Stated(), Defaults.BufferSize);
        new Tool("mkfifo").Run(Folder.PathOf("fifo")).Expect(0);
        using SiteProcess agent = StartAgent("--serve", "eth0=./fifo");
        using AcnScript client = new AcnScript(Acn(agent)).Open("eth0").MonitorAndPause();
        using (var driver = new FileStream(Folder.PathOf("fifo"), FileMode.Open, FileAccess.Write, FileShare.ReadWrite))
            driver.Write(File.ReadAllBytes(WritePcap(count, static _ => new byte[Length])));
        Wait.Until(() => client.Statistics().Received == count, "every packet to be counted");
        long dropped = client.Statistics().Dropped;
        Assert.InRange(dropped, 1, count / 2);
        client.Monitor().ReadPackets(count - dropped);
        Assert.Empty(client.Pause());
    }

    private static IPEndPoint Acn(SiteProcess agent) => IPEndPoint.Parse(agent.AwaitAddress("ACN"));

    private static IPEndPoint Rpcap(SiteProcess agent) => IPEndPoint.Parse(agent.AwaitAddress("rpcap"));

    private SiteProcess StartAgent(params string[] arguments) => StartAgent(arguments, Heap);

    private SiteProcess StartAgent(string[] arguments, int heap) => new(StartCapped(heap, ["agent", "--acn-port", "0", "--rpcap-port", "0", .. arguments]));
}
