namespace Capstan.Tests.Support;

/// <summary>A tmpfs that a test can fill, mounted on a new folder. Making one skips the test without root.</summary>
internal sealed class SmallDisk : IDisposable
{
    private static readonly Tool Mount = new("mount");

    private readonly string _folder;

    public SmallDisk(string folder, int kibibytes)
    {
        _folder = Directory.CreateDirectory(folder).FullName;
        ToolResult mounted = Mount.Run("-t", "tmpfs", "-o", $"size={kibibytes}k", "none", _folder);
        Requirement.Needs(mounted.ExitCode == 0, $"cannot mount a tmpfs: {mounted.Error}");
    }

    public void Resize(int kibibytes) => Mount.Run("-o", $"remount,size={kibibytes}k", _folder).Expect(0);

    public void Dispose() => new Tool("umount").Run("--lazy", _folder);
}
