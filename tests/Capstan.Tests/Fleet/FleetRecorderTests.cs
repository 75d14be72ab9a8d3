using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.Json;
using Capstan.Tests.Live;
using Capstan.Tests.Store;

namespace Capstan.Tests.Fleet;

/// <summary>The real commands, with the broker and the traffic in a network namespace.</summary>
public sealed class FleetRecorderTests : FleetTest
{
    private const string Registered = "in the fleet's roster";

    private NetworkNamespace Net => field ??= Own(new NetworkNamespace());

    [Fact]
    public void ARecorderIsKilledAndRestartedUnderAFollower()
    {
        Net.Veth(Net);
        Broker = Own(new NatsServer(net: Net));
        byte[][] frames = VethFixture.Numbered(400);
        SiteProcess recorder = Record("near");
        recorder.Await(Registered);
        SiteProcess follower = Launch("query", Broker.Url, "--follow", "-o", "live.pcapng", "--json");
        Net.Send("far", frames[..100]);
        AwaitFollowed(99);

        // These are stored while the follower cannot ask for them.
        Signal(follower.Process, "STOP");
        Net.Send("far", frames[100..200]);
        AwaitStored(199);
        recorder.Kill();
        Timestamp before = Timestamp.Now;
        Net.Send("far", frames[200..300]);
        Timestamp after = Timestamp.Now;
        Signal(follower.Process, "CONT");

        Record("near").Await("recording near into");
        Net.Send("far", frames[300..]);
        AwaitFollowed(399);
        Signal(follower.Process, "INT");
        string json = follower.Process.StandardOutput.ReadToEnd();
        follower.ExpectExit(0);

        Assert.Equal([.. Enumerable.Range(0, 200), .. Enumerable.Range(300, 100)], NumbersIn("live.pcapng"));
        var gaps = JsonSerializer.Deserialize<JsonElement>(json).GetProperty("gaps").EnumerateArray();
        Assert.True(gaps.Any(gap => TimeOf(gap.GetProperty("from").GetString()) <= before && TimeOf(gap.GetProperty("to").GetString()) >= after), json);
    }

    [Fact]
    public void RecordingNeedsNoBroker()
    {
        Net.Veth(Net);
        Broker = Own(new NatsServer(net: Net));
        Broker.Kill();
        SiteProcess recorder = Record("near");
        recorder.Await("recording near into");
        Net.Send("far", VethFixture.Numbered(100));
        AwaitStored(99);

        Broker.Start();
        recorder.Await(Registered);
        Net.Run(Command, "query", Broker.Url, "-o", "all.pcapng").Expect(0);
        Assert.Equal(Enumerable.Range(0, 100), NumbersIn("all.pcapng"));

        Broker.Kill();
        LiveStore.End(recorder);
    }

    [Fact]
    public void TheBrokersTrafficAndItsPasswordStayOutOfTheRecording()
    {
        const string Password = "tarred-rope-51";
        Broker = Own(new NatsServer(["--user", "crew", "--pass", Password], Net));
        string[] login = ["--nats-user", "crew", "--nats-password-file", Folder.Write("password", Encoding.ASCII.GetBytes($"{Password}\n"))];
        SiteProcess recorder = Record("lo", login);
        recorder.Await(Registered);
        Net.Run(Command, ["fleet", Broker.Url, .. login]).Expect(0);

        using Socket socket = Net.Enter(static () => new Socket(AddressFamily.InterNetwork, SocketType.Dgram, ProtocolType.Udp));
        socket.Bind(new IPEndPoint(IPAddress.Loopback, 777));
        socket.SendTo(new byte[10], socket.LocalEndPoint!);
        AwaitStored(777);
        ToolResult asked = Net.Run(Command, ["query", Broker.Url, "-o", "all.pcapng", .. login]).Expect(0);
        LiveStore.End(recorder);

        Assert.Equal([777], NumbersIn("all.pcapng"));
        Assert.Equal([777], Answer.Of(Folder.PathOf("store")).Numbers);
        string[] files = [Folder.PathOf("all.pcapng"), .. Directory.GetFiles(Folder.PathOf("store"), "*", SearchOption.AllDirectories)];
        string[] texts = [recorder.Said, asked.Output, asked.Error, .. files.Select(static path => File.ReadAllText(path, Encoding.Latin1))];
        Assert.All(texts, static text => Assert.DoesNotContain(Password, text, StringComparison.Ordinal));
    }

    private static Timestamp TimeOf(string? seconds) => new((Int128)(decimal.Parse(seconds!, CultureInfo.InvariantCulture) * 1_000_000_000));

    private SiteProcess Launch(params string[] arguments) => Own(new SiteProcess(Net.Start(Command, arguments)));

    private SiteProcess Record(string source, params string[] flags) =>
        Launch(["record", "-i", source, "--store", "store", "--nats", Broker.Url, "--name", "web1", .. flags]);

    private void AwaitStored(int number) => Wait.Until(() => Answer.Of(Folder.PathOf("store")).Numbers.Contains(number), $"packet {number} to be stored");

    private void AwaitFollowed(int number)
    {
        string path = Folder.PathOf("live.pcapng");
        Wait.Until(() => File.Exists(path) && File.ReadAllBytes(path).AsSpan().IndexOf(VethFixture.Udp(number)) >= 0, $"packet {number} to be followed");
    }
}
