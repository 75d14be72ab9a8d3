using Capstan.Live;
using Capstan.Tests.Cli;

namespace Capstan.Tests.Live;

/// <summary>Units that a site file names by host name or URL.</summary>
public sealed class SiteUrlTests : CommandTest
{
    [Theory]
    [InlineData("probe3.example", "acn://probe3.example:49152/")]
    [InlineData("probe3:7", "acn://probe3:7/")]
    [InlineData("RPCAPS://ops@probe4", "rpcaps://ops@probe4:2002/")]
    [InlineData("ssh://root@web7/", "ssh://root@web7/")]
    [InlineData("ssh://[fd00::2]:2222", "ssh://[fd00::2]:2222/")]
    [InlineData("netns://blue", "netns://blue/")]
    [InlineData("tcp://10.0.0.1:9", "tcp://10.0.0.1:9/")]
    [InlineData("10.0.1.256", null)]
    [InlineData("10.0.1.2x", null)]
    [InlineData("10.0.1.2,", null)]
    [InlineData("0x7f.1", null)]
    [InlineData("other_I_1_1", null)]
    [InlineData("acn://*", null)]
    [InlineData("http://host", null)]
    [InlineData("rpcaps://host/eth0", null)]
    [InlineData("rpcaps://ops:secret@host", null)]
    [InlineData("acn://ops:secret@host", null)]
    [InlineData("ssh://-oProxyCommand=x", null)]
    public void AUnitIsAMachineOrIsSkippedWithAWarning(string address, string? url)
    {
        List<CaptureWarning> warnings = [];
        Assert.Equal(url, AcnSite.Parse($"{address} site_I_1_2", warnings.Add).Units.SingleOrDefault()?.Url);
        Assert.Equal(url is null ? 1 : 0, warnings.Count);
        Assert.DoesNotContain(warnings, warning => warning.Message.Contains("secret", StringComparison.Ordinal));
    }

    [SkippableFact]
    public void EachUnitIsReachedByItsOwnProtocol()
    {
        using var space = new NetworkNamespace();
        using var agent = new ScriptedAgent();
        space.Veth(space, "eth0", "other");
        var options = new LiveCaptureOptions
        {
            Site = AcnSite.Parse(
            $"localhost:{agent.Address.ToString()!.Split(':')[1]} s_I_1_1\nnetns://{space.Name} s_I_1_2")
        };
        Assert.Equal(["eth_1_1", "eth_1_2"], LiveCapture.ListInterfaces("acn://*/eth0", options).Select(info => info.Source));
        using var capture = LiveCapture.Open("acn://*/eth0", options);
        Assert.Equal(["acn", "netns"], capture.Interfaces.Select(source => source.Name!.Split(':')[0]));
    }
}
