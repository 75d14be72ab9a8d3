using System.Diagnostics;
using System.Text.Json;
using Capstan.Tests.Live;

namespace Capstan.Tests.Service;

/// <summary>The command <c>record</c> as a service: its start, its log and its end.</summary>
public sealed class RecordCommandTests : RecorderTest
{
    [SkippableTheory]
    [InlineData("TERM")]
    [InlineData("INT")]
    public void ASignalEndsItWithWhatTcpdumpSawAndAHangUpLosesNothing(string signal)
    {
        using NetworkNamespace net = Linked();
        using Witness witness = net.Witness("near", 200, "udp dst port 9");
        using SiteProcess recorder = Started(net.Start(Command, "record", "-i", "near", "-f", "udp dst port 9", "--store", "store", "--max-size", "1GB"));
        byte[][] frames = VethFixture.Numbered(200);
        net.Send("far", [VethFixture.Udp(1, port: 10), .. frames[..100]]);
        Signal(recorder.Process, "HUP");
        recorder.Await("SIGHUP ignored");
        net.Send("far", frames[100..]);
        Signal(recorder.Process, signal);
        recorder.ExpectExit(0);

        Assert.Equal(VethFixture.DataOf(Captures.Packets(witness.Finish())), VethFixture.DataOf(Stored()));
        string[] log = AssertTimed(recorder.Said);
        Assert.Matches("^recording near into store as .*; max size 1 GB, no max age, .*sync every 5 s$", log[0]);
        Assert.Matches(@"^200 packets stored in \S+ s, 0 cut off, 0 dropped, 0 unwritten, 0 gaps; ", log[^1]);
    }

    [SkippableFact]
    public void AnInterfaceThatIsRemovedIsAGapInTheStoreAndIsTakenUpAgain()
    {
        using NetworkNamespace net = Linked();
        using SiteProcess recorder = Started(net.Start(Command, "record", "-i", "near", "--store", "store"));
        byte[][] frames = VethFixture.Numbered(20);
        net.Send("far", frames[..10]);
        net.Ip("link delete near");
        recorder.Await("its gap starts at");
        net.Veth(net);
        recorder.Await("near: back after");
        net.Send("far", frames[10..]);
        Signal(recorder.Process, "TERM");
        recorder.ExpectExit(0);

        Assert.Equal(frames, VethFixture.DataOf(Stored()));
        Assert.Contains("0 unwritten, 1 gap;", recorder.Said, StringComparison.Ordinal);
        JsonElement gap = Assert.Single(Objects(Run(["stats", "--json", .. StoredFiles()]).Expect(0))[0].GetProperty("gaps").EnumerateArray());
        Assert.Equal("near", gap.GetProperty("interface").GetString());
    }

    [SkippableFact]
    public void FilesAreTakenInAndADamagedOneGivesExitCode1()
    {
        int whole = Captures.Packets(File.ReadAllBytes(Web)).Count;
        AssertTimed(Run("record", "-i", Web, "--store", "store").Expect(0).Error);
        Assert.Equal(VethFixture.DataOf(Captures.Packets(File.ReadAllBytes(Web))), VethFixture.DataOf(Stored()));

        Folder.Write("cut.pcap", File.ReadAllBytes(Web).AsSpan(..^1));
        Assert.Contains($"{whole - 1} packets stored", Run("record", "-i", "cut.pcap", "--store", "alone").Expect(1).Error, StringComparison.Ordinal);
        Assert.Contains($"{(2 * whole) - 1} packets stored", Run("record", "-i", "cut.pcap", Web, "--store", "both").Expect(1).Error, StringComparison.Ordinal);
        Assert.Equal((whole - 1, (2 * whole) - 1), (Stored("alone").Count, Stored("both").Count));
    }

    [SkippableFact]
    public void TheStoresOptionsReachIt()
    {
        string input = WriteLongCapture("long.pcap", packets: 8000);
        Run("record", "-i", input, "--store", "store", "--count", "7000", "--max-size", "256KiB", "--rotate-size", "16KiB", "--sync", "1s").Expect(0);
        Assert.All(StoredFiles(), static path => Assert.InRange(new FileInfo(path).Length, 1, 16 << 10));
        Assert.InRange(StoredFiles().Sum(static path => new FileInfo(path).Length), 64 << 10, 256 << 10);
        Assert.Equal(Timestamp.FromUnixTime(1_700_000_000 + 6999), Stored()[^1].Timestamp);

        string said = Run("record", "-i", Web, "--store", "cut", "--cutoff", "100", "--inner", "--compress", "zstd", "--name", "probe1").Expect(0).Error;
        int whole = Captures.Packets(File.ReadAllBytes(Web)).Count, kept = Stored("cut").Count;
        Assert.InRange(kept, 1, whole - 1);
        Assert.Matches($"(?s) as probe1; .* {kept} packets stored in \\S+ s, {whole - kept} cut off", said);
        Assert.All(StoredFiles("cut"), static path => Assert.EndsWith(".zst", path, StringComparison.Ordinal));
    }

