using Capstan.Files.Compression;

namespace Capstan.Fuzz.Targets;

/// <summary>What holds for a file of either format: every way of reading agrees, and what was read can be written and read again.</summary>
internal abstract class ReaderTarget : FuzzTarget
{
    protected override void Run(byte[] input)
    {
        if (Compressors.FromMagic(input) != CaptureCompression.None)
        {
            ReadSome(() => CaptureReader.Open(new MemoryStream(input), new() { MaxRecordLength = 1 << 20 }));
            return;
        }

        (List<string> lines, CaptureFormatException? error) = Captures.Attempt(input);
        (List<string> piped, CaptureFormatException? pipeError) = Captures.AttemptAsync(new FakePipe(input.Chunk(7 + (input.Length % 90)))).GetAwaiter().GetResult();
        Assert.Equal(lines, piped);
        Assert.Equal(error?.Offset, pipeError?.Offset);
        if (error?.Offset == 0)
            return;

        CheckStrictly(input, lines);

        // What precedes the damage is a capture of its own.
        byte[] sound = input[..(int)(error?.Offset ?? input.Length)];
        Assert.Equal(lines.Count, Captures.Summarize(sound).PacketCount);
        CheckSound(sound, lines);
    }

    /// <summary>Checks a file that has no damage, and whose packets are given as <see cref="Captures.Line"/> has them.</summary>
    protected abstract void CheckSound(byte[] file, List<string> lines);

    /// <summary>The writer may refuse the packets, but what it writes must have them all, with their lengths.</summary>
    protected static void CheckConversion(byte[] file, CaptureWriterOptions options)
    {
        if (Refusable(() => Captures.Rewrite(file, options)) is { } converted)
            Assert.Equal(Lengths(file), Lengths(converted));

        static string Lengths(byte[] file) => string.Join(' ', Captures.Packets(file).Select(static packet => $"{packet.CapturedLength}/{packet.OriginalLength}"));
    }

    /// <summary>Null if the format cannot hold the packets.</summary>
    protected static byte[]? Refusable(Func<byte[]> write)
    {
        try
        {
            return write();
        }
        catch (NotSupportedException)
        {
            return null;
        }
    }

    /// <summary>Compressed data can grow without bound, so only its start is read.</summary>
    private static void ReadSome(Func<CaptureReader> open)
    {
        try
        {
            using CaptureReader reader = open();
            for (int batches = 0; batches < 8 && reader.ReadBatch() is not null;)
                batches++;
        }
        catch (CaptureFormatException damage)
        {
            Assert.NotEmpty(damage.Reason);
        }
    }

    private static void CheckStrictly(byte[] file, List<string> lines)
    {
        CheckReport report = CaptureChecker.Check(new MemoryStream(file));
        (List<string> strict, CaptureFormatException? breach) = Captures.Attempt(new MemoryStream(file), new() { Strict = true });
        Assert.Equal(lines.Count, report.PacketCount);
        Assert.Equal(lines.Take(strict.Count), strict);
        Assert.True(breach is null ? !report.HasErrors : report.Findings.Count > 0, $"strict reading and the check disagree: {breach?.Message}");
    }
}
