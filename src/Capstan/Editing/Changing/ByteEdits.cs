using System.Runtime.InteropServices;
using Capstan.Building;
using Capstan.Editing.Edits;
using Capstan.PcapNg;

namespace Capstan.Editing.Changing;

[Flags]
internal enum RewriteOutcome
{
    None = 0,
    Changed = 1,

    /// <summary>A checksum needed bytes that are not in the packet.</summary>
    Unfixed = 2,
}

/// <summary>What rewriting and anonymising did, to one batch or to all.</summary>
internal sealed class ChangeTally
{
    public long Rewritten, Unfixed, Anonymized, KeptBytes;

    /// <summary>The packets that were cut, and their lost bytes, by the last header that they kept.</summary>
    public Dictionary<string, TrafficCut> Cuts { get; } = [];

    public void AddCut(string header, long packets, long bytes)
    {
        ref TrafficCut cut = ref CollectionsMarshal.GetValueRefOrAddDefault(Cuts, header, out _);
        cut = new(header, cut.Packets + packets, cut.Bytes + bytes);
    }

    public void Add(ChangeTally other)
    {
        (Rewritten, Unfixed, Anonymized, KeptBytes) = (Rewritten + other.Rewritten, Unfixed + other.Unfixed, Anonymized + other.Anonymized, KeptBytes + other.KeptBytes);
        foreach (TrafficCut cut in other.Cuts.Values)
            AddCut(cut.After, cut.Packets, cut.Bytes);
    }

    public void Clear()
    {
        Rewritten = Unfixed = Anonymized = KeptBytes = 0;
        Cuts.Clear();
    }
}

/// <summary>Runs a rewriter or an anonymizer over a batch, on any core.</summary>
internal static class ByteEdits
{
    public static void Rewrite(EditedBatch edited, ReadOnlySpan<InterfaceEdit> interfaces, PacketRewriter rewriter, WarningLog warnings)
    {
        (byte[] old, PacketLayout layout) = (edited.StartAnew(), PacketRewriter.Layout);
        List<int>? stale = null;
        Span<PacketRecord> records = edited.Batch.Records;
        for (int index = 0; index < records.Length; index++)
        {
            ref PacketRecord record = ref records[index];
            CaptureInterface source = interfaces[record.Interface].Result;
            ReadOnlySpan<byte> before = old.AsSpan(record.DataStart, record.CapturedLength);
            layout.Read(before, record.OriginalLength, source.LinkType, source.ByteOrder, rewriter.TunnelPorts);
            RewriteOutcome outcome = rewriter.Rewrite(before, edited.Move(ref record, old), layout);
            edited.Tally.Unfixed += (outcome & RewriteOutcome.Unfixed) != 0 ? 1 : 0;
            if ((outcome & RewriteOutcome.Changed) == 0)
                continue;
            edited.Tally.Rewritten++;
            if (record.HasOptions)
                (stale ??= []).Add(index);
        }

        foreach (int index in stale ?? [])
            edited.Replace(ref records[index], [], edited.DataOf(records[index]), edited.EditOptions(records[index], StaleOptions.Remover(warnings, hasNewLinkLayer: false)));
    }

    public static void Anonymize(EditedBatch edited, ReadOnlySpan<InterfaceEdit> interfaces, Anonymizer anonymizer)
    {
        foreach (ref PacketRecord record in edited.Batch.Records)
        {
            if (EditedBatch.HasOptions(record))
                edited.Replace(ref record, [], edited.DataOf(record), edited.EditOptions(record, IsOnlyCount));
        }

        (byte[] old, PacketLayout layout, ChangeTally tally) = (edited.StartAnew(), PacketRewriter.Layout, edited.Tally);
        Pseudonyms pseudonyms = anonymizer.Rent();
        (TrafficCut tcp, TrafficCut udp) = (default, default);
        foreach (ref PacketRecord record in edited.Batch.Records)
        {
            CaptureInterface source = interfaces[record.Interface].Result;
            ReadOnlySpan<byte> before = old.AsSpan(record.DataStart, record.CapturedLength);
            layout.Read(before, record.OriginalLength, source.LinkType, source.ByteOrder, anonymizer.TunnelPorts);
            int kept = anonymizer.KeepsPayload ? before.Length : layout.KnownEnd, cut = before.Length - kept;
            record.OriginalLength = Math.Max(record.OriginalLength, (uint)before.Length);
            anonymizer.Write(before, edited.Move(ref record, old, kept), layout, pseudonyms);

            // The two usual cases spare a look-up for each packet.
            tally.KeptBytes += kept;
            if (cut > 0 && layout.LastKnown == "tcp")
                tcp = new("tcp", tcp.Packets + 1, tcp.Bytes + cut);
            else if (cut > 0 && layout.LastKnown == "udp")
                udp = new("udp", udp.Packets + 1, udp.Bytes + cut);
            else if (cut > 0)
                tally.AddCut(layout.LastKnown ?? "", 1, cut);
        }

        anonymizer.Return(pseudonyms);
        tally.Anonymized += edited.Batch.Count;
        foreach (TrafficCut usual in (ReadOnlySpan<TrafficCut>)[tcp, udp])
        {
            if (usual.Packets > 0)
                tally.AddCut(usual.After, usual.Packets, usual.Bytes);
        }
    }

    private static bool IsOnlyCount(ushort code, Span<byte> value, ByteOrder order) =>
        StaleOptions.IsFlags(code, value) || (code == PacketOptions.DropCount.Code && value.Length == sizeof(ulong));
}
