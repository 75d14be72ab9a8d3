using Capstan.Files.Index;
using Capstan.Reading.Indexing;

namespace Capstan.Tests.Indexing;

/// <summary>A capture on disk with an index of short stretches, which counts the bytes that its readers read.</summary>
internal sealed class IndexedFile : IDisposable
{
    private readonly TempFolder _folder = new();

    public IndexedFile(byte[] capture, IndexPlan? plan = null)
    {
        plan ??= new(StretchLength: 4096, GranuleShift: 12, KeyShare: 0.02);
        Path = _folder.Write("in", capture);
        File.SetLastWriteTimeUtc(Path, Written);
        using CaptureReader reader = Open();
        Assert.True(Record.Exception(() => CaptureIndex.Create(reader, plan)) is null or CaptureFormatException);
        BytesRead = 0;
    }

    public static DateTime Written { get; } = DateTime.UnixEpoch.AddSeconds(1_700_000_000);

    public string Path { get; }

    public string IndexPath => Path + ".capidx";

    public long BytesRead { get; private set; }

    /// <summary>A pcap file of 116-byte records, in which packet N has the time N.</summary>
    public static byte[] Steady(int packets) =>
        RandomCapture.Join([RawCapture.Little.Pcap(), .. Enumerable.Range(1, packets).Select(number => RawCapture.Little.Record((uint)number, 0, new byte[100]))]);

    /// <summary>Joined files with all that a jump could lose, at times from 0 to about 40 seconds.</summary>
    public static byte[] Awkward(Random random)
    {
        List<byte[]> parts = [];
        long time = 5_000_000;
        for (int sections = random.Next(1, 4); sections > 0; sections--)
        {
            var raw = new RawCapture(random.Next(2) == 0);
            (bool isPcap, int interfaces, int untimed) = (random.Next(3) == 0, 1, random.Next(3) == 0 ? 3000 : 0);
            parts.Add(isPcap ? raw.Pcap() : [.. raw.Section(major: random.Next(12) == 0 ? 2 : 1), .. raw.Interface()]);
            for (int count = random.Next(12_000); count > 0; count--)
            {
                long ticks = random.Next(6000) == 0 ? random.Next(40_000_000) : time += 1000;
                byte[] data = [.. raw.U32(count), .. new byte[random.Next(9000) == 0 ? 40_000 : random.Next(150)]];
                parts.Add(isPcap ? raw.Record((uint)(ticks / 1_000_000), (uint)(ticks % 1_000_000), data) : random.Next(12_000) switch
                {
                    0 => raw.Secrets(data),
                    1 => raw.Block(4, [.. raw.Option(1, [10, 0, 0, 1, .. "host\0"u8]), 0, 0, 0, 0]),
                    2 => raw.Block(5, [.. raw.U32(random.Next(3)), .. raw.U64(0)]),
                    3 => raw.Interface(options: raw.Option(14, raw.U64(-interfaces++))),
                    4 => raw.Simple(data),
                    _ => untimed-- > 0 ? raw.Simple(data) : raw.Enhanced(ticks, data, random.Next(interfaces)),
                });
            }
        }

        return RandomCapture.Join(parts);
    }

    public CaptureReader Open(CaptureReaderOptions? options = null) => CaptureReader.Open(new CountingFile(this), options);

    /// <summary>Hands the index over, and reads a few bytes at a time, so that even a short capture has many places to jump from.</summary>
    public T ReadInSips<T>(bool useIndex, Func<CaptureReader, T> read)
    {
        using var file = new CountingFile(this) { LongestRead = useIndex ? 300 : int.MaxValue };
        using IndexFile? index = IndexFile.Open(Path, file.SafeFileHandle);
        using var reader = CaptureReader.Open(file, new() { Index = index, UseIndex = useIndex });
        return read(reader);
    }

    public void Dispose() => _folder.Dispose();

    private sealed class CountingFile(IndexedFile owner) : FileStream(owner.Path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0)
    {
        public int LongestRead { get; init; } = int.MaxValue;

        public override int Read(Span<byte> buffer)
        {
            int count = base.Read(buffer[..Math.Min(buffer.Length, LongestRead)]);
            owner.BytesRead += count;
            return count;
        }
    }
}
