using Capstan.Editing.Splitting;
using Capstan.PcapNg;
using Capstan.Reading.Gaps;

namespace Capstan;

/// <summary>What the packets of one piece have in common.</summary>
public enum SplitBy
{
    /// <summary>The interface that they were captured on.</summary>
    Interface,

    /// <summary>The outermost IP addresses, the protocol and any ports, in either direction. Packets that are not IP get a piece for each link type.</summary>
    Conversation,

    /// <summary>The same for the innermost IP packet, through tunnels.</summary>
    InnerConversation,
}

/// <summary>Writes a file for each interface or conversation, however many there are, with two files open at most.</summary>
/// <remarks>Packets wait in memory, or past 32 MiB in a temporary file beside the pieces. The pieces are written when the splitter is disposed.</remarks>
public sealed class CaptureSplitter : IDisposable
{
    private const string LostGaps = "the capture has gaps that the pieces do not state; info on the input lists them";

    private readonly PieceFiles _files;
    private readonly PacketBins _bins;
    private readonly ConversationTable? _conversations;

    /// <summary>The interfaces in the order of their first packets, each with its section's shared blocks.</summary>
    private readonly List<(CaptureInterface Interface, List<PcapNgBlock> Shared)> _interfaces = [];
    private readonly Dictionary<CaptureInterface, int> _indexes = [];
    private readonly List<PcapNgBlock> _otherBlocks = [];
    private List<PcapNgBlock> _shared = [];
    private long _heldLength;
    private int _count;

    internal CaptureSplitter(string path, SplitBy by, SplitOptions options, int bufferLength)
    {
        _files = new PieceFiles(path, options);
        _bins = new PacketBins(_files.Folder, bufferLength);
        _conversations = by == SplitBy.Interface ? null : new(by == SplitBy.InnerConversation ? options.TunnelPorts : null, _files.Warnings);
    }

    /// <summary>The warnings so far.</summary>
    public IReadOnlyList<CaptureWarning> Warnings => _files.Warnings.Warnings;

    /// <summary>Prepares to write pieces, which are numbered in the order of their first packets.</summary>
    /// <param name="path">The name that the pieces' names, format and compression follow; or a folder, which is made if this ends in a separator.</param>
    /// <param name="by">What decides a packet's piece.</param>
    /// <param name="options">How the pieces are written.</param>
    public static CaptureSplitter Create(string path, SplitBy by, SplitOptions? options = null) => new(path, by, options ?? new(), 32 << 20);

    /// <summary>Takes a batch's blocks and packets.</summary>
    public void Write(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        foreach (PcapNgBlock block in batch.BlockList)
            Hold(block);
        try
        {
            ReadOnlySpan<int> numbers = _conversations is null ? [] : _conversations.NumbersOf(batch);
            for (int start = 0, end; start < batch.Count; start = end)
            {
                end = batch.EndOfRun(start);
                int index = IndexOf(batch.Interfaces[batch.RecordArray[start].Interface]);
                for (int position = start; position < end; position++)
                {
                    int bin = numbers.IsEmpty ? index : numbers[position];
                    _bins.Add(bin, index, batch.Buffer, batch.RecordArray[position]);
                    _count = Math.Max(_count, bin + 1);
                }
            }
        }
        catch
        {
            // The temporary file lacks packets, so no piece would be whole.
            Abort();
            throw;
        }
    }

    /// <summary>Gives up: no further piece appears. Any thread may call this.</summary>
    public void Abort() => _files.Abort();

    /// <summary>Writes the pieces. A capture without packets gives none.</summary>
    /// <exception cref="NotSupportedException">pcap cannot hold a packet's time, or a conversation's second link type.</exception>
    public void Dispose()
    {
        using (_bins)
            _files.Close(WritePieces);
    }

    private void Hold(PcapNgBlock block)
    {
        if (block is InterfaceDescriptionBlock or { Section.IsSkipped: true })
            return;
        if (block is SectionHeaderBlock)
            _shared = [];
        if (_conversations is not null && StatedGap.IsIn(block))
            _files.Warnings.Add(CaptureWarningKind.Dropped, LostGaps);
        else if (block is InterfaceStatisticsBlock && _conversations is not null)
            _files.Warnings.Add(CaptureWarningKind.Dropped, "dropped interface statistics, which describe no single conversation");
        else if (SharedBlocks.TryHold(block, ref _heldLength, _files.Warnings))
            (SharedBlocks.Includes(block) ? _shared : _otherBlocks).Add(block);
    }

    private int IndexOf(CaptureInterface source)
    {
        if (_indexes.TryGetValue(source, out int index))
            return index;
        _interfaces.Add((source, _shared));
        return _indexes[source] = _interfaces.Count - 1;
    }

    private void WritePieces()
    {
        _bins.Seal();

        // Statistics go with their interface; journal entries and custom blocks go in the first piece.
        ILookup<int, PcapNgBlock> others = _otherBlocks.ToLookup(block => block.Interface is { } source ? _indexes.GetValueOrDefault(source, -1) : Math.Min(0, _count - 1));
        foreach (PcapNgBlock block in others[-1])
            _files.Warnings.Add(CaptureWarningKind.Dropped, StatedGap.IsIn(block) ? LostGaps : $"dropped {block.Name} blocks that belong with no packets");

        var batch = new PacketBatch { BufferOffset = PacketBatch.NoOffset, Interfaces = [.. _interfaces.Select(static known => known.Interface)], InterfaceCount = _interfaces.Count };
        for (int bin = 0; bin < _count; bin++)
        {
            CaptureWriter writer = _files.Begin(_conversations?.LabelOf(bin) ?? batch.Interfaces[bin].Name ?? $"interface{batch.Interfaces[bin].Index}");
            List<PcapNgBlock>? section = null;
            foreach (PacketBatch packets in _bins.Read(bin, batch))
                WriteBySection(writer, packets, ref section);
            foreach (PcapNgBlock block in others[bin])
                writer.Write(block);
            _files.End();
        }
    }

    private void WriteBySection(CaptureWriter writer, PacketBatch batch, ref List<PcapNgBlock>? section)
    {
        for (int count = batch.Count; count > 0;)
        {
            (CaptureInterface source, List<PcapNgBlock> shared) = _interfaces[batch.RecordArray[0].Interface];
            if (shared != section)
            {
                section = shared;
                foreach (PcapNgBlock block in shared.Append(SharedBlocks.Declaring(source)).OrderByDescending(SharedBlocks.Leads))
                    writer.Write(block);
            }

            batch.Count = count;
            int end = 0;
            while (end < count && _interfaces[batch.RecordArray[end].Interface].Shared == shared)
                end = batch.EndOfRun(end);
            batch.Count = end;
            writer.Write(batch);
            Array.Copy(batch.RecordArray, end, batch.RecordArray, 0, count -= end);
        }
    }
}