    [SkippableTheory]
    [InlineData("-i naer", "there is no interface or file named 'naer'")]
    [InlineData("-i lo -f port", "port")]
    [InlineData("-i lo port 53", "capstan record -i lo --store new/store -f 'port 53'")]
    [InlineData("-i lo --max-sise 1GB", "did you mean '--max-size'")]
    [InlineData("-i lo --max-size 100", "--max-size: '100' is not from 256KiB up")]
    [InlineData("-i lo --inner", "--inner needs a filter")]
    [InlineData("-i lo --metrics 9464", "is not an IP address and a port")]
    [InlineData("-i lo --metrics 192.0.2.1:9464", "this machine has no such address")]
    public void AMistakeLeavesNoStoreBehind(string words, string message)
    {
        using NetworkNamespace net = new();
        Assert.Contains(message, net.Run(Command, ["record", .. words.Split(' '), "--store", "new/store"]).Expect(2).Error, StringComparison.Ordinal);
        Assert.Empty(Folder.Names);
    }

    [SkippableFact]
    public void ASecondRecorderIsRefusedBeforeItOpensASource()
    {
        using SiteProcess first = StartOnInput();
        new Tool("mkfifo").Run(Folder.PathOf("fifo")).Expect(0);
        Assert.Contains("recorder", Run("record", "-i", "fifo", "--store", "store").Expect(2).Error, StringComparison.Ordinal);
        first.Process.StandardInput.Close();
        first.ExpectExit(0);
        Assert.NotEmpty(Stored());
    }

    [SkippableFact]
    public void AFifoIsRecordedFromEachWriterInTurn()
    {
        new Tool("mkfifo").Run(Folder.PathOf("fifo")).Expect(0);
        using var recorder = new SiteProcess(Command.Start("record", "-i", "fifo", "--store", "store", "--max-age", "2000000000"));
        recorder.Await("its first writer");
        Assert.Contains("--max-age 2000000000 means 2000000000 seconds", recorder.Said, StringComparison.Ordinal);
        for (int writer = 1; writer <= 2; writer++)
        {
            Shell($"cat '{Web}' >fifo").Expect(0);
            Wait.Until(() => recorder.Said.Split("the next writer is awaited").Length > writer, "the writer's end");
        }

        Signal(recorder.Process, "TERM");
        recorder.ExpectExit(0);
        Assert.Equal(2 * Captures.Packets(File.ReadAllBytes(Web)).Count, Stored().Count);
    }

    [SkippableTheory]
    [InlineData("2>/dev/full")]
    [InlineData("2>&-")]
    [InlineData("<&- >&- 2>&-")]
    [InlineData("2> >(true)")]
    public void ALogThatIsFullOrClosedDoesNotEndTheRecording(string redirection)
    {
        Shell($"\"$0\" record -i '{Web}' --store store {redirection}").Expect(0);
        Assert.Equal(VethFixture.DataOf(Captures.Packets(File.ReadAllBytes(Web))), VethFixture.DataOf(Stored()));
    }

    [SkippableFact]
    public void ALogThatNobodyReadsHoldsUpNeitherRecordingNorItsEnd()
    {
        // dd fills the FIFO, and fails once a write would wait.
        Shell($"mkfifo log; exec 3<>log; dd if=/dev/zero of=log oflag=nonblock 2>/dev/null; \"$0\" record -i '{Web}' --store store 2>log").Expect(0);
        Assert.Equal(Captures.Packets(File.ReadAllBytes(Web)).Count, Stored().Count);
    }

    private static SiteProcess Started(Process process)
    {
        var recorder = new SiteProcess(process);
        recorder.Await("sync every");
        return recorder;
    }

    /// <summary>The lines without their times.</summary>
    private static string[] AssertTimed(string log)
    {
        string[] lines = log.Split('\n', StringSplitOptions.RemoveEmptyEntries);
        Assert.All(lines, static line => Assert.Matches(@"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}\+00:00 ", line));
        return Array.ConvertAll(lines, static line => line.Split(' ', 2)[1]);
    }
}
