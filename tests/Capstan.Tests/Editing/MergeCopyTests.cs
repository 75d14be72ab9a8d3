using System.Buffers.Binary;

namespace Capstan.Tests.Editing;

/// <summary>A merge copies short packets, and whole runs of pcap records, by quicker ways than the rest. All must give the same bytes.</summary>
public sealed class MergeCopyTests
{
    public static TheoryData<int> Seeds { get; } = [.. Enumerable.Range(0, 24)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void MergedPcapHoldsEveryRecordUnderAFreshHeader(int seed)
    {
        var random = new Random(seed);
        int inputs = random.Next(2, 10), longest = seed % 2 == 0 ? 112 : 1600;
        List<(long Time, int Input, byte[] Data)> all = [];
        List<MergeInput> sources = [];
        List<CaptureReader> readers = [];
        for (int input = 0; input < inputs; input++)
        {
            // The last input can need new headers: for a shift, the other byte order, or fractions of more than a second.
            int oddity = input == inputs - 1 ? seed / 2 % 4 : 0;
            long shift = oddity == 1 ? 7 : 0, time = 5_000_000;
            List<byte> file = [.. Words(oddity == 2, 0xA1B2C3D4, oddity == 2 ? 0x0002_0004u : 0x0004_0002u, 0, 0, 262_144, 1)];
            for (int count = random.Next(1, 2500); count > 0; count--)
            {
                time += random.Next(3);
                byte[] data = new byte[random.Next(1, random.Next(4) == 0 ? longest : 112)];
                random.NextBytes(data);
                long seconds = (time / 1_000_000) - (oddity == 3 && count % 500 == 0 ? 1 : 0);
                file.AddRange(Words(oddity == 2, (uint)seconds, (uint)(time - (seconds * 1_000_000)), (uint)data.Length, 2000));
                file.AddRange(data);
                all.Add((time + shift, input, data));
            }

            readers.Add(Captures.Open([.. file]));
            sources.Add(new MergeInput($"input {input}", readers[^1]) { Clock = new(shift * 1000) });
        }

        using var output = new MemoryStream();
        using (var merger = PacketMerger.Open(sources))
        using (var writer = CaptureWriter.Create(output, new() { Format = CaptureFormat.Pcap, ByteOrder = ByteOrder.LittleEndian }))
        {
            while (merger.ReadBatch() is { } batch)
                writer.Write(batch);
        }

        readers.ForEach(reader => reader.Dispose());
        List<byte> expected = [];
        foreach ((long time, _, byte[] data) in all.OrderBy(packet => (packet.Time, packet.Input)))
            expected.AddRange([.. Words(isBigEndian: false, (uint)(time / 1_000_000), (uint)(time % 1_000_000), (uint)data.Length, 2000), .. data]);
        Assert.Equal([.. expected], output.ToArray()[24..]);
    }

    private static byte[] Words(bool isBigEndian, params uint[] words)
    {
        byte[] bytes = new byte[words.Length * sizeof(uint)];
        for (int i = 0; i < words.Length; i++)
            BinaryPrimitives.WriteUInt32LittleEndian(bytes.AsSpan(i * sizeof(uint)), isBigEndian ? BinaryPrimitives.ReverseEndianness(words[i]) : words[i]);
        return bytes;
    }
}
