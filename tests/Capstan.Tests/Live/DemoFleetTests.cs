using Capstan.Tests.Cli;

namespace Capstan.Tests.Live;

/// <summary>The demo finds a script in the place of nats-server, which tells the server's process id.</summary>
public sealed class DemoFleetTests : CommandTest
{
    private const string Demo = "mkdir tmp; TMPDIR=$PWD/tmp PATH=$PWD:$PATH DOTNET_EnableDiagnostics=0 exec \"$0\" demo fleet";

    [SkippableFact]
    public void ItAnswersFromTheHostsThatSawTheClientAndLeavesNothing()
    {
        StandIn($"exec '{new Tool("nats-server").FullPath}' \"$@\"");
        string[] lines = Shell(Demo).Expect(0).Lines;
        string[] roster = After("$ capstan fleet nats://127.0.0.1:"), answer = After("$ capstan query nats://127.0.0.1:");

        Assert.All(["office", "branch", "gateway"], host => Assert.Single(roster, line => line.StartsWith(host, StringComparison.Ordinal)));
        Assert.Equal([8, 0, 8], ((string[])["office/", "branch/", "gateway/"]).Select(host => answer.Count(line => line.Contains(host, StringComparison.Ordinal))));
        AssertNothingIsLeft();

        string[] After(string command) => [.. lines.SkipWhile(line => !line.StartsWith(command, StringComparison.Ordinal)).Skip(1).TakeWhile(line => line is not ['$', ..])];
    }

    [SkippableTheory]
    [InlineData("INT")]
    [InlineData("TERM")]
    public void ASignalEndsTheServer(string signal)
    {
        StandIn("exec sleep 300");
        using var demo = new SiteProcess(new Tool("env") { Folder = Folder.Root }.Start("--default-signal=INT", "bash", "-c", Demo, Command.FullPath));
        Wait.Until(() => File.Exists(Folder.PathOf("id")), "the server");
        Signal(demo.Process, signal);
        demo.ExpectExit(130);
        AssertNothingIsLeft();
    }

    [SkippableFact]
    public void AServerThatFailsIsQuoted()
    {
        StandIn("echo 'no room for JetStream' >&2");
        Assert.Contains("did not start: no room for JetStream", Shell(Demo).Expect(2).Error, StringComparison.Ordinal);
        AssertNothingIsLeft();
    }

    [SkippableFact]
    public void WithoutTheServerItSaysHowToInstallIt()
    {
        // Debian's copy is hidden, in a mount namespace of the test's own.
        const string Hidden = "unshare --map-root-user --mount sh -c 'mount -t tmpfs none /usr/sbin && PATH=/nowhere exec \"$@\"' sh";
        Requirement.Needs(Shell($"{Hidden} /bin/true").ExitCode == 0, "cannot make a mount namespace");
        ToolResult result = Shell($"{Hidden} \"$0\" demo fleet").Expect(2);
        Assert.Contains("apt install nats-server", result.Error, StringComparison.Ordinal);
        Assert.Empty(result.Output);
    }

    /// <summary>A shell writes it: a file that this process had open for writing could be busy in a child that another test has just forked.</summary>
    private void StandIn(string script) => new Tool("sh")
        .Run("-c", "printf '#!/bin/sh\\n%s\\n' \"$1\" >\"$0\" && chmod +x \"$0\"", Folder.PathOf("nats-server"), $"echo $$ >new; mv new id; {script}").Expect(0);

    private void AssertNothingIsLeft()
    {
        Assert.False(Directory.Exists($"/proc/{File.ReadAllText(Folder.PathOf("id")).Trim()}"), "The server still runs.");
        Assert.Equal(["id", "nats-server", "tmp"], Folder.Names);
        Assert.Empty(Directory.GetFileSystemEntries(Folder.PathOf("tmp")));
    }
}
