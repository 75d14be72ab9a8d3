using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Capstan.Bpf;
using Capstan.Live;
using Capstan.Live.Remote;
using Capstan.Live.Rpcap;
using Capstan.Tests.Cli;
using static Capstan.Tests.Live.AgentPeer;
using static Capstan.Tests.Live.ScriptedRpcapServer;

namespace Capstan.Tests.Live;

/// <summary>The rpcap client against scripted servers.</summary>
public sealed class RpcapClientTests : CommandTest
{
    private static readonly LiveCaptureOptions Once = new() { Reconnect = false, BufferTimeout = TimeSpan.Zero };

    [SkippableFact]
    public void TheRecordedServerIsUnderstoodAndGetsTheRecordedRequests()
    {
        byte[][] recorded =
        [
            .. Tool.Tshark.Run("-n", "-r", Corpus.DataPath("recordings/rpcap.pcap"), "-Y", "tcp.len > 0", "-T", "fields", "-e", "tcp.payload").Lines.Select(Convert.FromHexString),
        ];
        byte[] Last(int type) => recorded.Last(message => message[1] == type);
        using var server = new ScriptedRpcapServer { Data = [.. recorded.Where(message => message[1] == 7).SelectMany(message => message)] };
        foreach (int type in (int[])[2, 3, 5, 8, 9])
            server.Replies[type] = Last(type | 0x80);
        server.Replies[4] = [.. Last(0x84)[..12], .. Bytes($"{server.DataPort:x4} 0000")];

        using (var capture = LiveCapture.Open(server.Url("va"), new() { Filter = PacketFilter.Parse("udp port 9"), SnapLength = 1500, Promiscuous = false }))
        {
            Assert.Equal(recorded.Where(message => message[1] == 7).Select(message => message[28..]), Take(capture, 3));
            capture.SetFilter(PacketFilter.Parse("udp port 7"));
            Assert.Empty(Finish(capture));
            Assert.Equal((3, 0, null), capture.GetStatistics().Select(each => (each.Received, each.Dropped, each.Failure)).Single());
        }

        Wait.Until(() => server.Requests.Last()[1] == 6, "the close");
        byte[][] sent = [.. server.Requests];
        Assert.Equal([8, 2, 3, 4, 5, 5, 9, 6], sent.Select(message => (int)message[1]));
        Assert.All(sent.Where(message => message[1] is not (4 or 5)), message => Assert.Equal(Last(message[1]), message));
        Assert.Equal(Last(4)[8..24], sent[3][8..24]);
        foreach (byte[] frame in (byte[][])[Frame(17, 1, 7), Frame(17, 9, 1), Frame(6, 9, 7)])
            Assert.Equal((Passes(Last(4), frame), Passes(Last(5), frame)), (Passes(sent[3], frame), Passes(sent[5], frame)));

        IReadOnlyList<InterfaceInfo> listed = LiveCapture.ListInterfaces(server.Url(""));
        Assert.Equal(["vb", "va", "any", "lo", "nflog", "nfqueue"], listed.Select(info => info.Name));
        Assert.Equal(["192.0.2.1/24", "fe80::ff:fe00:1/64"], listed[1].Addresses.Select(each => $"{each.Address}/{each.PrefixLength}"));
        server.Replies[3] = Last(1);
        Assert.Matches("nosuch0: No such device exists.*vb, va", Refused(server.Url("nosuch0"), LiveErrorKind.NoSuchInterface));
    }

    [Theory]
    [InlineData("", "01020304")]
    [InlineData("0000", "01020304")]
    [InlineData("00030000 d4c3b2a1", "01020304")]
    [InlineData("00000000 a1b2c3d4", "04030201")]
    public void EachLoginReplyTellsTheByteOrderOfPseudoHeaders(string reply, string canId)
    {
        const string Cooked = "0000 0118 0000 0000000000000000 000c";
        using var server = new ScriptedRpcapServer { Replies = { [8] = Message(0x88, Bytes(reply)), [3] = Message(0x83, Words(113, 0)) } };
        server.Serve(Bytes($"{Cooked} 01020304 00000000"));
        Assert.Equal([Bytes($"{Cooked} {canId} 00000000")], Capture(server.Url()));
    }

