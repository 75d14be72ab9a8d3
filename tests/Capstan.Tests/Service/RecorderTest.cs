using Capstan.Tests.Limits;
using Capstan.Tests.Live;

namespace Capstan.Tests.Service;

/// <summary>Runs recorders, and reads their stores as plain files.</summary>
public abstract class RecorderTest : LimitTest
{
    /// <summary>A namespace with both ends of a veth pair, "near" and "far".</summary>
    private protected static NetworkNamespace Linked()
    {
        var net = new NetworkNamespace();
        net.Veth(net);
        return net;
    }

    protected string[] StoredFiles(string store = "store") =>
    [
        .. Directory.GetFiles(Folder.PathOf(store), "*", SearchOption.AllDirectories)
            .Where(static path => path.EndsWith(".pcapng", StringComparison.Ordinal) || path.EndsWith(".pcapng.zst", StringComparison.Ordinal))
            .Order(StringComparer.Ordinal),
    ];

    protected List<Packet> Stored(string store = "store") => [.. StoredFiles(store).SelectMany(static path => Captures.Packets(File.ReadAllBytes(path)))];

    /// <summary>A recorder that has been given a capture on its standard input, and runs until that is closed.</summary>
    private protected SiteProcess StartOnInput(params string[] arguments)
    {
        var recorder = new SiteProcess(Command.Start(["record", "-i", "-", "--store", "store", .. arguments]));
        recorder.Process.StandardInput.BaseStream.Write(File.ReadAllBytes(Web));
        recorder.Process.StandardInput.BaseStream.Flush();
        recorder.Await("sync every");
        return recorder;
    }
}
