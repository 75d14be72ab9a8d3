namespace Capstan.Files.Compression;

/// <summary>Passes over the frames of user data that zstd and lz4 share, which the lz4 library takes for damage.</summary>
internal static class SkippableFrames
{
    private const int MagicLength = 4;
    private const int HeaderLength = 8;

    public static bool IsMagic(ReadOnlySpan<byte> start) => start is [>= 0x50 and <= 0x5F, 0x2A, 0x4D, 0x18, ..];

    /// <summary>Skips those that are next. Without <paramref name="isAsync"/> it reads synchronously, and is complete when it returns.</summary>
    public static async Task SkipAsync(SourceStream source, bool isAsync, CancellationToken cancellationToken)
    {
        ValueTask<int> Fill(Memory<byte> bytes, bool mustFill) => isAsync
            ? source.ReadAtLeastAsync(bytes, bytes.Length, mustFill, cancellationToken)
            : new(source.ReadAtLeast(bytes.Span, bytes.Length, mustFill));

        while (true)
        {
            if (source.Pending.Length < MagicLength)
            {
                byte[] magic = new byte[MagicLength];
                int count = await Fill(magic, mustFill: false).ConfigureAwait(false);
                source.PutBack(magic.AsMemory(0, count));
            }

            if (!IsMagic(source.Pending))
                return;
            byte[] scratch = new byte[4096];
            await Fill(scratch.AsMemory(0, HeaderLength), mustFill: true).ConfigureAwait(false);
            for (long left = ByteOrder.LittleEndian.ReadUInt32(scratch, MagicLength); left > 0; left -= scratch.Length)
                await Fill(scratch.AsMemory(0, (int)Math.Min(left, scratch.Length)), mustFill: true).ConfigureAwait(false);
        }
    }
}
