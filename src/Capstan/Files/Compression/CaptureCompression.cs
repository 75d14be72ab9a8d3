namespace Capstan;

/// <summary>How a whole capture file is compressed.</summary>
public enum CaptureCompression
{
    /// <summary>Not at all.</summary>
    None,

    /// <summary>gzip (<c>.gz</c>).</summary>
    Gzip,

    /// <summary>Zstandard (<c>.zst</c>).</summary>
    Zstd,

    /// <summary>The LZ4 frame format (<c>.lz4</c>).</summary>
    Lz4,
}
