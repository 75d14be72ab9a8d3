namespace Capstan.Editing.Edits;

/// <summary>Cuts packets to a snap length.</summary>
internal static class Snapping
{
    public static void Apply(EditedBatch edited, int snapLength, WarningLog warnings)
    {
        EditedBatch.OptionEdit? removeStale = null;
        foreach (ref PacketRecord record in edited.Batch.Records)
        {
            if (!record.HasOptions)
            {
                record.CapturedLength = Math.Min(record.CapturedLength, snapLength);
                record.Length = record.HeaderLength + record.CapturedLength;
            }
            else if (record.CapturedLength > snapLength)
            {
                removeStale ??= StaleOptions.Remover(warnings, hasNewLinkLayer: false);
                edited.Replace(ref record, [], edited.DataOf(record)[..snapLength], edited.EditOptions(record, removeStale));
            }
        }
    }
}
