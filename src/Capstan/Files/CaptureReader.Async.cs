using System.Runtime.CompilerServices;
using Capstan.Files;
using Capstan.PcapNg;

namespace Capstan;

public sealed partial class CaptureReader
{
    /// <inheritdoc cref="Open(string, CaptureReaderOptions?)"/>
    public static Task<CaptureReader> OpenAsync(string path, CaptureReaderOptions? options = null, CancellationToken cancellationToken = default) =>
        OpenAsync(InputFile.Open(path), (options ?? new()) with { LeaveOpen = false }, cancellationToken);

    /// <inheritdoc cref="Open(Stream, CaptureReaderOptions?)"/>
    public static async Task<CaptureReader> OpenAsync(Stream stream, CaptureReaderOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(stream);
        var reader = new CaptureReader(stream, options ?? new());
        try
        {
            return reader.Started(await reader.ReadBatchAsync(cancellationToken).ConfigureAwait(false));
        }
        catch
        {
            await reader.DisposeAsync().ConfigureAwait(false);
            throw;
        }
    }

    /// <inheritdoc cref="ReadBatch"/>
    public async ValueTask<PacketBatch?> ReadBatchAsync(CancellationToken cancellationToken = default)
    {
        cancellationToken.ThrowIfCancellationRequested();
        PacketBatch? batch;
        while (!TryParse(out batch))
        {
            try
            {
                Filled(await _content.ReadAsync(_input.MakeRoom(_parser.Needed), cancellationToken).ConfigureAwait(false));
            }
            catch (Exception error) when (IsCompressionDamage(error))
            {
                FailCompression(error);
            }
        }

        return batch;
    }

    /// <summary>Enumerates copies of the packets not yet read, each once. <see cref="ReadPacketsAsync"/> can be enumerated again.</summary>
    public async IAsyncEnumerable<Packet> ReadAllAsync([EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        while (await ReadBatchAsync(cancellationToken).ConfigureAwait(false) is { } batch)
        {
            for (_next = 0; _next < batch.HeldCount;)
                yield return batch[_next++].ToPacket();
        }
    }

    /// <inheritdoc cref="ReadBlocks"/>
    public async IAsyncEnumerable<PcapNgBlock> ReadBlocksAsync([EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        while (await ReadBatchAsync(cancellationToken).ConfigureAwait(false) is { } batch)
        {
            foreach (PcapNgBlock block in BlocksOf(batch))
                yield return block;
        }
    }

    /// <inheritdoc cref="Dispose"/>
    public async ValueTask DisposeAsync()
    {
        _content.Dispose();
        if (!_options.LeaveOpen)
            await _stream.DisposeAsync().ConfigureAwait(false);
        Dispose();
    }
}
