using Capstan.Files.Index;

namespace Capstan;

/// <summary>How a <see cref="CaptureReader"/> reads.</summary>
public sealed record CaptureReaderOptions
{
    /// <summary>Wait for more at the end of a seekable file, as <c>tail -f</c> does, until cancelled. A pipe still ends when it is closed.</summary>
    public bool Follow { get; init; }

    /// <summary>Ends reading with an <see cref="OperationCanceledException"/>. This is how synchronous following stops.</summary>
    public CancellationToken CancellationToken { get; init; }

    /// <summary>Leave a stream that was passed in open when the reader is disposed.</summary>
    public bool LeaveOpen { get; init; }

    /// <summary>Jump with the file's <see cref="CaptureIndex"/>, if it has one, when selecting or seeking. The default is true.</summary>
    public bool UseIndex { get; init; } = true;

    /// <summary>Treat a breach of anything that the format requires as damage, even one that readers tolerate, such as padding that is not zero. No index is used.</summary>
    public bool Strict { get; init; }

    /// <summary>Called for each warning as it arises. <see cref="CaptureReader.Warnings"/> has them too.</summary>
    public Action<CaptureWarning>? OnWarning { get; init; }

    /// <summary>The longest pcap record or pcapng block, up to 1 GiB. The default is a little over 128 MiB, as in Wireshark.</summary>
    public int MaxRecordLength
    {
        get;
        init => field = value is >= 64 and <= 1 << 30 ? value : throw new ArgumentOutOfRangeException(nameof(value), "The limit must be from 64 bytes to 1 GiB.");
    } = 134_348_832;

    /// <summary>The most interfaces in one section. The default is 65,536.</summary>
    public int MaxInterfaces { get; init; } = 65_536;

    /// <summary>Whether the stream is being captured as it is read, so that nothing may wait for later packets.</summary>
    internal bool IsLive { get; init; }

    /// <summary>The length of a record's header in each pcap file of the stream, in turn, where its maker knows. Too few records may be left to tell.</summary>
    internal Queue<int>? PcapLayouts { get; init; }

    /// <summary>The index of the stream, which can be any that seeks. The caller disposes it, after the reader.</summary>
    internal IndexFile? Index { get; init; }
}
