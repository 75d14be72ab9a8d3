using System.Diagnostics;
using Capstan.Tests.Live;

namespace Capstan.Tests.Manual;

/// <summary>Runs the manual's commands as typed, in a new folder that holds <see cref="ExampleFiles"/>. Live ones run on the site.</summary>
internal sealed class ExampleShell : IDisposable
{
    private readonly TempFolder _folder = new(), _home = new();
    private readonly List<SiteProcess> _agents = [], _brokers = [];
    private readonly ExampleSite? _site;

    public ExampleShell(ExampleSite? site)
    {
        _site = site;
        foreach ((string name, byte[] content) in ExampleFiles.All)
        {
            Directory.CreateDirectory(Path.GetDirectoryName(_folder.PathOf(name))!);
            _folder.Write(name, content);
        }

        AddProgram(_home, "capstan", $"echo $$ >\"$HOME/id\"; exec '{Tool.Capstan.FullPath}' \"$@\"");
        AddProgram(_folder, "capstan", "exec capstan \"$@\"");
        if (site is null)
            return;

        // Root's tshark ignores personal folders, so it runs as nobody. What ssh starts ends only by a broken pipe.
        Requirement.Needs(new Tool("unshare").Run("--user", "true").ExitCode == 0, "cannot make a user namespace");
        AddProgram(_home, "tshark", $"exec unshare --user '{Tool.Tshark.FullPath}' \"$@\"");
        AddProgram(_home, "ssh", $"shift; ip netns exec {site.Units.Name} \"$@\" || true");
    }

    /// <summary>The packets in the captures that commands have written, file by file in the order of their names.</summary>
    public List<string>[] Written =>
    [
        .. Directory.GetFiles(_folder.Root, "*.pcap*").Where(static path => !ExampleFiles.All.ContainsKey(Path.GetFileName(path))).Order(StringComparer.Ordinal)
            .Select(static path => Captures.Attempt(new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete)).Lines),
    ];

    /// <summary>Checks the exit code and any output that is shown, and returns the output. An agent runs on until <see cref="StopAgents"/>.</summary>
    public string Run(Example example)
    {
        if (example.IsAgent || example.IsBroker)
        {
            Serve(example);
            return "";
        }

        int earlier = example.RunsUntilStopped ? Written.Sum(static file => file.Count) : 0;
        bool HasPackets() => new FileInfo(_home.PathOf("output")).Length > 0 || Written.Sum(static file => file.Count) > earlier;

        using SiteProcess shell = Start(example, example.IsLive ? _site!.Collector : null);
        try
        {
            if (example.RunsUntilStopped)
            {
                shell.Await(example.IsRecorder ? "sync every" : "capturing on");
                Wait.Until(example.IsRecorder ? StoreHasPackets : HasPackets, $"a packet from {example}");
                Terminate(File.ReadAllText(_home.PathOf("id")));
            }

            shell.ExpectExit(example.ExitCode);
        }
        finally
        {
            shell.Process.Kill(entireProcessTree: true);
        }

        string output = File.ReadAllText(_home.PathOf("output"));
        if (example.Output is not null)
            Assert.Equal(example.Output, output.TrimEnd());
        return output;
    }

    /// <summary>Starts a program on the other machines, which runs on until <see cref="StopAgents"/>.</summary>
    public void Serve(Example example)
    {
        SiteProcess server = Start(example, _site!.Units, takesShellsPlace: true);
        (example.IsBroker ? _brokers : _agents).Add(server);
        server.Await(example.IsBroker ? "Server is ready" : example.IsAgent ? "listening on" : "is in the fleet's roster");
    }

    public void StopAgents()
    {
        _agents.ForEach(static agent => Terminate($"{agent.Process.Id}"));
        _agents.ForEach(static agent => agent.ExpectExit(0));
    }

    public void Dispose()
    {
        _agents.ForEach(static agent => agent.Dispose());
        _brokers.ForEach(static broker => broker.Dispose());
        _folder.Dispose();
        _home.Dispose();
    }

    private static void Terminate(string id) => new Tool("sh").Run("-c", $"kill -TERM {id}").Expect(0);

    private static void AddProgram(TempFolder folder, string name, string script)
    {
        // A file that this process had open for writing could be busy in a child that another test has just forked.
        new Tool("sh").Run("-c", "printf '#!/bin/sh\\n%s\\n' \"$1\" >\"$0\" && chmod +x \"$0\"", folder.PathOf(name), script).Expect(0);
    }

    private bool StoreHasPackets() => Directory.GetDirectories(_folder.Root).Where(static folder => Path.GetFileName(folder) != "hosts")

        .SelectMany(static folder => Directory.GetFiles(folder, "*.pcapng*", SearchOption.AllDirectories))
        .Where(path => !ExampleFiles.All.ContainsKey(Path.GetRelativePath(_folder.Root, path)))
        .Any(static path => Captures.Attempt(new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete)).Lines.Count > 0);

    private SiteProcess Start(Example example, NetworkNamespace? machine, bool takesShellsPlace = false)
    {
        // A server takes the shell's place, so that its id is known. Wireshark sees no extcap program but the example's.
        string script = $"""
            export HOME='{_home.Root}' PATH='{_home.Root}':$PATH:/usr/sbin WIRESHARK_EXTCAP_DIR='{_home.Root}/none'
            unset XDG_CONFIG_HOME XDG_DATA_HOME WIRESHARK_CONFIG_DIR; set -o pipefail; mkdir -p "$WIRESHARK_EXTCAP_DIR"
            {(takesShellsPlace ? "exec" : "exec >\"$HOME/output\";")} {example.Line}
            """;
        var bash = new Tool("bash") { Folder = _folder.Root };
        Process process = machine is null ? bash.Start("-c", script) : machine.Start(bash, "-c", script);
        process.StandardInput.Close();
        return new SiteProcess(process);
    }
}
