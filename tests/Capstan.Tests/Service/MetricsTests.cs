using System.Diagnostics.Metrics;
using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.RegularExpressions;
using Capstan.Live;
using Capstan.Tests.Limits;
using Capstan.Tests.Live;
using Capstan.Tests.Manual;

namespace Capstan.Tests.Service;

public sealed class MetricsTests : RecorderTest
{
    private const string Request = "GET /metrics HTTP/1.1\r\nHost: probe1.example:80\r\n\r\n";

    private static readonly Tool Promtool = new("promtool");

    [SkippableFact]
    public void PromtoolAcceptsThePageWhichHasTheManualsMetricsAndFollowsTheSources()
    {
        const string OddName = "a\"b\\c\n}\u001B.pcap";
        Folder.Write(OddName, File.ReadAllBytes(Web).AsSpan(0, 24));
        using NetworkNamespace net = Linked();
        using var recorder = new SiteProcess(net.Start(Command, "record", "-i", "near", $"./{OddName}", "--store", "store", "--metrics", "127.0.0.1:0"));
        IPEndPoint address = AwaitAddress(recorder);
        string Scrape() => net.Enter(() => Ask(address, Request)).Split("\r\n\r\n", 2)[1];

        Timestamp before = Timestamp.Now;
        net.Send("far", VethFixture.Numbered(30));
        Wait.Until(() => ValueOf(Scrape(), "store_packets_total") == 30, "30 stored packets");
        Wait.Until(() => ValueOf(Scrape(), "source_received_packets_total", "near") == 30, "30 received packets");
        Wait.Until(() => ValueOf(Scrape(), "store_last_time_seconds") >= (double)before.UnixNanoseconds / 1e9, "the reach");
        string page = Scrape();
        ToolResult checking = (Promtool with { Input = Encoding.UTF8.GetBytes(page) }).Run("check", "metrics").Expect(0);
        Assert.Equal("", checking.Output + checking.Error);
        Assert.DoesNotContain('\u001B', page);
        Assert.Equal((1, 1, 0), (ValueOf(page, "source_up", "near"), ValueOf(page, "store_writing"), ValueOf(page, "store_gaps_total")));

        var manual = new Page("docs/service.md");
        string[] published = [.. Regex.Matches(page, @"(?m)^# TYPE (\S+)").Select(static match => match.Groups[1].Value).Order()];
        IEnumerable<string> listed = manual.Rows.SelectMany(static row => Page.SpansIn(row[0]));
        Assert.Equal(listed.Where(static span => span.StartsWith("capstan_", StringComparison.Ordinal)).Order(), published);
        string rules = manual.Blocks.Single(static block => block.Language == "yaml").Code;
        Promtool.Run("check", "rules", WriteText("rules.yml", rules)).Expect(0);
        Assert.All(Regex.Matches(rules, @"capstan_\w+"), name => Assert.Contains(name.Value, published));

        net.Ip("link set near down");
        Wait.Until(() => Scrape() is var later && ValueOf(later, "source_up", "near") == 0 && ValueOf(later, "store_gaps_total") == 1, "the gap");
    }

    [SkippableTheory]
    [InlineData("127.0.0.1", "127.0.0.1", "127.0.0.2")]
    [InlineData("0.0.0.0", "127.0.0.2", "::1")]
    [InlineData("[::1]", "::1", "127.0.0.1")]
    [InlineData("[::]", "::1", "127.0.0.1")]
    public void ItListensOnExactlyTheAddressGiven(string given, string served, string other)
    {
        using NetworkNamespace net = new();
        net.Enter(static () => File.WriteAllText("/proc/sys/net/ipv6/conf/lo/disable_ipv6", "0"));
        using var recorder = new SiteProcess(net.Start(Command, "record", "-i", "lo", "--store", "store", "--metrics", $"{given}:9464"));
        AwaitAddress(recorder);
        Assert.StartsWith("HTTP/1.1 200 ", net.Enter(() => Ask(new(IPAddress.Parse(served), 9464), Request)), StringComparison.Ordinal);
        Assert.ThrowsAny<SocketException>(() => net.Enter(() => Ask(new(IPAddress.Parse(other), 9464), Request)));
        Says(net.Run(Command, "record", "-i", "lo", "--store", "second", "--metrics", $"{given}:9464"), 2, $"on {given}:9464: the port is in use");
    }

    [SkippableFact, Limit("Connections to the metrics endpoint")]
    public void StalledClientsGiveWay()
    {
        using SiteProcess recorder = StartOnInput("--metrics", "127.0.0.1:0");
        IPEndPoint address = AwaitAddress(recorder);
        Socket[] stalled = [.. Enumerable.Range(0, Stated()).Select(_ => Connect(address))];
        Assert.StartsWith("HTTP/1.1 200 ", Ask(address, Request), StringComparison.Ordinal);
        stalled[0].Send(Encoding.ASCII.GetBytes(Request), SocketFlags.None, out _);
        Assert.Equal(0, stalled[0].Receive(new byte[1], SocketFlags.None, out _));
        stalled[1].Send(Encoding.ASCII.GetBytes(Request));
        Assert.Equal(1, stalled[1].Receive(new byte[1]));

        recorder.Process.StandardInput.Close();
        recorder.ExpectExit(0);
        Array.ForEach(stalled, static socket => socket.Dispose());
    }

