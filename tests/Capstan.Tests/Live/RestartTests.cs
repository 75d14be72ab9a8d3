using System.Globalization;
using System.Text.RegularExpressions;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;
using Capstan.Tests.Cli;

namespace Capstan.Tests.Live;

/// <summary>What rotation does to files that are there, and what a restart or a full disk leaves stated.</summary>
public sealed partial class RestartTests : CommandTest
{
    private static readonly CaptureInterface Source = new(LinkType.Ethernet);

    [Theory]
    [InlineData("out_000007.pcap.gz", "out_000008.pcapng")]
    [InlineData("out_000041_20240101T000000.pcapng", "out_000042.pcapng")]
    [InlineData("out_999999.cap", "out_a1000000.pcapng")]
    [InlineData("out_a1000005_new.pcapng.zst", "out_a1000006.pcapng")]
    [InlineData("out_20240101_000009.pcapng", "out_000001.pcapng")]
    [InlineData("other_000009.pcapng", "out_000001.pcapng")]
    public void NumberingGoesOnFromTheHighestAndOnlyOwnPiecesAreDeleted(string existing, string next)
    {
        File.WriteAllText(Folder.PathOf(existing), "old");
        using (var writer = RotatingCaptureWriter.Create(Folder.PathOf("out.pcapng"), new() { MaxFiles = 1, Writer = new() { WriteInPlace = true } }))
            WritePacket(writer);
        Assert.Equal(((string[])[existing, next]).Order(StringComparer.Ordinal), Folder.Names.Order(StringComparer.Ordinal));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void TwoWritersOfOneNameReplaceNothing(bool inPlace)
    {
        var options = new RotationOptions { MaxPackets = 1, KeepExistingFiles = true, Writer = new() { WriteInPlace = inPlace } };
        using (var first = RotatingCaptureWriter.Create(Folder.PathOf("out.pcapng"), options))
        using (var second = RotatingCaptureWriter.Create(Folder.PathOf("out.pcapng"), options))
        {
            for (int i = 0; i < 10; i++)
                WritePacket(i % 2 == 0 ? first : second);
        }

        Assert.Equal(Enumerable.Repeat(1, 10), Folder.Names.Select(name => Captures.Packets(File.ReadAllBytes(Folder.PathOf(name))).Count));
    }

    [Fact]
    public void APieceThatCannotBeDeletedIsTriedAgain()
    {
        using var writer = RotatingCaptureWriter.Create(Folder.PathOf("out.pcapng"), new() { MaxPackets = 1, MaxFiles = 2, KeepExistingFiles = true });
        WritePacket(writer);
        WritePacket(writer);
        string first = Folder.PathOf("out_000001.pcapng");
        File.Delete(first);
        Directory.CreateDirectory(first);
        WritePacket(writer);
        WritePacket(writer);
        Assert.Contains("cannot delete", Assert.Single(writer.Warnings).Message, StringComparison.Ordinal);
        Directory.Delete(first);
        File.WriteAllText(first, "back");
        WritePacket(writer);
        Assert.False(File.Exists(first));
    }

    [SkippableTheory]
    [InlineData("out.pcapng", "TERM")]
    [InlineData("out.pcapng", "KILL")]
    [InlineData("out.pcapng.zst", "KILL")]
    public void ARestartStatesTheTimeBetweenTheRuns(string name, string signal)
    {
        using var net = new NetworkNamespace();
        net.Veth(net);
        Timestamp started = Timestamp.Now, alive;
        using (var first = new SiteProcess(net.Start(Command, "capture", "-i", "near", "-o", name, "--rotate-size", "1GB")))
        {
            first.Await("capturing on ");
            alive = Timestamp.Now;
            Signal(first.Process, signal);
            first.Process.WaitForExit();
        }

        Timestamp stopped = Timestamp.Now;
        File.WriteAllBytes(Folder.PathOf("out_000002.pcapng"), []);
        string said = net.Run(Command, "capture", "-i", "near", "-o", name, "--rotate-size", "1GB", "--duration", "0.1").Expect(0).Error;
        Assert.Contains("was not running from", said, StringComparison.Ordinal);
        GapNotice gap = Assert.Single(Gaps(Folder.PathOf(name.Replace("out", "out_000003", StringComparison.Ordinal))));
        Assert.InRange(gap.From, signal == "TERM" ? alive : started - TimeSpan.FromSeconds(2), stopped, Comparer<Timestamp>.Default);
        Assert.InRange(gap.To, stopped, Timestamp.Now, Comparer<Timestamp>.Default);
        Assert.False(gap.IsOpen);
    }

    [SkippableTheory]
    [InlineData("out.pcapng", "")]
    [InlineData("out.pcap", "")]
    [InlineData("out.pcapng.gz", "--low-latency")]
    [InlineData("out.pcapng", "--rotate-size 50kB")]
    [InlineData("out.pcap", "--rotate-size 4kB")]
    [InlineData("out.pcapng.zst", "--rotate-size 4kB")]
    public void AFullDiskIsReportedWithWhatTheFilesHold(string name, string flags)
    {
        Requirement.Needs(OperatingSystem.IsLinux() && Environment.IsPrivilegedProcess, "mounting a small disk needs root on Linux");
        using (var writer = CaptureWriter.Create(Folder.PathOf("in.pcap")))
        {
            var random = new Random(1);
            byte[] frame = new byte[200];
            for (int second = 0; second < 8000; second++)
            {
                random.NextBytes(frame);
                writer.Write(new PacketView(Source, Timestamp.FromUnixTime(second), frame));
            }
        }

        string said = OnSmallDisk("--mount", "600k", $"$0 capture -i in.pcap -o disk/{name} {flags}");
        int held = KeptFiles().Sum(static path => Captures.Packets(File.ReadAllBytes(path)).Count);
        Assert.InRange(held, 1, 7999);
        Assert.Contains($"\n{held} packets captured", said, StringComparison.Ordinal);
        Assert.InRange(DateTimeOffset.Parse(LossStart().Match(said).Groups[1].Value, CultureInfo.InvariantCulture).ToUnixTimeSeconds(), 1, held);
    }

    [SkippableTheory]
    [InlineData("out.pcapng")]
    [InlineData("out.pcapng.gz")]
    public void ADiskThatIsFullForANewPieceLeavesAnOpenGap(string name)
    {
        Requirement.Needs(OperatingSystem.IsLinux() && Environment.IsPrivilegedProcess, "mounting a small disk needs root on Linux");
        OnSmallDisk("-mn", "32k", $"ip link set lo up; $0 capture -i lo -o disk/{name} --rotate-time 100ms");
        GapNotice[] gaps = [.. KeptFiles().SelectMany(Gaps)];
        Assert.True(Assert.Single(gaps).IsOpen);
    }

    [SkippableFact]
    public void DropsAreInTheFileBeforeItEnds()
    {
        using var net = new NetworkNamespace();
        net.Veth(net);
        using var capture = new SiteProcess(net.Start(Command, "capture", "-i", "near", "-o", "out.pcapng", "--buffer-size", "1MB"));
        capture.Await("capturing on ");
        Signal(capture.Process, "STOP");
        net.Send("far", [.. Enumerable.Repeat(new byte[1400], 8000)]);
        Signal(capture.Process, "CONT");
        Wait.Until(HasDrops, "statistics with drops");

        bool HasDrops()
        {
            try
            {
                return Captures.Blocks(File.ReadAllBytes(Folder.PathOf("out.pcapng"))).OfType<InterfaceStatisticsBlock>()
                    .Any(static block => block.Options.TryGet(StatisticsOptions.DroppedBySystem, out ulong drops) && drops > 0);
            }
            catch (CaptureFormatException)
            {
                // It was read in the middle of a write.
                return false;
            }
        }
    }

    [GeneratedRegex(@"incomplete from (.+) on: \d+ of the")]
    private static partial Regex LossStart();

    private static void WritePacket(RotatingCaptureWriter writer) => writer.Write(new PacketView(Source, default, new byte[60]));

    private static IEnumerable<GapNotice> Gaps(string path)
    {
        using var reader = CaptureReader.Open(path);
        return [.. reader.ReadBlocks().OfType<InterfaceStatisticsBlock>().Select(GapNotice.Read).OfType<GapNotice>()];
    }

    private string[] KeptFiles() => Directory.GetFiles(Folder.PathOf("kept"));

    private string OnSmallDisk(string namespaces, string size, string capture)
    {
        string script = $"mkdir disk; mount -t tmpfs -o size={size} none disk || exit 9; {capture}; code=$?; cp -r disk kept; exit $code";
        return new Tool("unshare") { Folder = Folder.Root }.Run(namespaces, "sh", "-c", script, Command.FullPath).Expect(1).Error;
    }
}
