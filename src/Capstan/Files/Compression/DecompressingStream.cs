using System.IO.Compression;
using K4os.Compression.LZ4.Streams;

namespace Capstan.Files.Compression;

/// <summary>
/// Reads every member or frame of a compressed stream. A cut throws <see cref="EndOfStreamException"/> and other damage
/// <see cref="InvalidDataException"/>, whatever each library does by itself.
/// </summary>
/// <param name="source">The compressed bytes.</param>
/// <param name="compression">What the first bytes suggest.</param>
/// <param name="onCorrected">Told if the data turns out to be lz4, whose skippable frames are the same as zstd's.</param>
internal sealed class DecompressingStream(SourceStream source, CaptureCompression compression, Action<CaptureCompression>? onCorrected = null) : ReadOnlyStream
{
    private Stream? _decoder;

    private string Name => compression.ToString().ToLowerInvariant();

    public override int Read(Span<byte> buffer)
    {
        try
        {
            _decoder ??= StartAsync(isAsync: false, default).GetAwaiter().GetResult();
            int count;
            while ((count = _decoder.Read(buffer)) == 0 && !IsFinished())
                SkippableFrames.SkipAsync(source, isAsync: false, default).GetAwaiter().GetResult();

            return count;
        }
        catch (Exception error) when (IsDecoderError(error))
        {
            throw Translate(error);
        }
    }

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        try
        {
            _decoder ??= await StartAsync(isAsync: true, cancellationToken).ConfigureAwait(false);
            int count;
            while ((count = await _decoder.ReadAsync(buffer, cancellationToken).ConfigureAwait(false)) == 0 && !IsFinished())
                await SkippableFrames.SkipAsync(source, isAsync: true, cancellationToken).ConfigureAwait(false);

            return count;
        }
        catch (Exception error) when (IsDecoderError(error))
        {
            throw Translate(error);
        }
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing)
            _decoder?.Dispose();
        base.Dispose(disposing);
    }

    // The lz4 library reports bad data with whatever exception its decoding runs into.
    private static bool IsDecoderError(Exception error) =>
        error is EndOfStreamException or InvalidDataException or ZstdSharp.ZstdException or ArgumentException or NotImplementedException
            or (InvalidOperationException and not ObjectDisposedException);

    private async Task<Stream> StartAsync(bool isAsync, CancellationToken cancellationToken)
    {
        if (compression == CaptureCompression.Zstd)
        {
            await SkippableFrames.SkipAsync(source, isAsync, cancellationToken).ConfigureAwait(false);
            if (Compressors.FromMagic(source.Pending) == CaptureCompression.Lz4)
            {
                compression = CaptureCompression.Lz4;
                onCorrected?.Invoke(compression);
            }
        }

        return compression switch
        {
            CaptureCompression.Gzip => new GZipStream(source, CompressionMode.Decompress, leaveOpen: true),
            CaptureCompression.Lz4 => LZ4Stream.Decode(source, leaveOpen: true, interactive: true),
            _ => new ZstdSharp.DecompressionStream(source, checkEndOfStream: true, leaveOpen: true),
        };
    }

    private Exception Translate(Exception error) => error switch
    {
        EndOfStreamException => new EndOfStreamException($"the {Name} data is cut short", error),
        ZstdSharp.ZstdException { Code: ZstdSharp.Unsafe.ZSTD_ErrorCode.ZSTD_error_frameParameter_windowTooLarge } =>
            new InvalidDataException("the zstd data needs a window over the limit of 128 MiB; decompress it with 'zstd -d --long=31'", error),
        _ => new InvalidDataException($"the {Name} data is damaged near byte {source.BytesRead} of the compressed file", error),
    };

    /// <summary>Decides what it means that the decoder gave nothing. False only between lz4 frames.</summary>
    private bool IsFinished()
    {
        // The lz4 decoder pauses after each frame. The gzip one stops early only at bytes that start no member.
        if (compression == CaptureCompression.Lz4)
            return source.HasEnded;
        if (!source.HasEnded)
            throw new InvalidDataException();
        if (compression == CaptureCompression.Gzip && !EndsBetweenMembers())
            throw new EndOfStreamException();
        return true;
    }

    // GZipStream ends quietly on a cut, unless a process-wide switch is set, which a library must not touch.
    // So feed it one more member: that decodes to exactly its content only if the real ones were whole.
    private bool EndsBetweenMembers()
    {
        ReadOnlySpan<byte> content = "end of capture"u8;
        using var member = new MemoryStream();
        using (var encoder = new GZipStream(member, CompressionLevel.NoCompression))
            encoder.Write(content);
        source.PutBack(member.ToArray());

        Span<byte> decoded = stackalloc byte[64];
        try
        {
            return decoded[.._decoder!.ReadAtLeast(decoded, decoded.Length, throwOnEndOfStream: false)].SequenceEqual(content);
        }
        catch (InvalidDataException)
        {
            return false;
        }
    }
}
