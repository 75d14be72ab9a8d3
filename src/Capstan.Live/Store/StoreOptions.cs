namespace Capstan.Live;

/// <summary>How a <see cref="CaptureStore"/> is recorded. Limits are kept by deleting the oldest files.</summary>
public sealed record StoreOptions
{
    private const int MaxNameLength = 255;

    /// <summary>The host that the store is the record of, as answers name it. If unset, the name that the store has, or else this machine's.</summary>
    public string? Name
    {
        get;
        init => field = value is null || (value.Length is > 0 and <= MaxNameLength && value == value.Trim() && !value.Any(char.IsControl))
            ? value
            : throw new ArgumentOutOfRangeException(nameof(value), $"A name has 1 to {MaxNameLength} characters, none of them control characters.");
    }

    /// <summary>The most bytes that the store's files may take, from 256 KiB up.</summary>
    public long? MaxSize { get; init => field = Within(value, 256 << 10, long.MaxValue, "The size limit must be at least 256 KiB."); }

    /// <summary>A file is deleted when its last packet is older than this. Where only files are taken in, that counts from their newest packets.</summary>
    public TimeSpan? MaxAge { get; init => field = Positive(value); }

    /// <summary>The bytes to leave free on the disk. If unset, 5% of it, and at most 1 GiB.</summary>
    public long? MinFree { get; init => field = Within(value, 0, long.MaxValue / 2, "The free space cannot be negative."); }

    /// <summary>Keep only the packets that start within so many bytes of their conversation, and count the rest.</summary>
    public long? Cutoff { get; init => field = Within(value, 1, long.MaxValue, "The cut-off must be at least 1 byte."); }

    /// <summary>If set, the conversations of <see cref="Cutoff"/> are those inside these tunnels.</summary>
    public TunnelPorts? CutoffTunnels { get; init; }

    /// <summary>How new files are compressed. That is done in pieces, so a query unpacks only what it needs.</summary>
    public CaptureCompression Compression { get; init => field = Enum.IsDefined(value) ? value : throw new ArgumentOutOfRangeException(nameof(value)); }

    /// <summary>The length of a file before compression, from 4 KiB to 1 GiB. If unset, a sixteenth of the store's room, and at most 128 MiB.</summary>
    public long? FileSize { get; init => field = Within(value, 4 << 10, 1 << 30, "A file's size must be from 4 KiB to 1 GiB."); }

    /// <summary>The longest time in a file. If unset, an eighth of <see cref="MaxAge"/>, and at most 10 minutes.</summary>
    public TimeSpan? FileDuration { get; init => field = Positive(value); }

    /// <summary>How often what was written is put on the disk, which bounds what a power cut loses. The default is 5 seconds.</summary>
    public TimeSpan SyncInterval { get; init => field = Positive(value).GetValueOrDefault(); } = TimeSpan.FromSeconds(5);

    /// <summary>Called for each warning, such as a gap or a full disk. It can be called on any thread, but on one at a time.</summary>
    public Action<CaptureWarning>? OnWarning { get; init; }

    /// <summary>Called in the same way with a line for the log, when a file is mended or deleted.</summary>
    public Action<string>? OnEvent { get; init; }

    internal TimeProvider Time { get; init; } = TimeProvider.System;

    private static long? Within(long? value, long least, long most, string rule) =>
        value < least || value > most ? throw new ArgumentOutOfRangeException(nameof(value), rule) : value;

    private static TimeSpan? Positive(TimeSpan? value) => value <= TimeSpan.Zero ? throw new ArgumentOutOfRangeException(nameof(value), "The time must be above 0.") : value;
}
