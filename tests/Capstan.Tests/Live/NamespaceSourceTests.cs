using System.Collections.Concurrent;
using System.Diagnostics;
using Capstan.Live;
using Capstan.Tests.Cli;
using static Capstan.Tests.Live.VethFixture;

namespace Capstan.Tests.Live;

/// <summary>netns:// sources, opened from outside the namespace.</summary>
public sealed class NamespaceSourceTests : CommandTest
{
    private readonly ConcurrentQueue<CaptureWarning> _warnings = [];

    private LiveCaptureOptions Options => Small with { OnWarning = _warnings.Enqueue };

    [SkippableFact]
    public void NamesLinkTypesAndPacketsAreTheNamespaces()
    {
        using var net = new VethFixture();
        using FileStream tun = net.Near.Tun();
        string url = $"netns://{net.Near.Name}";
        Assert.Equal(["any", "lo", "near", "tun0"],
            LiveCapture.ListInterfaces(url).Select(info => info.Source[(url.Length + 1)..]).Order(StringComparer.Ordinal));

        using var capture = LiveCapture.Open([$"{url}/near", $"{url}/tun0", $"{url}/any"], Options);
        Assert.Equal([LinkType.Ethernet, LinkType.Raw, LinkType.LinuxSll2], capture.Interfaces.Select(source => source.LinkType));
        net.Receive(Udp(1));
        tun.Write(Udp(2).AsSpan(14));
        Assert.Equal(["any", "any", "near", "tun0"],
            Drain(capture).Select(packet => packet.Interface.Name![(url.Length + 1)..]).Order(StringComparer.Ordinal));
        Assert.Empty(_warnings);
    }

    [SkippableFact]
    public void TheEndOfAProcessEndsTheSourceAfterItsPackets()
    {
        using var net = new VethFixture();
        using Process process = net.Near.Start(new Tool("sh"), "-c", "echo; read line");
        ReadLine(process);
        using var capture = LiveCapture.Open($"netns://{process.Id}/near", Options);
        net.Receive(Udp(1));
        process.Kill();
        process.WaitForExit();
        Assert.Equal([Udp(1)], DataOf(Take(capture, 1)));
        Assert.Contains($"process {process.Id} has ended", Assert.Throws<LiveCaptureException>(() => Take(capture, 1)).Message, StringComparison.Ordinal);
        Assert.Equal(LiveErrorKind.NoSuchInterface, Assert.Throws<LiveCaptureException>(() => LiveCapture.Open($"netns://{process.Id}/near")).Kind);
    }

    [SkippableTheory]
    [InlineData(false, "the interface is down")]
    [InlineData(true, "the namespace was deleted")]
    public void ALinkOrNameThatComesBackMakesAGap(bool deletes, string reason)
    {
        using var space = new NetworkNamespace();
        using var capture = LiveCapture.Open($"netns://{space.Name}/lo", Options);
        void ReadUntil(CaptureWarningKind kind) =>
            Wait.Until(() => capture.ReadBatch(TimeSpan.FromMilliseconds(20)) is not null && _warnings.Any(warning => warning.Kind == kind), $"{kind}");

        new Tool("ip").Run(deletes ? ["netns", "delete", space.Name] : ["-n", space.Name, "link", "set", "lo", "down"]).Expect(0);
        ReadUntil(CaptureWarningKind.SourceLost);
        Assert.Contains(reason, capture.Context.Sources[0].OpenGap!.Text, StringComparison.Ordinal);
        if (deletes)
            new Tool("ip").Run("netns", "add", space.Name).Expect(0);
        space.Ip("link set lo up");
        ReadUntil(CaptureWarningKind.SourceRestored);
        space.Send("lo", Udp(1));
        Assert.Equal([Udp(1)], DataOf(Take(capture, 1)));
    }

    [SkippableFact]
    public void FailuresSayWhatIsMissing()
    {
        using var space = new NetworkNamespace();
        static string Failure(string url) => Assert.Throws<LiveCaptureException>(() => LiveCapture.Open(url)).Message;
        Assert.Contains("no network namespace named", Failure($"netns://{space.Name}x/lo"), StringComparison.Ordinal);
        Assert.Contains("The namespace's interfaces are: lo, ", Failure($"netns://{space.Name}/eth0"), StringComparison.Ordinal);
        Assert.Throws<FormatException>(() => LiveCapture.Open("netns://../lo"));
        Assert.Contains(
            "CAP_SYS_ADMIN",
            new Tool("setpriv").Run("--bounding-set=-sys_admin", "--inh-caps=-sys_admin",
                Command.FullPath, "capture", "-i", $"netns://{space.Name}/lo", "--duration", "1").Expect(2).Error,
            StringComparison.Ordinal);
    }
}
