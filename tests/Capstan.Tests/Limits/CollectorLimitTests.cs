using System.Buffers.Binary;
using System.Text;
using Capstan.Live;
using Capstan.Tests.Live;
using static Capstan.Tests.Live.AgentPeer;
using static Capstan.Tests.Live.ScriptedRpcapServer;

namespace Capstan.Tests.Limits;

/// <summary>The command against scripted agents and servers on loopback.</summary>
public sealed class CollectorLimitTests : LimitTest
{
    private const int Heap = 128, Listing = 2, Open = 3, Start = 4, Reply = 0x80;

    [Fact, Limit("Time to connect, and for each reply at the start")]
    public void SilenceAtTheStart()
    {
        using var agent = new ScriptedAgent(greet: static peer => peer.Hang());
        Says(Capped("interfaces", agent.Url()), 2, $"in {Stated()} seconds");
    }

    [Fact, Limit("Time for ACN's closing statistics")]
    public void SilenceAtTheEnd()
    {
        using var agent = new ScriptedAgent(static peer =>
        {
            peer.Read(8);
            peer.Send(Record(1, 0, [1]));
            peer.Hang();
        });
        long start = Environment.TickCount64;
        Says(Capture(agent.Url("eth0"), "--duration", "100ms"), 1, "did not answer when the capture ended");
        Assert.True(Environment.TickCount64 - start >= 1000 * Stated());
    }

    [Fact, Limit("A packet from a peer")]
    public void LongestPacket()
    {
        byte[] most = new byte[Stated()], past = new byte[Stated() + 1];
        using var agent = new ScriptedAgent(peer => peer.Obey(number => number < 2 ? Record(1, 0, number == 0 ? most : past) : null));
        Assert.Equal(most.Length, LoseSource(agent.Url("eth0"), $"over the limit of {most.Length}"));

        using var server = new ScriptedRpcapServer();
        server.Serve(past);
        LoseSource(server.Url(), "lengths are impossible");
    }

    [Fact, Limit("An error text in ACN")]
    public void ErrorText()
    {
        ToolResult Refused(int length)
        {
            using var agent = new ScriptedAgent(greet: peer => peer.Send([.. Encoding.ASCII.GetBytes(new string('x', length)), 0]), list: static _ => { });
            return Capped("interfaces", agent.Url());
        }

        Says(Refused(Stated()), 2, new string('x', Stated()));
        Says(Refused(Stated() + 1), 2, $"more than {Stated()} bytes");
    }

    [Fact, Limit("Interfaces in an ACN listing")]
    public void ListedInterfaces()
    {
        ToolResult List(int count)
        {
            using var agent = new ScriptedAgent(list: peer => peer.Send(Repeat("04 65746830 00 00000001 00 00", count)));
            return Capped("interfaces", agent.Url(), "--json");
        }

        Assert.Equal(Stated(), List(Stated()).Expect(0).Lines.Length);
        Says(List(Stated() + 1), 2, $"more than {Stated()} interfaces");
    }

    [Fact, Limit("Packets ahead of ACN's reply to a change of filter")]
    public void Backlog()
    {
        using ScriptedAgent agent = Flooding(Stated());
        LiveCaptureException loss = Allocating(512, () =>
        {
            using var capture = LiveCapture.Open(agent.Url("eth0"), new() { Reconnect = false });
            return Assert.Throws<LiveCaptureException>(() => capture.SetFilter(null));
        });
        Assert.Contains($"{Stated() >> 20} MiB of packets piled up", loss.Message, StringComparison.Ordinal);
    }

    [Fact, Limit("Packets after the capture has ended")]
    public void ClosingFlood()
    {
        using ScriptedAgent agent = Flooding(Stated());
        Says(Capped(Heap, "capture", "-i", agent.Url("eth0"), "--duration", "100ms", "-o", "/dev/null"), 1, "did not answer");
    }

    [Fact, Limit("An rpcap listing")]
    public void RpcapListing()
    {
        using var server = new ScriptedRpcapServer();
        server.Replies[Listing] = Message(Reply | Listing, new byte[Stated()]);
        Capped("interfaces", server.Url("")).Expect(0);
        server.Replies[Listing] = Message(Reply | Listing, new byte[Stated() + 1]);
        Says(Capped("interfaces", server.Url("")), 2, $"over the limit of {Stated()}");
    }

    [Fact, Limit("Any other rpcap reply")]
    public void RpcapReply()
    {
        using var server = new ScriptedRpcapServer();
        server.Serve([1]);
        server.Replies[Open] = Message(Reply | Open, [.. Words(1), .. new byte[Stated() - 4]]);
        Capture(server.Url(), "-c", "1").Expect(0);
        server.Replies[Open] = Message(Reply | Open, [.. Words(1), .. new byte[Stated() - 3]]);
        Says(Capture(server.Url(), "-c", "1"), 2, $"over the limit of {Stated()}");
    }

    [Fact, Limit("The snap length asked of an rpcap server")]
    public void RpcapSnapLength() => Assert.Equal(Stated(), BinaryPrimitives.ReadInt32BigEndian(StartRequest("--snaplen", $"{Stated() + 1}").AsSpan(8)));

    [Fact, Limit("A filter sent to an rpcap server")]
    public void RpcapFilter()
    {
        // Each term is a load, a product and a jump, in each of three copies.
        int Sent(int instructions)
        {
            string filter = string.Join(" or ", Enumerable.Range(0, instructions / 9).Select(static number => $"len * {number + 2} = 120"));
            return BinaryPrimitives.ReadInt32BigEndian(StartRequest("--filter-file", WriteText("filter", filter)).AsSpan(24));
        }

        Assert.InRange(Sent(Stated() - 300), Stated() - 300, Stated());
        Assert.InRange(Sent(Stated() + 9), 1, 300);
    }

    /// <summary>Answers the first command after M, but only after a mebibyte more of packets than the limit.</summary>
    private static ScriptedAgent Flooding(int limit) => new(peer =>
    {
        const int Length = 1 << 16;
        int count = (limit / Length) + 16;
        peer.ExpectStart(AcnClientTests.UsualMonitor);
        peer.Read(1);
        byte[] record = Record(1, 0, new byte[Length - 16]);
        for (int sent = 0; sent < count; sent++)
            peer.Send(record);
        peer.Send([.. "Invalid BPF.\0"u8, .. Words((uint)count, 0, 0)]);
        peer.Hang();
    });

    private ToolResult Capture(string source, params string[] arguments) => Capped(Heap, ["capture", "-i", source, "-o", "out.pcapng", .. arguments]);

    private byte[] StartRequest(params string[] arguments)
    {
        using var server = new ScriptedRpcapServer();
        server.Serve(VethFixture.Udp(1));
        Capture(server.Url(), ["-c", "1", .. arguments]).Expect(0);
        return server.Requests.First(static request => request[1] == Start);
    }

    /// <summary>Returns the length of the longest packet that was captured.</summary>
    private int LoseSource(string source, string reason)
    {
        using var collector = new SiteProcess(StartCapped(Heap, ["capture", "-i", source, "-o", "out.pcapng"]));
        collector.Await(reason);
        Signal(collector.Process, "TERM");
        collector.ExpectExit(1);
        return Captures.Packets(File.ReadAllBytes(Folder.PathOf("out.pcapng"))).Select(static packet => packet.Data.Length).DefaultIfEmpty().Max();
    }
}
