using Capstan.Integrity.Conformance;

namespace Capstan;

// What it takes to read the file that a store's recorder is writing.
public sealed partial class CaptureReader
{
    /// <summary>Starts a comment in the header of each file of a store.</summary>
    internal const string StoreMark = "capstan-store/1";

    /// <summary>Whether what seems to be damage is a write that has begun since the file was opened. All that the file had then was read.</summary>
    private bool HasMetRecorder(CaptureFormatException error) =>
        (error.Kind == CaptureErrorKind.Truncated || error.Rule == Rules.Compression) && BytesRead >= Length && _stream is FileStream && _stream.Length - _origin > Length
        && Section is { } section && section.Options.Comments.Any(static comment => comment.StartsWith(StoreMark, StringComparison.Ordinal));
}
