using Capstan.Bpf;

namespace Capstan.Tests.Filtering;

public sealed class AgreementTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void EveryWayOfRunningAFilterGivesTheSameVerdicts(bool deep)
    {
        var findings = new Findings();
        int rounds = (deep ? 300 : 1000) * Filters.Rounds, telling = 0;
        for (int seed = 0; seed < rounds; seed++)
        {
            var random = new Random(seed);
            int linkType = seed % 2 == 0 ? 1 : Language.LinkTypes[random.Next(Language.LinkTypes.Length)];
            string expression = new ExpressionGenerator(seed, linkType, []).Next();
            findings.Check(expression, linkType, () =>
            {
                PacketFilter? filter = Filters.Attempt(() => PacketFilter.Parse(expression, new PacketFilterOptions { Deep = deep })).Result;
                if (filter is null || Filters.Attempt(() => filter.Compile((LinkType)linkType, optimize: false)).Result is not BpfProgram program)
                    return;

                Sample[] whole = [.. new PacketForger(program, random).Make(30)];
                Sample[] samples = [.. whole.SelectMany(sample => (Sample[])[sample, sample.Cut(random.Next(48)), sample.Cut(random.Next(20, 100))])];
                bool[] expected = Filters.Run(program, samples);
                telling += expected.Distinct().Count() - 1;

                // Only the programs of a deep filter go by the bytes alone.
                foreach ((string way, bool[] verdicts) in Filters.EveryWay(filter, Filters.Pcap(linkType, samples)).Take(deep ? 2 : int.MaxValue))
                {
                    if (!findings.Compare(expression, linkType, way, expected, verdicts, samples))
                        return;
                }
            });
        }

        findings.AssertNone();
        Assert.True(telling > rounds / 3, $"Only {telling} of {rounds} filters both matched and missed a packet.");
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void OrdinaryFramesGetTheVerdictThatTheDecodersGiveThem(bool inner)
    {
        var findings = new Findings();
        int rounds = 400 * Filters.Rounds, telling = 0;
        for (int seed = 0; seed < rounds; seed++)
        {
            var random = new Random(seed);
            int linkType = ((int[])[1, 1, 1, 113, 276, 101, 0, 108])[seed % 8];
            string expression = new ExpressionGenerator(seed, linkType, []).Next();
            findings.Check(expression, linkType, () =>
            {
                PacketFilter? filter = Filters.Attempt(() => PacketFilter.Parse(expression, new() { Deep = true, Inner = inner })).Result;
                var source = new CaptureInterface((LinkType)linkType);
                if (filter?.FindMisfit(source) is not null || filter?.CompilePrefilter(source) is not { } program)
                    return;

                // One packet at a time is always judged by the decoders, and cannot look ahead for a first fragment.
                Sample[] samples =
                [
                    .. new PacketForger(program, random).Make(40).SelectMany(sample => (Sample[])[sample, sample.Cut(random.Next(30, 100))])
                        .Where(sample => !new PacketView(source, default, sample.Data).Decode(inner).IsFragment),
                ];
                bool[] expected = [.. samples.Select(sample => filter.Matches(new PacketView(source, default, sample.Data, sample.OriginalLength)))];
                bool[] applied = new bool[samples.Length];
                Filters.Kept(filter, Filters.Pcap(linkType, samples)).ForEach(number => applied[number - 1] = true);
                telling += Math.Max(0, expected.Distinct().Count() - 1);
                findings.Compare(expression, linkType, "Apply", expected, applied, samples);
            });
        }

        findings.AssertNone();
        Assert.True(telling > rounds / 4, $"Only {telling} of {rounds} filters both matched and missed a packet.");
    }

    [Fact]
    public void VerdictsFollowTheirPacketsAcrossBatchesAndInterfaces()
    {
        RawCapture raw = RawCapture.Little;
        var random = new Random(1);
        (int Interface, int Port)[] packets = [.. Enumerable.Range(0, 10_000).Select(_ => (random.Next(2), random.Next(80, 82)))];
        byte[] file = RandomCapture.Join(
        [
            raw.Start(),
            raw.Interface(link: 101),
            .. packets.Select(packet => raw.Enhanced(0, Frame.Web(packet.Port)[(packet.Interface == 0 ? 0 : 14)..], packet.Interface)),
        ]);

        Assert.All(Filters.EveryWay(PacketFilter.Parse("tcp port 80"), file), way => Assert.Equal(packets.Select(packet => packet.Port == 80), way.Verdicts));
    }
}
