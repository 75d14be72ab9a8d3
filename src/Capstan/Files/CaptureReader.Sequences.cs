using System.Runtime.CompilerServices;

namespace Capstan;

public sealed partial class CaptureReader
{
    /// <summary>The packets of a file, as copies that can be kept or queried with LINQ. Each enumeration opens the file, reads from its start and closes it.</summary>
    /// <remarks>A missing or damaged file throws during the enumeration, after the packets before the damage.</remarks>
    public static IEnumerable<Packet> ReadPackets(string path, CaptureReaderOptions? options = null)
    {
        return Read(Path.GetFullPath(path), options);

        static IEnumerable<Packet> Read(string path, CaptureReaderOptions? options)
        {
            using CaptureReader reader = Open(path, options);
            foreach (Packet packet in reader.ReadAll())
                yield return packet;
        }
    }

    /// <inheritdoc cref="ReadPackets"/>
    public static IAsyncEnumerable<Packet> ReadPacketsAsync(string path, CaptureReaderOptions? options = null, CancellationToken cancellationToken = default)
    {
        return Read(Path.GetFullPath(path), options, cancellationToken);

        static async IAsyncEnumerable<Packet> Read(string path, CaptureReaderOptions? options, [EnumeratorCancellation] CancellationToken token)
        {
            CaptureReader reader = await OpenAsync(path, options, token).ConfigureAwait(false);
            await using (reader.ConfigureAwait(false))
            {
                await foreach (Packet packet in reader.ReadAllAsync(token).ConfigureAwait(false))
                    yield return packet;
            }
        }
    }
}
