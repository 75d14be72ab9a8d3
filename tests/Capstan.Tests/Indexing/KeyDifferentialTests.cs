using Capstan.Reading.Indexing;
using Capstan.Tests.Filtering;

namespace Capstan.Tests.Indexing;

/// <summary>A filter selects the same packets with an index as without, and the index does save reading.</summary>
public sealed class KeyDifferentialTests
{
    /// <summary>Nearly every packet has a granule of its own, so that a missing key cannot hide behind a neighbour's.</summary>
    private static readonly IndexPlan Finest = new(StretchLength: 256, GranuleShift: 4, KeyShare: 4);

    public static TheoryData<int> Seeds { get; } = [.. Enumerable.Range(0, 6 * Filters.Rounds)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void OnGeneratedTraffic(int seed)
    {
        var random = new Random(seed);
        byte[] capture = new MixedTraffic(random).Capture(1000, isHostile: seed % 2 == 1);
        bool isCoarse = seed % 3 == 2;
        IndexPlan plan = isCoarse ? new(4096, GranuleShift: 7, KeyShare: random.NextDouble() * 0.2) { KeyAllowance = 0, SegmentEntries = 3000 } : Finest;
        using var file = new IndexedFile(capture, plan);
        var filters = new KeyedFilters(random, Captures.Packets(capture));
        var tally = new Tally();
        for (int round = 0; round < 40; round++)
            tally.Compare(file, filters.Next(), filters.NextOptions(), random.Next(6) == 0 ? random.Next() : null);
        Assert.InRange(tally.Matching, 10, 40);
        Assert.InRange(tally.MatchingAndSkipping, isCoarse ? 0 : 4, 40);
    }

    [Fact]
    public void OnTheCorpus()
    {
        var random = new Random(1);
        var tally = new Tally();
        foreach (CorpusFile source in Corpus.Files.Where(static source => source.Packets > 1 && source.CapturedBytes < 60_000))
        {
            byte[] capture = Captures.Copy(File.ReadAllBytes(source.Path));
            using var file = new IndexedFile(capture, Finest);
            var filters = new KeyedFilters(random, Captures.Packets(capture).Take(100));
            for (int round = 0; round < 3 * Filters.Rounds; round++)
                tally.Compare(file, filters.Next(), filters.NextOptions());
        }

        Assert.InRange(tally.MatchingAndSkipping, 20, int.MaxValue);
    }

    /// <summary>The packets are made to pass the filter's own program, with nonsense wherever it does not look.</summary>
    [Fact]
    public void OnPacketsForgedForEveryLinkType()
    {
        var random = new Random(2);
        var filters = new KeyedFilters(random, Captures.Packets(new MixedTraffic(random).Capture(50, isHostile: false)));
        var tally = new Tally();
        LinkType[] common = [LinkType.Ethernet, LinkType.Ethernet, LinkType.Ethernet, LinkType.LinuxSll, LinkType.LinuxSll2, LinkType.Raw];
        LinkType[] linkTypes = [.. Enum.GetValues<LinkType>().Where(PacketFilter.Supports), .. random.GetItems(common, 60)];
        foreach (LinkType linkType in Enumerable.Repeat(linkTypes, Filters.Rounds).SelectMany(static each => each))
        {
            string expression = filters.Next();
            if (Filters.Attempt(() => PacketFilter.Parse(expression).Compile(linkType)).Result is not { } program)
                continue;

            IEnumerable<Sample> samples = new PacketForger(program, random).Make(100).Select(sample => sample.Cut(random.Next(3) == 0 ? random.Next(100) : 200));
            using var file = new IndexedFile(Filters.Pcap((int)linkType, samples), Finest);
            tally.Compare(file, expression, new());
            tally.Compare(file, expression, new() { Deep = true });
            tally.Compare(file, expression, new() { Inner = true });
        }

        Assert.InRange(tally.MatchingAndSkipping, 50, int.MaxValue);
    }

    [Fact]
    public void WithFiltersFromTheWholeLanguage()
    {
        var traffic = new MixedTraffic(new Random(3));
        Sample[] samples = [.. Enumerable.Range(0, 600).Select(_ => new Sample(traffic.Next()))];
        using var file = new IndexedFile(Filters.Pcap(1, samples), Finest);
        var filters = new ExpressionGenerator(3, 1, samples);
        var tally = new Tally();
        for (int round = 0; round < 150 * Filters.Rounds; round++)
            tally.Compare(file, filters.Next(), Filters.Offline with { Deep = round % 3 == 1, Inner = round % 3 == 2 });
        Assert.InRange(tally.MatchingAndSkipping, 5, int.MaxValue);
    }

    private sealed class Tally
    {
        public int Matching { get; private set; }

        public int MatchingAndSkipping { get; private set; }

        /// <summary>With a seed, there are other conditions too.</summary>
        public void Compare(IndexedFile file, string expression, PacketFilterOptions options, int? seed = null)
        {
            long parsed = 0;
            (List<long> expected, string expectedRemarks) = file.ReadInSips(useIndex: false, Select);
            long whole = parsed;
            (List<long> found, string remarks) = file.ReadInSips(useIndex: true, Select);
            Assert.True(
                expected.SequenceEqual(found) && remarks == expectedRemarks,
                $"'{expression}' (deep {options.Deep}, inner {options.Inner}) loses {string.Join(' ', expected.Except(found))}"
                + $" and gains {string.Join(' ', found.Except(expected))}; {remarks}; {expectedRemarks}");
            Matching += found.Count > 0 ? 1 : 0;
            MatchingAndSkipping += found.Count > 0 && seed is null && parsed - whole < 0.8 * whole ? 1 : 0;

            (List<long>, string) Select(CaptureReader reader)
            {
                (List<long> numbers, List<string> remarks) = ([], []);
                Exception? error = Record.Exception(() =>
                {
                    PacketSelector selector = CreateSelector(PacketFilter.Parse(expression, options), seed);
                    foreach (PacketBatch batch in selector.Read(reader))
                    {
                        parsed += batch.Source.End.Value - batch.Source.Start.Value;
                        remarks.AddRange(batch.Blocks.Select(static block => $"{block.Offset}"));
                        foreach (PacketView packet in batch)
                            numbers.Add(packet.Number);
                    }

                    remarks.AddRange(selector.Warnings.Concat(reader.Warnings).Select(static warning => warning.Message));
                });
                Assert.True(error is null or FilterException, $"{error}");
                return (numbers, $"{string.Join(' ', remarks)} {error?.Message}");
            }
        }

        private static PacketSelector CreateSelector(PacketFilter filter, int? seed) => (seed % 4) switch
        {
            null => new() { Filter = filter },
            0 => new() { Filter = filter, Limit = seed % 7 },
            1 => new() { Filter = filter, Ranges = [new(1 + (seed.GetValueOrDefault() % 300), 400), new(600, 600 + (seed.GetValueOrDefault() % 300))] },
            2 => new() { Filter = filter, From = TimeBound.Parse("+0.02s"), To = TimeBound.Parse("+0.07s") },
            _ => new() { Filter = filter, From = TimeBound.Parse("@5") },
        };
    }
}
