using System.Diagnostics;
using Capstan.Fleet;
using Capstan.Tests.Live;

namespace Capstan.Tests.Fleet;

/// <summary>Something fails in the middle of an answer.</summary>
public sealed class BrokenAnswerTests : FleetTest
{
    private static readonly int[] Many = [.. Enumerable.Range(0, 8000)];

    [Fact]
    public void ANodeOfAClusterIsKilledAndEveryPacketArrivesOnce()
    {
        NatsServer[] nodes = NatsServer.Cluster(3, Own);
        FaultyLink link = Own(new FaultyLink(nodes[0]));
        Serve(StoreOf("web1", Many, length: 1400), Options(link.Url));
        Serve(StoreOf("db1", Many, length: 1400), Options(nodes[1].Url));

        // The link holds the answer halfway. Its host and the asker know only the node that dies, and what that has told them of the others.
        link.Cut(afterBytes: 5_000_000);
        Asker asker = Own(new Asker(Options(nodes[0].Url)));
        Wait.Until(() => link.IsCut && asker.Packets.Length > 0, "half of the answer");
        nodes[0].Kill();
        link.Dispose();

        asker.ToEnd().ExpectWhole();
        Assert.Equal(Many, asker.NumbersOf("web1"));
        Assert.Equal(Many, asker.NumbersOf("db1"));

        Asker next = Own(new Asker(Options(nodes[2].Url), how: new() { CountOnly = true })).ToEnd();
        next.ExpectWhole();
        Assert.Equal([Many.Length, Many.Length], next.Query.GetAnswers().Select(static answer => answer.Packets));
    }

    [Fact]
    public void AHostThatStopsMidwayIsNamedAndWhatItSentIsKept()
    {
        FaultyLink link = Own(new FaultyLink(Broker));
        Serve(StoreOf("web1", Many, length: 1400), Options(link.Url));
        Serve(StoreOf("db1", Many));
        link.Cut(afterBytes: 3_000_000);
        Asker asker = Own(new Asker(Options(patienceSeconds: 8))).ToEnd();

        HostAnswer broken = asker.AnswerOf("web1");
        Assert.Equal((false, true), (asker.Query.IsWhole, broken.HasAnswered));
        Assert.NotNull(broken.Failure);
        Assert.InRange(broken.Packets, 1, Many.Length / 2);
        Assert.Equal(Many[..(int)broken.Packets], asker.NumbersOf("web1"));
        Assert.Null(asker.AnswerOf("db1").Failure);
        Assert.Equal(Many, asker.NumbersOf("db1"));
    }

    [Fact]
    public void AnInterruptedCommandEndsTheSearchOnTheHost()
    {
        FaultyLink link = Own(new FaultyLink(Broker));
        Serve(StoreOf("web1", Many, length: 1400), Options(link.Url));
        SiteProcess command = Own(new SiteProcess(Command.Start("query", Broker.Url, "-f", "udp dst port 9", "-x")));

        // Nobody reads its output, so it cannot finish.
        Wait.Until(() => link.Sent > 100_000, "the answer to begin");
        Signal(command.Process, "INT");
        Assert.True(command.Process.WaitForExit(Wait.Limit));

        // A host waits a minute for an asker that is just gone.
        Assert.True(SpinWait.SpinUntil(() => Said.Contains("stopped after", StringComparison.Ordinal), TimeSpan.FromSeconds(45)), Said);
        Assert.Contains("udp dst port 9", Said, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void AnInterruptedStreamEndsWithAWholePacketAndAGap(bool isFleet)
    {
        string store = StoreOf("web1", Many, length: 1400);
        if (isFleet)
            Serve(store);
        using Process process = Command.Start("query", isFleet ? Broker.Url : store, "-o", "-");

        // The pipe is full as the signal comes, and is then read slowly enough for the signal to be heard.
        using var stream = new MemoryStream();
        byte[] piece = new byte[16_000];
        for (int length; (length = process.StandardOutput.BaseStream.Read(piece)) > 0; Thread.Sleep(5))
        {
            if (stream.Length == 0)
                Signal(process, "INT");
            stream.Write(piece, 0, length);
        }

        Assert.Equal(130, ExitCodeOf(process));
        using var reader = CaptureReader.Open(Folder.Write("cut.pcapng", stream.ToArray()));
        var summary = new CaptureSummary();
        summary.Add(reader);
        int[] numbers = NumbersIn("cut.pcapng");
        Assert.Equal(Many[..numbers.Length], numbers);
        Assert.True(numbers.Length == Many.Length || summary.Gaps.Count > 0);
    }

    [Fact]
    public async Task ABrokerThatHangsUpDuringTheLoginIsTriedAgain()
    {
        Serve(StoreOf("web1", [1, 2]));
        FaultyLink link = Own(new FaultyLink(Broker));
        link.Cut(afterBytes: 1);
        Task<Asker> starting = Task.Run(() => Follow(link.Url));
        Wait.Until(() => link.IsCut, "the login");
        link.Reset();
        (await starting).Expect("web1", [1, 2]);
    }

    [Fact]
    public void AnAskerThatStopsReadingHoldsUpNobodyAndLosesNothing()
    {
        int[] numbers = [.. Enumerable.Range(0, 40_000)];
        FaultyLink link = Own(new FaultyLink(Broker));
        Serve(StoreOf("web1", numbers, length: 1500), Options(link.Url));
        Asker slow = Own(new Asker(Options(), pauses: true));
        Wait.Until(() => slow.Packets.Length > 0, "the first packets");

        // The host reads the whole store for another asker meanwhile.
        Assert.Equal(numbers.Length, Ask(how: new() { CountOnly = true }).AnswerOf("web1").Packets);
        Assert.InRange(link.Sent, 1, numbers.Length * 1500 / 2);

        slow.Resume();
        slow.ToEnd().ExpectWhole();
        Assert.Equal(numbers, slow.NumbersOf("web1"));
    }
}
