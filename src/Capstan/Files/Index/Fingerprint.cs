using System.Buffers.Binary;
using System.Numerics;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Files.Index;

/// <summary>What tells a file from a changed one without reading it all.</summary>
/// <param name="Length">Its size.</param>
/// <param name="Modified">When it was last written, in units of 100 ns since 1970.</param>
/// <param name="Samples">The checksum of evenly spaced parts of it.</param>
internal readonly record struct Fingerprint(long Length, long Modified, uint Samples)
{
    public const int LandingLength = 64;

    private const int SampleLength = 4096, SampleGaps = 16;

    public static Fingerprint Of(SafeFileHandle file)
    {
        long length = RandomAccess.GetLength(file);
        uint samples = 0;
        for (int sample = 0; sample <= SampleGaps; sample++)
            samples = ChecksumAt(file, (long)(Math.BigMul(Math.Max(0, length - SampleLength), sample) / SampleGaps), SampleLength, samples);
        return new Fingerprint(length, (File.GetLastWriteTimeUtc(file) - DateTime.UnixEpoch).Ticks, samples);
    }

    /// <summary>The checksum of the bytes at which a jump lands. It leaves the stream's position after them.</summary>
    public static uint OfLanding(Stream content, long offset, int length = LandingLength)
    {
        Span<byte> bytes = stackalloc byte[length];
        content.Position = offset;
        return Checksum(bytes[..content.ReadAtLeast(bytes, length, throwOnEndOfStream: false)]);
    }

    /// <summary>CRC-32C, going on from the checksum of earlier bytes.</summary>
    public static uint Checksum(ReadOnlySpan<byte> bytes, uint earlier = 0)
    {
        uint crc = ~earlier;
        for (; bytes.Length >= sizeof(ulong); bytes = bytes[sizeof(ulong)..])
            crc = BitOperations.Crc32C(crc, BinaryPrimitives.ReadUInt64LittleEndian(bytes));
        foreach (byte value in bytes)
            crc = BitOperations.Crc32C(crc, value);
        return ~crc;
    }

    private static uint ChecksumAt(SafeFileHandle file, long offset, int length, uint earlier)
    {
        Span<byte> bytes = stackalloc byte[length];
        using var range = new FileCursor(file) { Position = offset };
        return Checksum(bytes[..range.ReadAtLeast(bytes, length, throwOnEndOfStream: false)], earlier);
    }
}
