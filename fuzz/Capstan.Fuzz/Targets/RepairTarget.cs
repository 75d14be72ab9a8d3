using Capstan.Files.Compression;

namespace Capstan.Fuzz.Targets;

/// <summary>The input is a damaged capture. What is recovered must be a sound one, and a capture without faults must keep its packets.</summary>
internal sealed class RepairTarget : FuzzTarget
{
    public override IEnumerable<byte[]> Seeds() =>
        from file in (byte[][])[Samples.Pcap, Samples.PcapNg, .. Enumerable.Range(0, 8).Select(RandomCapture.Bytes)]
        from damaged in (byte[][])[file, file[24..], file[..^9], [.. file[..300], .. file[330..]], [.. file[..200], .. Samples.Pcap]]
        select damaged;

    public override IEnumerable<byte[]> Words() => [.. new PcapTarget().Words(), .. new PcapNgTarget().Words()];

    protected override void Run(byte[] input)
    {
        if (Compressors.FromMagic(input) != CaptureCompression.None)
            return;

        List<RepairNote> notes = [];
        string[] recovered = Repair(input, notes) is { } repaired ? Captures.Lines(repaired) : [];
        Assert.InRange(notes.Sum(static note => note.Length), 0, input.Length);

        // A chain of pcap records can be legal by chance, with lengths that no link has.
        if (Captures.Attempt(new MemoryStream(input), new() { Strict = true }) is (var lines, null)
            && Captures.Packets(input).TrueForAll(static packet => packet.OriginalLength <= 1 << 18 && packet.Data.Length <= packet.OriginalLength))
        {
            Assert.Equal(lines, recovered);
        }
    }

    private static byte[]? Repair(byte[] damaged, List<RepairNote> notes)
    {
        try
        {
            using CaptureReader reader = CaptureRepair.Open(new MemoryStream(damaged), new() { OnNote = notes.Add });
            return Captures.Write(reader.CopyTo);
        }
        catch (CaptureFormatException error) when (error.Kind == CaptureErrorKind.NotACapture)
        {
            return null;
        }
    }
}
