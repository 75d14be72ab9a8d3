namespace Capstan;

/// <summary>Why a capture could not be read further.</summary>
public enum CaptureErrorKind
{
    /// <summary>The input is neither pcap nor pcapng.</summary>
    NotACapture,

    /// <summary>It ends in the middle of a header, a packet or compressed data.</summary>
    Truncated,

    /// <summary>A length, reference or checksum is wrong.</summary>
    Malformed,

    /// <summary>It needs more than a limit in <see cref="CaptureReaderOptions"/> allows.</summary>
    LimitExceeded,
}

/// <summary>A capture is damaged or is no capture. Every packet before the damage has been delivered.</summary>
public sealed class CaptureFormatException : IOException
{
    internal CaptureFormatException(CaptureErrorKind kind, string reason, long offset, long packetNumber)
        : base(kind == CaptureErrorKind.NotACapture ? reason : $"{reason} (offset {offset}{Describe(packetNumber)})")
    {
        Kind = kind;
        Reason = reason;
        Offset = offset;
        PacketNumber = packetNumber;
    }

    /// <summary>The kind of fault.</summary>
    public CaptureErrorKind Kind { get; }

    /// <summary>The message without its position.</summary>
    public string Reason { get; }

    /// <summary>Where the bad record or block starts in the uncompressed file.</summary>
    public long Offset { get; }

    /// <summary>The number of the first packet that was not delivered; 0 when reading backwards.</summary>
    public long PacketNumber { get; }

    /// <summary>The rule that is broken, where the kind does not tell.</summary>
    internal Integrity.Conformance.Rule? Rule { get; init; }

    private static string Describe(long packetNumber) => packetNumber switch
    {
        0 => "",
        1 => ", before any packet",
        _ => $", after packet {packetNumber - 1}",
    };
}
