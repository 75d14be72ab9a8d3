using Capstan.PcapNg;

namespace Capstan.Reading.Gaps;

/// <summary>Finds what a selection hides of a file's gaps: the notices after its last packet, and the packets that tell a gap's start or end.</summary>
internal sealed class GapSearch(CaptureReader reader, PacketSelector selector)
{
    private readonly bool _wasAtStart = reader.PacketsParsed == 0;

    /// <summary>A summary of the whole file, if it had to be read again.</summary>
    public CaptureSummary? Unselected { get; private set; }

    /// <summary>The rest of a file, as batches of nothing but the blocks that state gaps. Damage there is outside the selection, and only ends the search.</summary>
    /// <param name="reader">The file.</param>
    /// <param name="latestStart">Gaps that start after this are left out; null for none.</param>
    public static IEnumerable<PacketBatch> ReadNotices(CaptureReader reader, Timestamp? latestStart = null)
    {
        while (TryRead(reader) is { } batch)
        {
            if (KeepNotices(batch, latestStart))
                yield return batch;
            reader.SkipStretches(static _ => true);
        }
    }

    /// <summary>Empties a batch of all but the notices of gaps that start by a time, and returns whether any is left.</summary>
    public static bool KeepNotices(PacketBatch batch, Timestamp? latestStart)
    {
        batch.BlockList.RemoveAll(block => StatedGap.Read(block) is not { } gap || gap.From > latestStart);
        batch.Count = 0;
        return batch.BlockList.Count > 0;
    }

    /// <summary>Only Capstan states gaps, so the head of another program's file is copied without a search. A merge keeps further writers as comments.</summary>
    public static bool MayStateGaps(OptionList header) => header.Any(static option => $"{option}".Contains("Capstan", StringComparison.OrdinalIgnoreCase));

    /// <summary>Passes on a selection, and then the later notices of gaps that start within it.</summary>
    public static IEnumerable<PacketBatch> ReadWithNotices(CaptureReader reader, PacketSelector selector, IEnumerable<PacketBatch>? selected = null)
    {
        (Timestamp? latest, CaptureSection? section) = (null, null);
        foreach (PacketBatch batch in selected ?? selector.Read(reader))
        {
            if (batch.Count > 0 && batch[batch.Count - 1] is { HasTimestamp: true } last && !(last.Timestamp < latest))
                latest = last.Timestamp;
            section = batch.Section;
            yield return batch;
        }

        if (!selector.HasStoppedEarly || latest is null || reader.Length is null || section is null || !MayStateGaps(section.Options))
            yield break;
        foreach (PacketBatch batch in ReadNotices(reader, latest).TakeWhile(batch => batch.Section == section))
            yield return batch;
    }

    /// <summary>Reads the selection, and then as much more as the gaps need.</summary>
    /// <param name="read">Reads the selection.</param>
    /// <param name="ledger">What that fills.</param>
    /// <param name="earlierNeedsTimes">Whether a gap of an earlier file may go on in this one.</param>
    public void Run(Action read, GapLedger ledger, Func<bool> earlierNeedsTimes)
    {
        try
        {
            read();
        }
        catch (CaptureFormatException)
        {
            Finish(hasStoppedEarly: false);
            throw;
        }

        Finish(selector.HasStoppedEarly);

        void Finish(bool hasStoppedEarly)
        {
            if (reader.Format != CaptureFormat.PcapNg)
                return;

            // A pipe may never end.
            if (reader.Length is null || !_wasAtStart)
                ledger.HasUnreadBlocks = hasStoppedEarly;
            else if (ledger.NeedsPacketTimes || earlierNeedsTimes() || (hasStoppedEarly && ReadNotices(reader).Any()))
                ReadAgain();
        }
    }

    private static PacketBatch? TryRead(CaptureReader reader)
    {
        try
        {
            return reader.ReadBatch();
        }
        catch (CaptureFormatException)
        {
            return null;
        }
    }

    private void ReadAgain()
    {
        reader.Rewind();
        Unselected = new CaptureSummary();
        try
        {
            Unselected.AddUnselected(reader, selector);
        }
        catch (CaptureFormatException)
        {
            // The first reading reports damage that the selection reaches.
        }
    }
}
