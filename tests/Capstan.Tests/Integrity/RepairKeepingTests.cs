using static Capstan.Tests.Integrity.DamagedCaptures;

namespace Capstan.Tests.Integrity;

/// <summary>What a repair must keep, and what it must not.</summary>
public sealed class RepairKeepingTests
{
    private static readonly byte[] Footer = [.. "20 packets captured\n20 packets received by filter\n0 packets dropped by kernel\n"u8];

    [Theory]
    [InlineData(CaptureFormat.Pcap)]
    [InlineData(CaptureFormat.PcapNg)]
    public void RepairNeverKeepsFewerPacketsThanReading(CaptureFormat format) => Assert.All(Enumerable.Range(0, 150), seed =>
    {
        var random = new Random(seed);
        byte[] file = Generate(seed, format, count: random.Next(1, 12));
        string[] lines = Captures.Lines(file);
        byte[][] tails = [Footer, Footer[..random.Next(Footer.Length)], Noise(random, random.Next(1, 300)), new byte[random.Next(1, 300)]];
        Assert.All(tails, tail => Assert.Equal(lines, Captures.Lines(Repair([.. file, .. tail])).Take(lines.Length)));
        foreach (Damage damage in Enum.GetValues<Damage>())
        {
            byte[] damaged = Apply(damage, file, seed);

            // Reading can make false packets of a damaged header, which are no loss.
            (int read, int repaired) = (Captures.Attempt(damaged).Lines.Intersect(lines).Count(), Captures.Attempt(Repair(damaged)).Lines.Intersect(lines).Count());
            Assert.True(repaired >= read, $"{damage}: {repaired} packets instead of {read}");
        }
    });

    [Fact]
    public void MessagesBetweenRecordsCostNoPacket()
    {
        byte[] file = Generate(0, CaptureFormat.Pcap, count: 20);
        int middle = (int)Captures.Packets(file)[10].Offset;
        Assert.Equal(Captures.Lines(file), Captures.Lines(Repair([.. file[..middle], .. Footer, .. file[middle..]])));
        Assert.Equal(Captures.Lines([.. file, .. file]), Captures.Lines(Repair([.. file, .. Footer, .. file])));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void AChangedFileLosesWhatIsMarkedDoNotCopy(bool isBig)
    {
        var raw = new RawCapture(isBig);
        byte[] custom = [.. raw.U32(32_473), 1, 2, 3, 4], kept = [.. raw.Option(2989, custom), .. raw.Option(1, "note"), .. raw.Option(0, [])];
        byte[] barred = [.. raw.Option(19_372, custom), .. raw.Option(19_373, custom), .. kept], body = Body(barred, raw.Block(0x4000_0BAD, custom));
        byte[] sound = [.. raw.Section(length: body.Length, options: barred), .. body], expected = [.. raw.Section(options: kept), .. Body(kept, [])];
        Assert.Equal(sound, Repair(sound));

        List<RepairNote> notes = [];
        Assert.Equal(expected, Repair([.. sound, .. Footer], notes));
        Assert.Equal(2, notes.Count(note => note.Message.Contains("do-not-copy", StringComparison.Ordinal)));
        using CaptureReader piped = CaptureRepair.Open(new FakePipe([sound, Footer]));
        Assert.Equal(expected, Captures.Write(piped.CopyTo));

        byte[] Body(byte[] options, byte[] block) =>
            [.. raw.Interface(options: options), .. block, .. raw.Block(0xBAD, custom), .. raw.Enhanced(1, [1, 2, 3], options: options)];
    }
}
