using Capstan.Editing.Edits;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;

namespace Capstan.Fleet.Asking;

/// <summary>Takes from an answer all the metadata that an anonymizer would. Its packets stay, since the hosts have mapped them already.</summary>
internal sealed class AnonymousBlocks(Anonymizer anonymizer)
{
    private readonly MetadataEdit _metadata = new(new PacketEditor { Anonymizer = anonymizer }, new WarningLog(null));
    private readonly EditedBatch _edited = new();

    /// <summary>The batch is valid until the next call.</summary>
    public PacketBatch Apply(PacketBatch batch)
    {
        _edited.Start(batch);
        _metadata.Apply(batch, _edited.Batch);
        _edited.Batch.Interfaces = _metadata.Interfaces;

        // An answer has only blocks of the kinds that stay, so each keeps its place.
        List<PcapNgBlock> blocks = _edited.Batch.BlockList;
        for (int index = 0; index < blocks.Count; index++)
        {
            if (batch.BlockList[index] is InterfaceStatisticsBlock block && GapNotice.Read(block) is { } gap && gap.Text.StartsWith(HostAnswer.FailurePrefix, StringComparison.Ordinal))
                blocks[index] = (gap with { Text = "a host's answer is not whole" }).ToBlock(blocks[index].Interface!);
        }

        return _edited.Batch;
    }
}