    [Theory]
    [InlineData(8, "0088 0000 00000001 00", "1 bytes")]
    [InlineData(8, "0088 0000 00000002 0102", "version 1")]
    [InlineData(8, "0088 0000 00000008 00000000 01020304", "byte order")]
    [InlineData(8, "48545450 2f312e31", "not rpcap")]
    [InlineData(2, "0082 0001 ffffffff", "over the limit")]
    [InlineData(2, "0082 ffff 0000000c 0000 0000 00000000 ffff 0000", "shorter")]
    [InlineData(3, "0083 0000 00000008 ffffffff 00000000", "link type")]
    public void AMalformedReplyIsNamed(int request, string reply, string words)
    {
        using var server = new ScriptedRpcapServer { Replies = { [request] = Bytes(reply) } };
        Assert.Contains(words, Refused(server.Url(), LiveErrorKind.Unavailable), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("1002 0000 c0000201", "192.0.2.1")]
    [InlineData("000a 0000 00000000 20010db8000000000000000000000001", "2001:db8::1")]
    [InlineData("1c1e 0000 00000000 20010db8000000000000000000000001", "2001:db8::1")]
    [InlineData("0011 0000 c0000201", "")]
    public void OldAddressFamiliesAreRead(string address, string expected)
    {
        using var server = new ScriptedRpcapServer();
        server.Replies[2] = Message(0x82, [.. Bytes($"0001 0000 00000000 0001 0000 78 {address}"), .. new byte[512 - Bytes(address).Length]], 1);
        Assert.Equal(expected, string.Concat(LiveCapture.ListInterfaces(server.Url("")).Single().Addresses.Select(each => each.Address)));
    }

    [Fact]
    public void GapsDropsLinkTypesAndCutLengthsAreUnderstood()
    {
        byte[] big = PacketMessage(5, new byte[65_530]);
        big[5] = 0;
        using var server = new ScriptedRpcapServer { Data = [.. PacketMessage(1, [1]), .. Message(99, [1, 2, 3]), .. big, .. PacketMessage(6, [2])] };
        (server.Replies[3], server.Replies[9]) = (Message(0x83, Words(12, 0)), Message(0x89, Words(106, 20, 100, 6)));
        using var capture = LiveCapture.Open(server.Url(), Once);
        Assert.Equal([1, 65_515, 1], Finish(capture).Select(packet => packet.Length));
        Assert.Equal(LinkType.Raw, capture.Interfaces[0].LinkType);
        Assert.Equal((106, 103, 20), capture.GetStatistics().Select(each => (each.Received, each.Dropped, each.DroppedByInterface)).Single());
        Assert.Equal(Words(65_515), server.Requests.Single(message => message[1] == 4)[8..12]);
    }

    [Fact]
    public void AnImpossiblePacketEndsTheSourceAfterTheGoodOnes()
    {
        using var server = new ScriptedRpcapServer { Data = [.. PacketMessage(1, [1]), .. Message(7, Words(0, 0, uint.MaxValue, 0, 2))] };
        using var capture = LiveCapture.Open(server.Url(), Once);
        Assert.Equal([[1]], Take(capture, 1));
        Assert.Contains("impossible", Assert.Throws<LiveCaptureException>(() => Take(capture, 1)).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void AnUnsolicitedErrorIsReportedAndTheSourceComesBack()
    {
        ConcurrentQueue<string> warnings = [];
        using var server = new ScriptedRpcapServer { Replies = { [5] = [.. Message(0x85, []), .. Message(1, [.. "it went down"u8], 9)] } };
        server.Serve([1], [2]);
        using var capture = LiveCapture.Open(server.Url(), new() { OnWarning = warning => warnings.Enqueue(warning.Message) });
        Assert.Equal([[1], [2], [1], [2]], Take(capture, 4));
        Assert.Contains(warnings, static warning => warning.Contains("it went down; reconnecting", StringComparison.Ordinal));
    }

    [Fact]
    public void ARefusedFilterLeavesTheOldOneAndOwnConnectionsAreExcluded()
    {
        using var server = new ScriptedRpcapServer { Replies = { [5] = Message(1, [.. "no room"u8], 7) } };
        server.Serve(Frame(17, 1, 2));
        using var capture = LiveCapture.Open(server.Url(), Once);
        Assert.EndsWith("no room", Assert.Throws<LiveCaptureException>(() => capture.SetFilter(PacketFilter.Parse("tcp"))).Message, StringComparison.Ordinal);
        Assert.Single(Finish(capture));

        (byte[] start, byte[] update) = (server.Requests.First(message => message[1] == 4), server.Requests.First(message => message[1] == 5));
        Assert.All((int[])[server.Port, server.ClientDataPort], port => Assert.False(Passes(start, Frame(6, port, 1)) || Passes(start, Frame(6, 1, port))));
        Assert.Equal((false, true, true), (Passes(update, Frame(6, server.DataPort, 1)), Passes(update, Frame(17, server.Port, 1)), Passes(update, Frame(6, 1, 2))));
    }

    [Theory]
    [InlineData("vlan")]
    [InlineData("vlan 5 and udp port 3")]
    [InlineData("vlan and udp port 3")]
    [InlineData("vlan and vlan and tcp")]
    [InlineData("udp port 3 or (vlan and tcp)")]
    [InlineData("ip[70] = 0 or (vlan and tcp)")]
    [InlineData("not vlan")]
    [InlineData("udp port 3")]
    [InlineData("len >= 100")]
    public void FiltersAreExactWhetherOrNotTheServerSeesTags(string expression)
    {
        var random = new Random(1);
        string[] tags = ["", "81000005", "81000006", "88a80005", "88a8000681000005"];
        byte[][] frames =
        [
            .. Enumerable.Range(0, 400).Select(_ => (byte[])[.. Frame(random.Next(2) == 0 ? 6 : 17, 1, random.Next(2, 4), tags[random.Next(tags.Length)]), .. new byte[random.Next(80)]]),
        ];
        BpfProgram exact = PacketFilter.Parse(expression).Compile(LinkType.Ethernet);
        byte[][] wanted = [.. frames.Where(frame => exact.Run(frame, (uint)frame.Length) != 0)];
        using var server = new ScriptedRpcapServer();
        server.Serve(frames);
        Assert.NotEmpty(wanted);
        Assert.Equal(wanted, Capture(server.Url(), Once with { Filter = PacketFilter.Parse(expression) }));

        byte[] start = server.Requests.Single(message => message[1] == 4);
        Assert.All(wanted, frame => Assert.True(Passes(start, frame) && Passes(start, frame[12] == 8 ? frame : [.. frame[..12], .. frame[16..]])));
    }

    [Theory]
    [InlineData("not port 22")]
    [InlineData("vlan and udp")]
    public void TheServerStillHoldsBackWhatCannotMatch(string expression)
    {
        var program = new BpfProgram(RpcapPrefilter.For(PacketFilter.Parse(expression).Compile(LinkType.Ethernet), LinkType.Ethernet, exclusion: null));
        Assert.Equal(0u, program.Run([.. Frame(6, 22, 1), .. new byte[100]], 154));
    }

    [Fact]
    public void AFilterThatADriverMayRefuseFollowsOneThatPassesAll()
    {
        using var server = new ScriptedRpcapServer();
        using var capture = LiveCapture.Open(server.Url(), Once with { Filter = PacketFilter.Parse("tcp") });
        capture.SetFilter(PacketFilter.Parse(string.Join(" or ", Enumerable.Range(0, 600).Select(index => $"ether[34:4] = {65_536 + (7 * index)}"))));

        // Npcap and macOS keep the last program of up to 512 instructions.
        byte[][] updates = [.. server.Requests.Where(message => message[1] == 5)];
        Assert.True(updates[^1].Length > 16 + (8 * 512));
        Assert.True(Passes(updates.Last(message => message.Length <= 16 + (8 * 512)), [.. Frame(17, 1, 7), .. new byte[100]]));
    }

    [Fact]
    public void AFilterTooLongForTheServerIsAppliedHere()
    {
        var filter = PacketFilter.Parse(string.Join(" or ", Enumerable.Range(0, 9000).Select(index => $"ether[34:4] = {65_536 + (7 * index)}")));
        Assert.True(filter.Compile(LinkType.Ethernet).Instructions.Count > 8192);
        using var server = new ScriptedRpcapServer();
        server.Serve(Frame(17, 1, 8), Frame(17, 1, 7));
        Assert.Equal([Frame(17, 1, 7)], Capture(server.Url(), Once with { Filter = filter }));
        Assert.All(server.Requests, message => Assert.InRange(message.Length, 8, 8 * 8192));
    }

    [Fact]
    public void AClosedDataPortIsNamed()
    {
        using Socket dead = ScriptedAgent.DeadPort();
        int port = ((IPEndPoint)dead.LocalEndPoint!).Port;
        using var server = new ScriptedRpcapServer { Replies = { [4] = Message(0x84, Bytes($"00040000 {port:x4} 0000")) } };
        Assert.Contains($"data port {port}", Refused(server.Url(), LiveErrorKind.Unavailable), StringComparison.Ordinal);
    }

    [SkippableFact]
    public void ASilentDataPortTimesOut()
    {
        // Linux ignores connections to a listener whose queue is full, as a firewall would.
        Requirement.Needs(OperatingSystem.IsLinux(), "only Linux is known to do that");
        using var full = new TcpListener(IPAddress.Loopback, 0);
        full.Start(0);
        var endPoint = (IPEndPoint)full.LocalEndpoint;
        using var filler = new TcpClient("127.0.0.1", endPoint.Port);
        using var server = new ScriptedRpcapServer { Replies = { [4] = Message(0x84, Bytes($"00040000 {endPoint.Port:x4} 0000")) } };
        Assert.Contains($"data port {endPoint.Port}: no answer", Refused(server.Url(), LiveErrorKind.Unavailable), StringComparison.Ordinal);
    }

    [Fact]
    public void CertificatesAreVerifiedOnBothConnections()
    {
        using X509Certificate2 own = SelfSigned("127.0.0.1"), other = SelfSigned("192.0.2.1");
        using var server = new ScriptedRpcapServer { Certificate = own };
        byte[][] packets = [.. Enumerable.Range(0, 3000).Select(index => Frame(17, index, 1))];
        server.Serve(packets);
        string fingerprint = Convert.ToHexString(SHA256.HashData(own.RawData));
        RpcapOptions pinned = new() { Fingerprint = string.Join(':', SHA256.HashData(own.RawData).Select(part => $"{part:x2}")) };

        Assert.EndsWith($"--tls-fingerprint {fingerprint}", Refused(server.Url(), LiveErrorKind.NoPermission, new() { Password = "secret" }), StringComparison.Ordinal);
        Assert.Contains("not trusted", Refused(server.Url(), LiveErrorKind.NoPermission, new() { TrustedCertificates = [other] }), StringComparison.Ordinal);
        Assert.Contains("not the pinned", Refused(server.Url(), LiveErrorKind.NoPermission, new() { Fingerprint = new string('0', 64) }), StringComparison.Ordinal);
        Assert.Empty(server.Requests);
        Assert.Equal(packets, Capture(server.Url(), Once with { Rpcap = pinned }));
        Assert.Equal(packets, Capture(server.Url(), Once with { Rpcap = new() { TrustedCertificates = [own] } }));

        server.WantedClient = other;
        Assert.Contains("client certificate", Assert.Throws<LiveCaptureException>(() => Capture(server.Url(), Once with { Rpcap = pinned })).Message, StringComparison.Ordinal);
        Assert.Equal(packets, Capture(server.Url(), Once with { Rpcap = pinned with { ClientCertificate = other } }));

        (server.WantedClient, server.DataCertificate) = (null, other);
        Assert.Contains("not the pinned", Refused(server.Url(), LiveErrorKind.NoPermission, pinned), StringComparison.Ordinal);
        Assert.Contains("is not for 127.0.0.1", Refused(server.Url(), LiveErrorKind.NoPermission, new() { TrustedCertificates = [own, other] }), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("rpcaps", "15 0303 0002 02 28", "use rpcap://")]
    [InlineData("rpcap", "0001 0013 00000000", "use rpcaps://")]
    [InlineData("rpcap", "15 0303 0002 02 46", "use rpcaps://")]
    public void TheWrongSchemeIsExplained(string scheme, string rebuff, string advice)
    {
        using var server = new ScriptedRpcapServer { Rebuff = Bytes(rebuff) };
        Assert.EndsWith(advice, Assert.Throws<LiveCaptureException>(() => LiveCapture.ListInterfaces($"{scheme}://127.0.0.1:{server.Port}")).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void APasswordIsSentOnlyInTheLoginAndNeverShown()
    {
        using var server = new ScriptedRpcapServer { Replies = { [8] = Message(1, [.. "wrong"u8], 18) } };
        var options = new RpcapOptions { User = "unused", Password = "pw1" };
        Assert.EndsWith("refuses the login: wrong", Refused(server.Url(user: "a%40b@"), LiveErrorKind.NoPermission, options), StringComparison.Ordinal);
        Assert.Equal([Bytes("0008 0000 0000000e 0001 0000 0003 0003 614062 707731")], server.Requests);
        Assert.DoesNotContain("pw1", (Once with { Rpcap = options }).ToString(), StringComparison.Ordinal);
        Assert.All((string[])["u:pw1@", "u:pw1/x@"], user => Assert.DoesNotContain("pw1", Assert.Throws<FormatException>(() => LiveCapture.Open(server.Url(user: user))).Message, StringComparison.Ordinal));
    }

    [SkippableTheory]
    [InlineData("127.0.0.1", 0)]
    [InlineData("192.0.2.1", 1)]
    public void APasswordInClearIsWarnedOfUnlessOnLoopback(string address, int expected)
    {
        using var net = new NetworkNamespace();
        net.Ip("link set dev lo up");
        net.Ip("address add 192.0.2.1/32 dev lo");
        using ScriptedRpcapServer server = net.Enter(() => new ScriptedRpcapServer(address));
        List<CaptureWarning> warnings = [];
        net.Enter(() => LiveCapture.ListInterfaces(server.Url(""), new() { Rpcap = new() { Password = "pw1" }, OnWarning = warnings.Add }));
        Assert.Equal(expected, warnings.Count(warning => warning.Message.Contains("unencrypted", StringComparison.Ordinal)));
    }

    [Fact]
    public void TheCommandsMixSourcesKeepNamesAndEscapeErrors()
    {
        const string Device = @"\Device\NPF_{0A1B}";
        using X509Certificate2 certificate = SelfSigned("127.0.0.1");
        using ScriptedRpcapServer secure = new() { Certificate = certificate, WantedClient = certificate }, plain = new();
        secure.Serve(Frame(17, 1, 1));
        plain.Serve(Frame(17, 1, 2));
        File.WriteAllText(Folder.PathOf("cert"), certificate.ExportCertificatePem());
        File.WriteAllText(Folder.PathOf("key"), certificate.GetECDsaPrivateKey()!.ExportPkcs8PrivateKeyPem());
        File.WriteAllText(Folder.PathOf("password"), "pw1\r\n");
        Run("capture", "-i", secure.Url(Device), plain.Url(), "--tls-ca", "cert", "--tls-cert", "cert", "--tls-key", "key", "--user", "u", "--password-file", "password", "-c", "2", "-o", "out").Expect(0);
        Assert.Equivalent((string[])[secure.Url(Device), plain.Url()], Captures.Packets(File.ReadAllBytes(Folder.PathOf("out"))).Select(packet => packet.Interface.Name), strict: true);
        Assert.Equal([.. "upw1"u8], secure.Requests.First()[16..]);
        Assert.Equal(Device, System.Text.Encoding.UTF8.GetString(secure.Requests.Single(message => message[1] == 3)[8..]));

        plain.Replies[2] = plain.Replies[3] = Message(1, [.. "bad\u001b[2J"u8], 6);
        Assert.All((string[])[$"interfaces {plain.Url("")}", $"capture -i {plain.Url("lo")}"], command => Assert.Matches(@"bad\\\w+\[2J", Shell($"\"$0\" {command} 2>&1").Expect(2).Output));
    }

    private static byte[] Frame(int protocol, int from, int to, string tags = "") =>
        Bytes($"020000000001 020000000002 {tags} 0800 45000028 00000000 40{protocol:x2}0000 7f000001 7f000001 {from:x4}{to:x4} {new string('0', 32)}");

    /// <summary>Runs the filter in a start or update request.</summary>
    private static bool Passes(byte[] request, byte[] frame) => WirePrograms.Decode(request[(request[1] == 4 ? 28 : 16)..])!.Run(frame, (uint)frame.Length) != 0;

    private static string Refused(string url, LiveErrorKind kind, RpcapOptions? options = null)
    {
        LiveCaptureException error = Assert.Throws<LiveCaptureException>(() => LiveCapture.Open(url, Once with { Rpcap = options ?? new() }));
        Assert.Equal(kind, error.Kind);
        return error.Message;
    }

    private static List<byte[]> Take(LiveCapture capture, int count)
    {
        using var limit = new CancellationTokenSource(Wait.Limit);
        List<byte[]> packets = [];
        while (packets.Count < count && capture.ReadPacket(limit.Token) is { } packet)
            packets.Add(packet.Data.ToArray());
        return packets;
    }

    private static List<byte[]> Finish(LiveCapture capture)
    {
        capture.Stop();
        return Take(capture, int.MaxValue);
    }

    private static List<byte[]> Capture(string url, LiveCaptureOptions? options = null)
    {
        using var capture = LiveCapture.Open(url, options ?? Once);
        return Finish(capture);
    }

    private static X509Certificate2 SelfSigned(string address)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN=test {address}", key, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Parse(address));
        request.CertificateExtensions.Add(names.Build());
        return request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1));
    }
}
