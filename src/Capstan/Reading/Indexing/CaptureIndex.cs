using Capstan.Files;
using Capstan.Files.Index;
using Capstan.Reading.Indexing;
using Microsoft.Win32.SafeHandles;

namespace Capstan;

/// <summary>Makes the side file with which <see cref="PacketSelector"/> and a reader's seeks jump over packets. Readers find it by themselves.</summary>
/// <remarks>It lists packets by number, time, address, port and protocol.</remarks>
public static class CaptureIndex
{
    /// <summary>Where the index of a capture is kept: its path with <c>.capidx</c> added.</summary>
    public static string PathFor(string capturePath) => IndexFormat.PathFor(capturePath ?? throw new ArgumentNullException(nameof(capturePath)));

    /// <summary>Reads a capture file from its start and writes its index, which replaces an older one once it is complete.</summary>
    /// <exception cref="NotSupportedException">The capture is compressed, is followed, or is not a file.</exception>
    /// <exception cref="CaptureFormatException">The capture is damaged. The index is written, and covers what comes before the damage.</exception>
    /// <exception cref="IOException">The capture changed meanwhile, or the index cannot be written.</exception>
    public static void Create(CaptureReader reader)
    {
        ArgumentNullException.ThrowIfNull(reader);
        Create(reader, IndexPlan.For(reader.Length.GetValueOrDefault()));
    }

    internal static void Create(CaptureReader reader, IndexPlan plan, PacketPipeline? pipeline = null)
    {
        if (reader.Compression != CaptureCompression.None)
            throw new NotSupportedException("a compressed file cannot be indexed, as it can only be read from its start; decompress it first");
        FileStream capture = reader.IndexableFile ?? throw new NotSupportedException("a pipe or stream cannot be indexed; save the capture to a file first");
        string path = PathFor(capture.Name);
        if (new FileInfo(path).LinkTarget is not null)
            throw new IOException($"{Path.GetFileName(path)} is a link, and writing the index would replace the file behind it");

        SafeFileHandle file = capture.SafeFileHandle;
        WaitForNextClockTick(file);
        var before = Fingerprint.Of(file);
        var builder = new IndexBuilder(plan);
        reader.Rewind();
        try
        {
            foreach ((PacketBatch batch, BatchKeys keys) in (pipeline ?? new()).Map(reader, builder.CreatePart, static (batch, part) => part.Measure(batch)))
                builder.Add(batch, keys);
        }
        catch (CaptureFormatException)
        {
            Finish();
            throw;
        }

        Finish();

        void Finish()
        {
            using var content = new FileCursor(file);
            byte[] index = builder.Encode(before, before.Length, content);
            if (Fingerprint.Of(file) != before)
                throw new IOException("it changed while it was being indexed");
            OutputFile.Open(path, inPlace: false, appends: false).CommitWith(index);
            reader.ForgetIndex();
        }
    }

    /// <summary>A change within the same tick of the file system's clock would leave the file's time as it is, and go unnoticed.</summary>
    private static void WaitForNextClockTick(SafeFileHandle file)
    {
        DateTime modified = File.GetLastWriteTimeUtc(file);
        var tick = TimeSpan.FromMilliseconds(modified.Ticks % TimeSpan.TicksPerSecond == 0 ? 2000 : 20);
        TimeSpan age = DateTime.UtcNow - modified;
        if (age.Duration() < tick)
            Thread.Sleep(tick - age);
    }
}
