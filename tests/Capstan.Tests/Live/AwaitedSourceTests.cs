using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using Capstan.Live;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;
using Capstan.Tests.Cli;

namespace Capstan.Tests.Live;

/// <summary>What <see cref="LiveCaptureOptions.WaitForSources"/> does for a source that is alone, and no interface.</summary>
public sealed class AwaitedSourceTests : CommandTest
{
    private readonly ConcurrentQueue<CaptureWarningKind> _warnings = [];
    private readonly List<GapNotice> _notices = [];
    private int _packets;

    private LiveCaptureOptions Options => new() { WaitForSources = true, OnWarning = warning => _warnings.Enqueue(warning.Kind) };

    private static int WebPackets => Captures.Packets(File.ReadAllBytes(Web)).Count;

    [SkippableFact]
    public async Task AFifoTakesItsNextWriter()
    {
        string fifo = Folder.PathOf("fifo");
        new Tool("mkfifo").Run(fifo).Expect(0);
        Task<LiveCapture> opening = LiveCapture.OpenAsync(fifo, Options);
        Shell($"cat '{Web}' >fifo").Expect(0);
        using LiveCapture capture = await opening;
        ReadUntil(capture, () => _notices.Count == 1);
        Assert.Equal([false], capture.AreSourcesUp);

        Shell($"cat '{Web}' >fifo").Expect(0);
        ReadUntil(capture, () => _notices.Count == 3 && _packets == 2 * WebPackets);
        Assert.Equal([true, false, true], _notices.Select(static notice => notice.IsOpen));
        capture.Stop();
        Wait.Until(() => capture.ReadBatch(TimeSpan.FromMilliseconds(10)) is null, "the end");
    }

    [Fact]
    public void AnAgentThatIsUnavailableAtTheStartIsDialledAgain()
    {
        // A port that is bound and not listened on refuses connections, and nobody else is given it.
        using var reserved = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        reserved.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        int port = ((IPEndPoint)reserved.LocalEndPoint!).Port;
        string url = $"acn://127.0.0.1:{port}/eth0";
        Assert.Equal(LiveErrorKind.Unavailable, Assert.Throws<LiveCaptureException>(() => LiveCapture.Open(url)).Kind);

        using var capture = LiveCapture.Open(url, Options);
        ReadUntil(capture, () => _notices.Count == 1);
        Assert.Equal([false], capture.AreSourcesUp);
        reserved.Dispose();
        using var agent = CaptureAgent.Start(new() { Interfaces = [new("eth0", Web)], AcnPort = port });
        ReadUntil(capture, () => _packets == WebPackets);
        Assert.Equal([true, false], _notices.Select(static notice => notice.IsOpen));
        Assert.Equal([true], capture.AreSourcesUp);
        Assert.Contains(CaptureWarningKind.SourceRestored, _warnings);
    }

    private void ReadUntil(LiveCapture capture, Func<bool> condition) => Wait.Until(
        () =>
        {
            PacketBatch? batch = capture.ReadBatch(TimeSpan.FromMilliseconds(10));
            Assert.NotNull(batch);
            _notices.AddRange(batch.Blocks.OfType<InterfaceStatisticsBlock>().Select(GapNotice.Read).OfType<GapNotice>());
            _packets += batch.Count;
            return condition();
        },
        "the capture");
}
