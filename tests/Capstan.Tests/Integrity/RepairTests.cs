using Xunit.Abstractions;
using static Capstan.Tests.Integrity.DamagedCaptures;

namespace Capstan.Tests.Integrity;

public sealed class RepairTests(ITestOutputHelper log)
{
    public static TheoryData<CaptureFormat> Formats => [CaptureFormat.Pcap, CaptureFormat.PcapNg];

    [Fact]
    public void SoundFilesAreUnchanged()
    {
        for (int seed = 0; seed < 200; seed++)
        {
            List<RepairNote> notes = [];
            Assert.Equal(RandomCapture.Bytes(seed), Repair(RandomCapture.Bytes(seed), notes));
            Assert.Empty(notes);
        }
    }

    [SkippableFact]
    public void TheCorpusIsUnchanged() => Assert.Empty(
        from file in Corpus.Files
        let bytes = File.ReadAllBytes(file.Path)
        let read = Captures.Attempt(bytes)
        where read.Error is null && !read.Lines.SequenceEqual(Captures.Attempt(Repair(bytes)).Lines)
        select file.Name);

    [Theory]
    [MemberData(nameof(Formats))]
    public void LostHeadersAreInferred(CaptureFormat format)
    {
        for (int seed = 0; seed < 12; seed++)
        {
            byte[] file = Generate(seed, format, seed < 8 ? LinkType.Ethernet : LinkType.Raw);
            List<RepairNote> notes = [];
            Assert.Equal(Captures.Lines(file), Captures.Lines(Repair(Apply(Damage.OverwrittenHeader, file, seed), notes)));
            Assert.Contains(notes, note => note.Kind == RepairKind.Guess);
        }
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void RecordsInsidePayloadsAreNotTaken(CaptureFormat format)
    {
        for (int seed = 0; seed < 8; seed++)
        {
            byte[] file = Generate(seed, format, payload: Generate(seed, format, seconds: 1_699_999_000, count: 5), count: 20);
            string[] lines = Captures.Lines(file);
            file.AsSpan((int)Captures.Packets(file)[10].Offset, 40).Clear();
            string[] repaired = Captures.Lines(Repair(file));
            Assert.Empty(repaired.Except(lines));
            Assert.InRange(repaired.Length, 18, 19);
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ModifiedAndIxiaPcapAreRepairedToo(bool isIxia)
    {
        for (int seed = 0; seed < 8; seed++)
        {
            // Seeds below 2 have microseconds, which is all that modified pcap holds.
            byte[] file = AsVariant(Generate(seed % (isIxia ? 4 : 2), CaptureFormat.Pcap), isIxia);
            string[] lines = Captures.Lines(file);
            Assert.Equal(Captures.Lines(Generate(seed % (isIxia ? 4 : 2), CaptureFormat.Pcap)), Captures.Lines(Repair(file)));
            foreach (Damage damage in Enum.GetValues<Damage>())
            {
                byte[] damaged = Apply(damage, file, seed);
                (int start, int end) = (damaged.AsSpan().CommonPrefixLength(file), file.Length - damaged.Reverse().ToArray().AsSpan().CommonPrefixLength([.. file.Reverse()]));
                string[] repaired = Captures.Lines(Repair(damaged));
                IEnumerable<string> untouched = Captures.Packets(file).Where(packet => packet.Offset + 24 + packet.Data.Length < start || packet.Offset > end).Select(Captures.Line);
                Assert.True(untouched.Except(repaired).Count() <= 1, $"{damage}, seed {seed}: lost packets");
                Assert.True(repaired.Except(lines).Count() <= (damage == Damage.Zeroed ? 1 : 0), $"{damage}, seed {seed}: invented packets");
            }
        }
    }

    [Fact]
    public void ASectionWithoutItsHeaderKeepsItsOwnInterfaces()
    {
        for (int seed = 0; seed < 4; seed++)
        {
            byte[] first = Generate(0, CaptureFormat.PcapNg), second = Generate(seed, CaptureFormat.PcapNg, LinkType.Raw);
            Assert.Equal(Captures.Lines([.. first, .. second]), Captures.Lines(Repair([.. first, .. new byte[16], .. second[16..]])));
        }
    }

    [Fact]
    public void AnyDamageGivesAReadableFile()
    {
        for (int seed = 0; seed < 1500; seed++)
        {
            var random = new Random(seed);
            byte[] file = [.. RandomCapture.Bytes(seed), .. RandomCapture.Bytes(seed / 3)];
            for (int round = 0; round < 3; round++)
            {
                int start = random.Next(file.Length), end = Math.Min(file.Length, start + random.Next(40));
                file = [.. file[..start], .. seed % 3 == 0 ? new byte[end - start] : Noise(random, seed % 3 == 1 ? end - start : 0), .. file[end..]];
            }

            Exception? error = Record.Exception(() =>
            {
                using CaptureReader reader = CaptureRepair.Open(new MemoryStream(file));
                while (reader.ReadBatch() is not null)
                    continue;
            });
            Assert.True(error is null or CaptureFormatException { Kind: CaptureErrorKind.NotACapture }, $"seed {seed}: {error}");
        }
    }

    [SkippableTheory]
    [MemberData(nameof(Formats))]
    public void RecoversNoFewerTrueAndNoMoreFalsePacketsThanPcapfix(CaptureFormat format)
    {
        byte[][] real = [.. Corpus.Files.Where(file => file.Packets is >= 10 and <= 500).Select(file => File.ReadAllBytes(file.Path)).Where(file => IsPlain(file, format)).Take(20)];
        byte[][] files = [.. Enumerable.Range(0, 12).Select(seed => Generate(seed, format)), .. real];
        using var folder = new TempFolder();
        var timeout = new Tool("timeout") { Folder = folder.Root };
        List<string> worse = [];
        foreach (Damage damage in Enum.GetValues<Damage>())
        {
            (int ourTrue, int ourFalse, int theirTrue, int theirFalse) = (0, 0, 0, 0);
            for (int seed = 0; seed < files.Length; seed++)
            {
                byte[] damaged = Apply(damage, files[seed], seed + (100 * (int)damage));
                File.Delete(folder.PathOf("out"));
                timeout.Run(["2", new Tool("pcapfix").FullPath, format == CaptureFormat.Pcap ? "-d" : "-n", "-k", "-o", "out", folder.Write("in", damaged)]);
                Tally(files[seed], Repair(damaged), ref ourTrue, ref ourFalse);
                Tally(files[seed], File.Exists(folder.PathOf("out")) ? File.ReadAllBytes(folder.PathOf("out")) : damaged, ref theirTrue, ref theirFalse);
            }

            string row = $"{format} {damage}, {files.Length} files: {ourTrue} true and {ourFalse} false; pcapfix {theirTrue} and {theirFalse}";
            log.WriteLine(row);
            if (ourTrue < theirTrue || ourFalse > theirFalse)
                worse.Add(row);
        }

        Assert.Empty(worse);
    }

    private static bool IsPlain(byte[] file, CaptureFormat format) =>
        (format == CaptureFormat.Pcap ? file[0] is 0xD4 or 0xA1 or 0x4D : file[0] == 0x0A) && Captures.Attempt(file).Error is null;

    /// <summary>A packet is true if the original has its time, length and bytes. The link type is left out, as pcapfix does not guess it.</summary>
    private static void Tally(byte[] original, byte[] repaired, ref int right, ref int wrong)
    {
        var left = Captures.Lines(original).CountBy(line => line.Split(' ', 2)[1]).ToDictionary();
        foreach (string key in Captures.Attempt(repaired).Lines.Select(line => line.Split(' ', 2)[1]))
        {
            if (left.GetValueOrDefault(key) > 0)
                (left[key], right) = (left[key] - 1, right + 1);
            else
                wrong++;
        }
    }
}
