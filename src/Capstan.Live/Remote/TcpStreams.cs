using System.Net.Sockets;
using Capstan.Live.Sources;

namespace Capstan.Live.Remote;

/// <summary>PCAP-over-IP: a connection that carries an ordinary pcap or pcapng stream, with no handshake.</summary>
internal static class TcpStreams
{
    public const int DefaultPort = 57012;

    public static SourcePlan Plan(string name, RemoteUrl url, SourceContext context) => url.Name.Length == 0
        ? new(name, () => Open(name, url, context), url)
        : throw new FormatException($"'{name}' cannot name an interface; a stream is just tcp://host:port");

    private static PipeSource Open(string name, RemoteUrl url, SourceContext context)
    {
        var stream = new NetworkStream(Sockets.Connect(url.Host, url.Port), ownsSocket: true);
        try
        {
            return new PipeSource(name, stream, isFifo: false, context);
        }
        catch (IOException error)
        {
            throw error as LiveCaptureException ?? new LiveCaptureException(LiveErrorKind.Unavailable, $"{name}: {error.Message}", error);
        }
    }
}
