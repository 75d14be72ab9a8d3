using Capstan.PcapNg;

namespace Capstan.Editing.Edits;

/// <summary>Removes metadata. It lists what stays, so that whatever is unknown goes.</summary>
internal static class Stripping
{
    public static bool IsNeeded(PcapNgBlock block) => block is SectionHeaderBlock or InterfaceDescriptionBlock;

    public static bool IsNeededByInterface(PcapNgOption option) =>
        option.IsValid && (InterfaceOptions.Resolution.Matches(option) || InterfaceOptions.TimeOffset.Matches(option) || InterfaceOptions.FcsLength.Matches(option));

    public static void Apply(EditedBatch edited)
    {
        foreach (ref PacketRecord record in edited.Batch.Records)
        {
            if (EditedBatch.HasOptions(record))
                edited.Replace(ref record, [], edited.DataOf(record), edited.EditOptions(record, KeepFcsLength));
        }
    }

    private static bool KeepFcsLength(ushort code, Span<byte> value, ByteOrder order)
    {
        if (!StaleOptions.IsFlags(code, value))
            return false;
        order.WriteUInt32(value, 0, order.ReadUInt32(value) & StaleOptions.FcsLengthBits);
        return order.ReadUInt32(value) != 0;
    }
}
