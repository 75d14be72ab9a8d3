using System.Security.Cryptography;
using Capstan.Reading.Scanning;

namespace Capstan.Tests.Files;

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
        PacketBatch plain = reader.ReadBatch()!;
        (long next, int readAhead) = (1, 0);
        foreach (PacketBatch batch in new PacketSelector { Filter = PacketFilter.Parse("len > 0") }.Read(reader, new ScanPlan(Cores: 3, StripeLength: 20_000)))
        {
            Count(batch);
            if (batch != plain && ++readAhead % 3 == 0 && reader.ReadBatch() is { } own)
                Count(own);
        }

        Assert.Equal(12_001, next);
        Assert.InRange(readAhead, 3, 100);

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
        var tally = new ForkTally();
        new PacketSelector().Scan(reader, tally, new ScanPlan(Cores: 4, StripeLength: 20_000));
        Assert.InRange(tally.Appended, 9000, 12_000);
    }

    private static ScanPlan Plan(int seed, int cores) => new(cores, seed % 7 == 0 ? 3000 : 90_000);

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
            foreach (PacketBatch batch in selector.Read(reader, Plan(seed, cores)))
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
        string? damage = Record.Exception(() => selector.Scan(reader, summary, Plan(seed, cores)))?.Message;
        return $"{selector.Selected} {summary.IsInTimeOrder} {summary.SectionCount} {summary.PacketCommentCount} {damage} "
            + string.Join(' ', summary.Interfaces.Select(part => (part.PacketCount, part.CapturedBytes, part.OriginalBytes, part.FirstTime, part.LastTime)));
    }

    /// <summary>Nested records are whole runs of valid records inside packets, which lead a guess astray.</summary>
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

    private sealed class ForkTally : ITally<ForkTally>
    {
        private long _packets;

        public long Appended { get; private set; }

        public void Add(PacketBatch batch) => _packets += batch.Count;

        public void Append(ForkTally later) => Appended += later._packets;
    }
}
