using System.Runtime.CompilerServices;

namespace Capstan.Decoding.Names;

/// <summary>Finds names in what one side of a flow sends. There is an instance only while a message is incomplete.</summary>
internal abstract class NameScanner
{
    protected const int Overhead = 96;

    private const ushort Dns = 53, MulticastDns = 5353, Llmnr = 5355, Ssdp = 1900;

    /// <summary>About how much memory it holds.</summary>
    public abstract int HeldBytes { get; }

    /// <summary>A quick test, on any thread, of whether <see cref="Scan"/> could find or start anything in this payload when there is no scanner.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool MayStart(bool isTcp, ushort sourcePort, ushort destinationPort, ReadOnlySpan<byte> payload)
    {
        if (IsDns(sourcePort) || IsDns(destinationPort))
            return true;
        return isTcp ? StreamScanner.MayStart(payload) : destinationPort == Ssdp || IsDtls(payload) || QuicInitial.VersionOf(payload) is not null;
    }

    /// <summary>Takes the next bytes of a TCP stream, or a UDP datagram, which can be cut. After a gap, the caller drops the scanner.</summary>
    public static void Scan(ref NameScanner? scanner, bool isTcp, ushort sourcePort, ushort destinationPort, ReadOnlySpan<byte> payload, ref FoundNames? found)
    {
        bool isDns = IsDns(sourcePort) || IsDns(destinationPort);
        if (isTcp)
        {
            scanner = StreamScanner.Scan(scanner as StreamScanner, isDns, payload, ref found);
            return;
        }

        if (QuicInitial.VersionOf(payload) is not null)
            scanner = QuicScanner.Scan(scanner as QuicScanner, payload, ref found);
        if (IsDtls(payload) && TlsClientHello.TryParse(payload, out TlsClientHello hello))
            hello.AddTo(ref found);
        else if (isDns && DnsMessage.TryParse(payload, out DnsMessage message))
            message.AddTo(ref found);
        else if (destinationPort == Ssdp && HttpRequestHead.TryParse(payload, out HttpRequestHead head) && head.Host is { } host)
            (found ??= new()).AddName(host);
    }

    /// <summary>The names that a TCP or UDP packet has by itself, or null. It is unfinished if <see cref="Scan"/> would leave a scanner.</summary>
    public static FoundNames? FindIn(in DecodedPacket packet, out bool isUnfinished)
    {
        bool isTcp = packet.Found.Protocol == IPProtocols.Tcp;
        isUnfinished = false;
        if (!MayStart(isTcp, packet.SourcePort, packet.DestinationPort, packet.Payload))
            return null;

        FoundNames? found = null;
        if (isTcp)
        {
            isUnfinished = StreamScanner.ScanAlone(IsDns(packet.SourcePort) || IsDns(packet.DestinationPort), packet.Payload, ref found);
            return found;
        }

        NameScanner? scanner = null;
        Scan(ref scanner, isTcp, packet.SourcePort, packet.DestinationPort, packet.Payload, ref found);
        isUnfinished = scanner is not null;
        return found;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsDns(ushort port) => (port == Dns) | (port == MulticastDns) | (port == Llmnr);

    private static bool IsDtls(ReadOnlySpan<byte> payload) => payload is [TlsClientHello.HandshakeRecord, TlsClientHello.DatagramVersion, ..];
}
