using Capstan.PcapNg;

namespace Capstan.Editing.Edits;

/// <summary>Adds comments to packets by number, after those that they have.</summary>
internal sealed class PacketCommenting(ILookup<long, string> comments, WarningLog warnings)
{
    private readonly Dictionary<long, PcapNgOption[]> _pending = comments.ToDictionary(texts => texts.Key, texts => texts.Select(CommonOptions.Comment.Create).ToArray());
    private (CaptureInterface? Clock, ulong Ticks) _last;

    public void Apply(EditedBatch edited)
    {
        if (_pending.Count == 0)
            return;

        PacketBatch batch = edited.Batch;
        foreach (ref PacketRecord record in batch.Records)
        {
            if (record.Kind != RecordKind.Simple)
                _last = (batch.Interfaces[record.Interface], record.Ticks);
            if (!_pending.Remove(batch.FirstNumber + record.Ordinal, out PcapNgOption[]? added))
                continue;

            edited.Replace(ref record, [], edited.DataOf(record), edited.EditOptions(record, static (_, _, _) => true, added));
            if (record.Kind != RecordKind.Simple)
                continue;
            record.Kind = RecordKind.Enhanced;
            record.Ticks = _last.Clock is null ? 0 : batch.Interfaces[record.Interface].TryToTicks(_last.Clock.ToTimestamp(_last.Ticks)) ?? 0;
            warnings.Add(CaptureWarningKind.TimeChanged, "a packet needs a time to have a comment, so those with none were given that of the packet before them, or else 0");
        }
    }

    public void Finish()
    {
        if (_pending.Count > 0)
            warnings.Add(CaptureWarningKind.Dropped, $"dropped the comments for packets that are not in the output: {string.Join(", ", _pending.Keys.Order())}");
    }
}
