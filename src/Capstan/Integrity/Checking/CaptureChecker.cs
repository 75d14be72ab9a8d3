using System.Buffers;
using Capstan.Files;
using Capstan.Integrity.Checking;
using Capstan.Integrity.Conformance;
using Capstan.PcapNg;

namespace Capstan;

/// <summary>What checking a capture found.</summary>
public sealed class CheckReport
{
    internal CheckReport(long packets, IReadOnlyList<CaptureFinding> findings) => (PacketCount, Findings) = (packets, findings);

    /// <summary>The packets that could be read.</summary>
    public long PacketCount { get; }

    /// <summary>One finding for each broken rule, in file order.</summary>
    public IReadOnlyList<CaptureFinding> Findings { get; }

    /// <summary>Whether any finding is an error.</summary>
    public bool HasErrors => Findings.Any(finding => finding.Severity == FindingSeverity.Error);
}

/// <summary>Checks a capture against the pcap and pcapng specifications, and for what would stop tcpdump from reading it.</summary>
public static class CaptureChecker
{
    /// <summary>Checks a file, up to its end or to damage that hides the next record. Damage is a finding.</summary>
    /// <exception cref="CaptureFormatException">It is not a capture.</exception>
    public static CheckReport Check(string path, CaptureReaderOptions? options = null) => Check(() => CaptureReader.Open(path, Tolerant(options)));

    /// <summary>Checks the rest of a stream, which need not be seekable.</summary>
    /// <exception cref="CaptureFormatException">It is not a capture.</exception>
    public static CheckReport Check(Stream stream, CaptureReaderOptions? options = null) => Check(() => CaptureReader.Open(stream, Tolerant(options)));

    internal static CheckReport Check(Func<CaptureReader> open, PacketPipeline? plan = null)
    {
        var inspector = new Inspector();
        try
        {
            using CaptureReader reader = open();
            Read(reader, inspector, plan ?? new());
        }
        catch (CaptureFormatException damage) when (damage.Kind != CaptureErrorKind.NotACapture || IsTextMode(damage))
        {
            Report(damage, inspector.Log, isInPacket: false);
        }

        return new CheckReport(inspector.Packets.Count, [.. inspector.Log.InFileOrder]);
    }

    private static CaptureReaderOptions Tolerant(CaptureReaderOptions? options) => (options ?? new()) with { Strict = false };

    private static bool IsTextMode(CaptureFormatException damage) => damage.Reason.EndsWith(FileIdentifier.TextModeDamage, StringComparison.Ordinal);

    private static void Read(CaptureReader reader, Inspector inspector, PacketPipeline plan)
    {
        // A pipe cannot be read twice, so the start is kept in case damage has to be explained.
        var start = new ArrayBufferWriter<byte>();
        try
        {
            while (reader.Format == CaptureFormat.Pcap && start.WrittenCount < TextModeDamage.SampleLength && reader.ReadBatch() is { } batch)
            {
                inspector.Inspect(batch);
                start.Write(batch.Buffer.AsSpan(batch.Source));
            }

            foreach ((PacketBatch batch, PacketRules checkedApart) in plan.Map(reader, static () => new PacketRules(), CheckApart))
                inspector.Inspect(batch, checkedApart);
            inspector.Finish(reader.Offset);
        }
        catch (CaptureFormatException damage)
        {
            int wanted = Math.Max(4, TextModeDamage.SampleLength - start.WrittenCount);
            Span<byte> next = start.GetSpan(wanted)[..wanted];
            next = next[..reader.ReadUnparsed(next)];
            Report(damage, inspector.Log, StartsPacket(next, reader.Section));
            if (start.WrittenCount == reader.Offset)
                start.Advance(next.Length);
            if (reader.Format == CaptureFormat.Pcap && damage.Rule != Rules.Compression)
                TextModeDamage.Check(start.WrittenSpan, inspector.Log);
        }
    }

    /// <summary>A batch that is read in order is left to the inspector, whose log words a finding only the first time.</summary>
    private static void CheckApart(PacketBatch batch, PacketRules rules)
    {
        rules.Clear();
        if (batch.IsForked)
            rules.Add(batch);
    }

    private static bool StartsPacket(ReadOnlySpan<byte> bytes, CaptureSection? section) => section is { Format: CaptureFormat.PcapNg }
        ? bytes.Length >= 4 && (BlockType)section.ByteOrder.ReadUInt32(bytes) is BlockType.EnhancedPacket or BlockType.SimplePacket or BlockType.ObsoletePacket
        : !bytes.IsEmpty;

    private static void Report(CaptureFormatException damage, FindingLog log, bool isInPacket)
    {
        Rule rule = damage.Rule ?? damage.Kind switch
        {
            CaptureErrorKind.Truncated => Rules.CutShort,
            CaptureErrorKind.LimitExceeded => Rules.TooLarge,
            _ => IsTextMode(damage) ? Rules.TextMode : Rules.BlockLength,
        };
        log.Place = (damage.Offset, isInPacket ? damage.PacketNumber : null);
        log.Add(rule)?.Message = rule == Rules.TextMode ? FileIdentifier.TextModeDamage : damage.Reason;
    }
}
