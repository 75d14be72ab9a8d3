using Capstan.Files;

namespace Capstan.Live.Agent;

/// <summary>Serves a path as a file or as a FIFO, whichever it is when a client asks. It need not exist when the agent starts.</summary>
internal sealed class PathOffer(ServedInterface served, AgentState agent) : Offer(served), IDisposable
{
    private readonly FileOffer _file = new(served, agent);
    private readonly Lazy<FifoOffer> _fifo = new(() => new FifoOffer(served, agent));

    /// <summary>A FIFO has no length, and opening it to find out more would wait for a writer. The link to an unnamed pipe leads nowhere.</summary>
    private Offer Current =>
        FilePaths.IsNamedPipe(Served.Source) || (File.Exists(Served.Source) && Resolve(Served.Source) is { Exists: false } or { Length: 0 }) ? _fifo.Value : _file;

    public static FileInfo Resolve(string path)
    {
        var file = new FileInfo(path);
        return file.LinkTarget is not null && file.ResolveLinkTarget(returnFinalTarget: true) is FileInfo target ? target : file;
    }

    public override Forwarder Open() => Current.Open();

    public override InterfaceInfo Describe() => Current.Describe();

    public void Dispose()
    {
        if (_fifo.IsValueCreated)
            _fifo.Value.Dispose();
    }
}
