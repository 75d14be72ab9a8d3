namespace Capstan;

/// <summary>A finished file of a split or a rotation.</summary>
public sealed record CapturePiece
{
    internal CapturePiece(string path, long packetCount) => (Path, PacketCount) = (path, packetCount);

    /// <summary>Where it is.</summary>
    public string Path { get; }

    /// <summary>The packets in it.</summary>
    public long PacketCount { get; }
}

/// <summary>How the pieces of a capture are named and written.</summary>
public record SplitOptions
{
    /// <summary>How each piece is written. A warning is given once, however many pieces it applies to.</summary>
    public CaptureWriterOptions Writer { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = new();

    /// <summary>The file that is being split. No piece replaces it, and pieces in a folder are named after it instead of <c>capture</c>.</summary>
    public string? InputPath { get; init; }

    /// <summary>Called when a piece is complete and has its name.</summary>
    public Action<CapturePiece>? OnPieceWritten { get; init; }

    /// <summary>The UDP ports of the tunnels that <see cref="SplitBy.InnerConversation"/> goes into.</summary>
    public TunnelPorts TunnelPorts { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = TunnelPorts.Default;

    /// <summary>Further files that no piece replaces.</summary>
    internal IReadOnlyList<string> OtherInputs { get; init; } = [];
}

/// <summary>When a <see cref="RotatingCaptureWriter"/> starts another piece: at whichever limit comes first.</summary>
public sealed record RotationOptions : SplitOptions
{
    /// <summary>The most packets in a piece.</summary>
    public long? MaxPackets { get; init; }

    /// <summary>The most bytes in a piece, before compression. Only a piece with a single packet or block can have more.</summary>
    public long? MaxLength { get; init; }

    /// <summary>The time that a piece covers. Pieces end at its multiples on the clock of <see cref="TimeZone"/>, counted from the start of 1970.</summary>
    public TimeSpan? Interval { get; init; }

    /// <summary>The zone of those boundaries, and of the times in file names: UTC unless set.</summary>
    public TimeZoneInfo TimeZone { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = TimeZoneInfo.Utc;

    /// <summary>The most pieces to keep, with the one being written. The writer deletes the oldest of those that it wrote itself.</summary>
    public int? MaxFiles { get; init; }

    /// <summary>
    /// Whether no file is ever replaced, and numbering goes on from the highest piece of that name in the folder.
    /// If unset, <see cref="CaptureWriterOptions.WriteInPlace"/> decides.
    /// </summary>
    public bool? KeepExistingFiles { get; init; }

    /// <summary>Called before a piece ends, to write closing blocks such as statistics to the writer that it is given.</summary>
    public Action<CaptureWriter>? OnPieceEnding { get; init; }

    /// <summary>The bytes of <see cref="MaxLength"/> to keep free for what <see cref="OnPieceEnding"/> writes.</summary>
    public int ClosingLength { get; init; }

    internal Int128? IntervalNanoseconds => Interval is { } interval ? Timestamp.NanosecondsIn(interval) : null;
}
