using Capstan.Tests.Filtering;
using Capstan.Tests.Integrity;

namespace Capstan.Tests.Files;

/// <summary>The variants of pcap that reuse a magic, and the formats that are not read.</summary>
public sealed class PcapVariantTests
{
    private const uint Now = 1_700_000_000;
    private static readonly RawCapture Raw = RawCapture.Little;

    [SkippableTheory]
    [InlineData("nokiapcap", "Nokia")]
    [InlineData("rh6_1pcap", "Red Hat 6.1")]
    [InlineData("suse6_3pcap", "SuSE 6.3")]
    [InlineData("modpcap", "modified")]
    public void WhatEditcapWritesIsRead(string format, string variant) => Assert.All([1, 2, 20], count =>
    {
        byte[] plain = DamagedCaptures.Generate(0, CaptureFormat.Pcap, count: count), file = Editcap(format, plain);
        string[] lines = Captures.Lines(plain);
        Assert.Equal(variant, Captures.Packets(file)[0].Interface.Section!.Variant);
        Assert.Equal(lines, Captures.Lines(DamagedCaptures.Repair(file)));
        Assert.Equal([.. lines, .. lines, .. lines], Captures.Lines([.. plain, .. count > 1 ? file : plain, .. plain]));
        Assert.All([1, 7, 24, 1 << 16], chunk =>
        {
            using var reader = CaptureReader.Open(new FakePipe(file.Chunk(chunk)));
            Assert.Equal(plain[24..], Captures.Write(reader.CopyTo, Captures.AsPcap)[24..]);
            Assert.Equal("pcap-variant", Assert.Single(CaptureChecker.Check(new FakePipe(file.Chunk(chunk))).Findings).Rule);
        });
    });

    [Fact]
    public void SloppyFirstRecordsAreNotTakenForAVariant() => Assert.All(Enumerable.Range(0, 2000), seed =>
    {
        var random = new Random(seed);
        RawCapture raw = new(seed % 2 == 0);
        byte[][] packets = [.. Enumerable.Range(0, random.Next(1, 6)).Select(_ => random.GetItems<byte>([0, 0, 0, 0, 0, 1, 40, 0x45], random.Next(1, 70)))];
        byte[] file =
        [
            .. raw.Pcap(snap: 20),
            .. packets.SelectMany(data => raw.Record(Pick(0, 5, Now, uint.MaxValue), Pick(0, 7, 1_000_000, Now), data, Pick(0, 1, (uint)data.Length, 1u << 30))),
        ];
        Assert.Equal(packets, Captures.Packets(file).Select(packet => packet.Data.ToArray()));

        uint Pick(params uint[] values) => values[random.Next(values.Length)];
    });

    [Fact]
    public void AJoinedHeaderKeepsItsTimeZone() => Assert.All([3600, -18_000], zone =>
    {
        byte[] first = [.. Raw.Pcap(), .. Raw.Record(Now, 0, Frame.Web())];
        byte[] file = [.. first, .. first[..8], .. Raw.U32(zone), .. first[12..], .. Raw.Record(Now, 1, new byte[4000])];
        List<RepairNote> notes = [];
        using CaptureReader repaired = CaptureRepair.Open(new MemoryStream(file), new() { OnNote = notes.Add });
        Assert.Equal([54, 54, 4000], Captures.Packets(file).Select(packet => packet.Data.Length));
        Assert.Equal([0, zone, zone], repaired.ReadAll().Select(packet => (int)packet.Interface.Section!.ReservedWords.First));
        Assert.Empty(notes);
    });

    [SkippableFact]
    public void OtherFormatsAreNamed()
    {
        byte[] plain = DamagedCaptures.Generate(0, CaptureFormat.Pcap, count: 3);
        string[] formats = ["5views", "commview-ncf", "commview-ncfx", "k12text", "lanalyzer", "netmon2", "nettl", "ngsniffer", "observer", "snoop", "visual"];
        Assert.All(formats, format => Assert.Contains("editcap -F pcapng", Captures.Attempt(Editcap(format, plain)).Error!.Message));

        byte[] record = [.. Raw.U32(0), .. Raw.U32(Now), 2, 4, 0, 72, 0, 0, 0, 54, 0, 0, .. Frame.Web()], erf = [.. record, .. record];
        Assert.Contains("Endace ERF", Captures.Attempt(erf).Error!.Message);
        Assert.Equal(2, Captures.Packets(Editcap("pcapng", erf)).Count);
        Assert.DoesNotContain("ERF", Captures.Attempt(plain[24..]).Error!.Message);
    }

    private static byte[] Editcap(string format, byte[] file)
    {
        using var folder = new TempFolder();
        new Tool("editcap").Run("-F", format, folder.Write("in", file), folder.PathOf("out")).Expect(0);
        return File.ReadAllBytes(folder.PathOf("out"));
    }
}
