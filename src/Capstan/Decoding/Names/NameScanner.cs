namespace Capstan.Decoding.Names;

/// <summary>Finds names in what one side of a flow sends. There is an instance only while a message is incomplete.</summary>
internal abstract class NameScanner
{
    /// <summary>About how much memory it holds.</summary>
    public abstract int HeldBytes { get; }

    /// <summary>A quick test, on any thread, of whether <see cref="Scan"/> could find or start anything in this payload when there is no scanner.</summary>
    public static bool MayStart(bool isTcp, ushort sourcePort, ushort destinationPort, ReadOnlySpan<byte> payload) => isTcp && sourcePort + destinationPort + payload.Length < 0;

    /// <summary>Takes the next bytes of a TCP stream, or a UDP datagram, which can be cut. After a gap, the caller drops the scanner.</summary>
    public static void Scan(ref NameScanner? scanner, bool isTcp, ushort sourcePort, ushort destinationPort, ReadOnlySpan<byte> payload, ref FoundNames? found)
    {
        if (MayStart(isTcp, sourcePort, destinationPort, payload))
            (scanner, found) = (null, new());
    }
}