    [SkippableFact, Limit("A request for metrics")]
    public void EachRequestGetsAFittingAnswer()
    {
        using SiteProcess recorder = StartOnInput("--metrics", "localhost:0");
        IPEndPoint address = AwaitAddress(recorder);
        static string OfLength(int length) => "GET /metrics HTTP/1.1\r\nX: ".PadRight(length - 4, 'x') + "\r\n\r\n";
        (string Request, int Status)[] cases =
        [
            ("\u0016\u0003\u0001 junk\n\n", 400), ("\n\n", 400), ("GET /metrics", 400), (OfLength(Stated() + 1), 400), (OfLength(Stated()), 200),
            ("GET / HTTP/1.1\r\n\r\n", 404), ("POST /metrics HTTP/1.1\r\n\r\n", 405), ("GET /metrics?a=b HTTP/1.0\n\n", 200),
            ("GET http://probe1.example/metrics HTTP/1.1\r\n\r\n", 200),
        ];
        Assert.All(cases, each => Assert.StartsWith($"HTTP/1.1 {each.Status} ", Ask(address, each.Request), StringComparison.Ordinal));
        Assert.Matches(@"(?s)^HTTP/1.1 200 .*Content-Length: [1-9].*\r\n\r\n$", Ask(address, "HEAD /metrics HTTP/1.1\r\n\r\n"));
    }

    [Fact]
    public void TheLibraryPublishesEachStoreApartWhileItIsRecorded()
    {
        Dictionary<(string Name, string Store), long> values = [];
        using var listener = new MeterListener();
        listener.InstrumentPublished = static (instrument, listener) =>
        {
            if (instrument.Meter.Name == "Capstan.Live")
                listener.EnableMeasurementEvents(instrument);
        };
        listener.SetMeasurementEventCallback<long>((instrument, value, tags, _) => values[(instrument.Name, $"{tags[0].Value}")] = value);
        listener.Start();
        long? Observe(string name, string store)
        {
            values.Clear();
            listener.RecordObservableInstruments();
            return values.TryGetValue((name, Folder.PathOf(store)), out long value) ? value : null;
        }

        // An agent's connection stays open at the end of its file.
        ServedInterface[] served = [new("eth0", WriteLongCapture("3.pcap", 3)), new("eth1", WriteLongCapture("5.pcap", 5))];
        using var agent = CaptureAgent.Start(new() { Interfaces = served, AcnPort = 0 });
        using LiveCapture first = LiveCapture.Open($"acn://{agent.AcnEndPoint}/eth0"), second = LiveCapture.Open($"acn://{agent.AcnEndPoint}/eth1");
        Task[] recordings = [Record(first, "first"), Record(second, "second")];
        foreach (string name in (string[])["capstan.store.packets", "capstan.source.received_packets"])
            Wait.Until(() => (Observe(name, "first"), Observe(name, "second")) == (3, 5), name);

        first.Stop();
        Wait.Until(() => recordings[0].IsCompleted, "the first recording");
        Assert.Equal((null, 1), (Observe("capstan.source.up", "first"), Observe("capstan.source.up", "second")));
        second.Stop();
        Wait.Until(() => recordings[1].IsCompleted, "the second recording");
        Assert.All(recordings, static recording => Assert.Null(recording.Exception));
    }

    private static IPEndPoint AwaitAddress(SiteProcess recorder)
    {
        recorder.Await("/metrics");
        return IPEndPoint.Parse(recorder.Said.Split("metrics at http://")[1].Split('/')[0]);
    }

    private static Socket Connect(IPEndPoint address)
    {
        var socket = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp) { ReceiveTimeout = (int)Wait.Limit.TotalMilliseconds };
        socket.Connect(address);
        return socket;
    }

    private static string Ask(IPEndPoint address, string request)
    {
        using Socket socket = Connect(address);
        using var reader = new StreamReader(new NetworkStream(socket));
        socket.Send(Encoding.Latin1.GetBytes(request));
        socket.Shutdown(SocketShutdown.Send);
        return reader.ReadToEnd();
    }

    private static double? ValueOf(string page, string name, string? source = null) =>
        Regex.Match(page, $"(?m)^capstan_{name}{{.*{(source is null ? "" : $"source=\"{source}\"")}}} (\\S+)$") is { Success: true } match
            ? double.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture)
            : null;

    private Task Record(LiveCapture capture, string name) => Task.Factory.StartNew(
        () =>
        {
            using CaptureStore store = CaptureStore.Open(Folder.PathOf(name), new StoreOptions());
            new CaptureRecorder(capture).Record(store);
        },
        CancellationToken.None,
        TaskCreationOptions.LongRunning,
        TaskScheduler.Default);
}
