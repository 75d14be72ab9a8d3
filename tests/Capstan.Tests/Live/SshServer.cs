using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Capstan.Tests.Live;

/// <summary>
/// A real sshd at 10.9.0.2, at the far end of a veth pair. Its keys, its user and the client's configuration are in the test's folder, and its
/// sessions find only the capture programs that the test chose.
/// </summary>
internal sealed class SshServer : IDisposable
{
    public const string Url = "ssh://tester@remote";

    private readonly TempFolder _folder;
    private readonly Process _daemon;

    public SshServer(TempFolder folder, string shell, params string[] tools)
    {
        _folder = folder;
        (string daemon, string client) = (new Tool("sshd").FullPath, new Tool("ssh").FullPath);
        Directory.CreateDirectory(folder.PathOf("local"));
        Directory.CreateDirectory(folder.PathOf("remote"));
        foreach (string tool in (string[])["sh", "sleep", "uname", .. tools])
            File.CreateSymbolicLink(folder.PathOf($"remote/{tool}"), (tool == "capstan" ? Tool.Capstan : new Tool(tool)).FullPath);

        new Tool("ssh-keygen").Run("-q", "-t", "ed25519", "-N", "", "-f", folder.PathOf("key")).Expect(0);
        Write("known", $"10.9.0.2 {File.ReadAllText(folder.PathOf("key.pub"))}");
        Write("passwd",
            $"tester:*:0:0::{folder.Root}:{new Tool(shell).FullPath}\nsshd:*:65534:65534::/run/sshd:/bin/false\n{File.ReadAllText("/etc/passwd")}");
        Write("ssh_config", $"""
            Host remote
            HostName 10.9.0.2
            IdentityFile {folder.PathOf("key")}
            IdentityAgent none
            UserKnownHostsFile {folder.PathOf("known")}
            KexAlgorithms curve25519-sha256
            RequestTTY force
            """);
        Write("sshd_config", $"""
            ListenAddress 10.9.0.2
            HostKey {folder.PathOf("key")}
            AuthorizedKeysFile {folder.PathOf("key.pub")}
            StrictModes no
            PidFile none
            SetEnv PATH={folder.PathOf("remote")} DOTNET_ROOT={Path.GetFullPath("../../..", RuntimeEnvironment.GetRuntimeDirectory())}
            """);
        Script("local/ssh", $"exec {client} -F {folder.PathOf("ssh_config")} \"$@\"");

        Net = new();
        Net.Near.Ip("address add 10.9.0.1/24 dev near");
        Net.Far.Ip("address add 10.9.0.2/24 dev far");

        // "ip netns exec" gives the server mounts of its own.
        const string Start =
            "mount --bind passwd /etc/passwd && mount -t tmpfs -o mode=755 none /run && mkdir /run/sshd && exec \"$0\" -D -E sshd.log -f \"$PWD/sshd_config\"";
        _daemon = Net.Far.Start(new Tool("sh") { Folder = folder.Root }, "-c", Start, daemon);
        Wait.Until(() => _daemon.HasExited || Net.Far.Run(new Tool("ss"), "-Hltn").Lines.Length > 0, "sshd");
        if (_daemon.HasExited)
            Assert.Fail(_daemon.StandardError.ReadToEnd());
    }

    public VethFixture Net { get; }

    /// <summary>Whether anything but the server itself runs on its machine.</summary>
    public bool HasSessions => new Tool("ip").Run("netns", "pids", Net.Far.Name).Lines.Length > 1;

    public void Script(string name, string text)
    {
        Write(name, $"#!/bin/sh\n{text}\n");
        new Tool("chmod").Run("+x", _folder.PathOf(name)).Expect(0);
    }

    /// <summary>Starts the command on the near machine, in a process group of its own.</summary>
    public RunningCommand Start(params string[] arguments) => new(Net.Near.Start(
        new Tool("setsid") { Folder = _folder.Root },
        ["env", $"PATH={_folder.PathOf("local")}:{Environment.GetEnvironmentVariable("PATH")}", Tool.Capstan.FullPath, .. arguments]));

    public void Dispose()
    {
        _daemon.Kill(entireProcessTree: true);
        _daemon.Dispose();
        Net.Dispose();
    }

    private void Write(string name, string text) => File.WriteAllText(_folder.PathOf(name), text + "\n");
}
