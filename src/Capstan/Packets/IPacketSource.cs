namespace Capstan;

/// <summary>Anything that packets come from in batches: a file, a merge of files, a live capture.</summary>
public interface IPacketSource
{
    /// <summary>The next blocks and packets; null at the end. The batch is valid until the source is read again.</summary>
    PacketBatch? ReadBatch();
}
