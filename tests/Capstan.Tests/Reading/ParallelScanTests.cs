using System.Security.Cryptography;

namespace Capstan.Tests.Reading;

/// <summary>Reading one file on several cores gives exactly what reading it in order gives.</summary>
public sealed class ParallelScanTests
{
    private static readonly CaptureInterface Link = new(LinkType.Ethernet), Other = new(LinkType.Raw);

    public static TheoryData<int> Seeds { get; } = [.. Enumerable.Range(0, 48)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void TotalsPacketsAndDamageAreThoseOfOneCore(int seed)
    {
        var random = new Random(seed);
        byte[] file = Make(random, asPcap: seed % 2 == 0, nestsRecords: seed % 3 == 0);
        file = (seed / 6 % 4) switch
        {
            1 => file[..^random.Next(1, 200_000)],
            2 => [.. file, .. Make(random, asPcap: random.Next(2) == 0, nestsRecords: false)],
            _ => file,
        };
        if (seed / 6 % 4 == 3)
            file.AsSpan(random.Next(file.Length / 2, file.Length - 999), 999).Fill(0xEE);

        using var folder = new TempFolder();
        string path = folder.Write("in", file);
        Assert.Equal(Summarise(path, seed, cores: 1), Summarise(path, seed, cores: 2 + (seed % 5)));
        Assert.Equal(Select(path, seed, cores: 1), Select(path, seed, cores: 2 + (seed % 5)));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void TheReaderIsWhereAPlainReadWouldLeaveIt(bool asPcap)
    {
        using var folder = new TempFolder();
        using var reader = CaptureReader.Open(folder.Write("in", Make(new Random(1), asPcap, nestsRecords: false, hasLateInterface: false)));
        (long next, int steps) = (1, 0);
        var selector = new PacketSelector { Filter = PacketFilter.Parse("len > 0") };
        foreach (PacketBatch batch in new PacketPipeline(selector) { Workers = 3, StripeLength = 2000 }.Read(reader))
        {
            Count(batch);
            if (++steps % 30 == 0 && reader.ReadBatch() is { } own)
                Count(own);
        }

        Assert.Equal(12_001, next);
        Assert.InRange(steps, 30, int.MaxValue);

        void Count(PacketBatch batch)
        {
            foreach (PacketView packet in batch)
                Assert.Equal(next++, packet.Number);
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void MostOfAPlainFileIsReadByTheOtherCores(bool asPcap)
    {
        using var folder = new TempFolder();
        using var reader = CaptureReader.Open(folder.Write("in", Make(new Random(1), asPcap, nestsRecords: false, hasLateInterface: false)));
        var pipeline = new PacketPipeline { Workers = 4, StripeLength = 20_000 };
        Assert.InRange(pipeline.Fold(reader, 0, batch => batch.IsForked ? batch.Count : 0, (total, count) => total + count), 8000, 12_000);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void AFoldSeesTrueNumbersAndTheSameBatchesOnAnyNumberOfWorkers(bool asPcap)
    {
        using var folder = new TempFolder();
        string path = folder.Write("in", Make(new Random(2), asPcap, nestsRecords: false));
        string Fold(int workers)
        {
            using var reader = CaptureReader.Open(path);
            return new PacketPipeline { Workers = workers, StripeLength = 9000 }.Fold(
                reader, "", batch => string.Concat(Enumerable.Range(0, batch.Count).Select(index => $"{batch[index].Number} ")) + "|", (total, part) => total + part);
        }

        Assert.Equal(string.Concat(Enumerable.Range(1, 12_000).Select(number => $"{number} ")), Fold(1).Replace("|", "", StringComparison.Ordinal));
        Assert.All([2, 8], workers => Assert.Equal(Fold(1), Fold(workers)));
    }

    [Fact]
    public void WhatAMapThrowsComesAfterTheResultsBeforeIt()
    {
        using var folder = new TempFolder();
        using var reader = CaptureReader.Open(folder.Write("in", Make(new Random(3), asPcap: true, nestsRecords: false)));
        long last = 0;
        long Map(PacketBatch batch) => batch.Count == 0 ? 0 : batch[0].Number < 9000 ? batch[batch.Count - 1].Number : throw new InvalidDataException($"{batch[0].Number}");
        long failed = long.Parse(
            Assert.Throws<InvalidDataException>(() => new PacketPipeline { Workers = 4, StripeLength = 9000 }.Fold(reader, 0L, Map, (_, number) => last = number)).Message,
            System.Globalization.CultureInfo.InvariantCulture);
        Assert.Equal(failed - 1, last);
    }

    [Fact]
    public void FilesAreMappedInOrder()
    {
        string[] paths = [.. Enumerable.Range(0, 500).Select(number => $"{number}")];
        Assert.Equal(paths, new PacketPipeline { Workers = 8 }.MapFiles(paths, path => path));
    }

    /// <summary>With one core, the reader reads alone.</summary>
    private static PacketPipeline Plan(PacketSelector selector, int seed, int cores) =>
        new(selector) { Workers = cores, StripeLength = seed % 7 == 0 ? 700 : 30_000, UsesStripes = cores > 1 };

    /// <summary>Every selected packet with its number, offset and block, and what a writer makes of them.</summary>
    private static string Select(string path, int seed, int cores)
    {
        var selector = new PacketSelector
        {
            Filter = seed % 5 == 1 ? null : PacketFilter.Parse(seed % 4 < 2 ? "len > 150" : "len > 1"),
            From = seed % 5 < 2 ? TimeBound.Parse("+1s") : null,
            Limit = seed % 7 == 3 ? 1500 : null,
        };
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        using var reader = CaptureReader.Open(path);
        string? damage = null;
        hash.AppendData(Captures.Write(writer => damage = Record.Exception(() =>
        {
            foreach (PacketBatch batch in Plan(selector, seed, cores).Read(reader))
            {
                for (int i = 0; i < batch.Count; i++)
                    hash.AppendData([.. BitConverter.GetBytes(batch[i].Number), .. BitConverter.GetBytes(batch[i].Offset), .. batch.GetBlock(i) is { } block ? block.Bytes : []]);
                writer.Write(batch);
            }
        })?.Message));
        return $"{selector.Selected} {Convert.ToHexString(hash.GetHashAndReset())} {damage}";
    }

    private static string Summarise(string path, int seed, int cores)
    {
        var selector = new PacketSelector { Filter = seed % 4 == 1 ? PacketFilter.Parse("len > 100") : null, From = seed % 5 == 1 ? TimeBound.Parse("+2s") : null };
        var summary = new CaptureSummary();
        using var reader = CaptureReader.Open(path);
        string? damage = Record.Exception(() => Plan(selector, seed, cores).ForEach(reader, summary.Add))?.Message;
        return $"{selector.Selected} {summary.IsInTimeOrder} {summary.SectionCount} {summary.PacketCommentCount} {damage} "
            + string.Join(' ', summary.Interfaces.Select(part => (part.PacketCount, part.CapturedBytes, part.OriginalBytes, part.FirstTime, part.LastTime)));
    }

    /// <summary>Nested records are whole runs of valid records inside packets, which must never be taken for packets.</summary>
    private static byte[] Make(Random random, bool asPcap, bool nestsRecords, bool hasLateInterface = true)
    {
        CaptureWriterOptions? options = asPcap ? Captures.AsPcap : null;
        byte[] inner = Captures.Write(writer => Enumerable.Range(0, 30).ToList().ForEach(i => writer.Write(new PacketView(Link, Timestamp.FromUnixTime(i), new byte[20]))), options)[^1000..];
        int backwards = random.Next(24_000), late = hasLateInterface && !asPcap ? random.Next(24_000) : int.MaxValue;
        return Captures.Write(
            writer =>
            {
                for (int i = 0; i < (nestsRecords ? 2000 : 12_000); i++)
                {
                    byte[] data = nestsRecords ? inner : random.GetItems<byte>([0, 1, 6, 0xFF], random.Next(1, 200));
                    writer.Write(new PacketView(i > late && i % 2 == 0 ? Other : Link, Timestamp.FromUnixTime(1_700_000_000, i == backwards ? 0 : i * 1_000_000L), data));
                }
            },
            options);
    }
}
