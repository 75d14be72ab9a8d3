using Capstan.PcapNg;
using Capstan.Reading;
using Capstan.Reading.Gaps;

namespace Capstan;

/// <summary>What is in a capture: counts, sizes, times, interfaces and metadata. Pass it each batch as it is read.</summary>
public sealed class CaptureSummary
{
    /// <summary>The most sections that are described. Further ones are counted.</summary>
    private const int MaxSections = 10_000;

    private readonly List<CaptureSection> _sections = [];
    private readonly List<InterfaceSummary> _interfaces = [];
    private readonly Dictionary<CaptureInterface, InterfaceSummary> _summaries = [];
    private readonly RunCounts.Registry _runs = new();
    private GapLedger _ledger = new();
    private (IReadOnlyList<CaptureGap> Gaps, bool IsComplete)? _resolved;
    private CaptureSection? _section;
    private Timestamp? _previousTime;

    /// <summary>The first 10,000 sections.</summary>
    public IReadOnlyList<CaptureSection> Sections => _sections;

    /// <summary>The number of sections.</summary>
    public int SectionCount { get; private set; }

    /// <summary>Every interface, in the order of <see cref="CaptureInterface.Index"/>.</summary>
    public IReadOnlyList<InterfaceSummary> Interfaces => _interfaces;

    /// <summary>The number of packets.</summary>
    public long PacketCount => _interfaces.Sum(static summary => summary.PacketCount);

    /// <summary>The bytes of packet data that are stored.</summary>
    public long CapturedBytes => _interfaces.Sum(static summary => summary.CapturedBytes);

    /// <summary>The bytes that the packets had on the wire.</summary>
    public long OriginalBytes => _interfaces.Sum(static summary => summary.OriginalBytes);

    /// <summary>The earliest packet time; null if no packet has one.</summary>
    public Timestamp? FirstTime => _interfaces.Min(static summary => summary.FirstTime);

    /// <summary>The latest packet time; null if no packet has one.</summary>
    public Timestamp? LastTime => _interfaces.Max(static summary => summary.LastTime);

    /// <summary>Whether no packet is earlier than the one before it.</summary>
    public bool IsInTimeOrder { get; private set; } = true;

    /// <summary>The number of comments on packets.</summary>
    public long PacketCommentCount => _interfaces.Sum(static summary => summary.Comments);

    /// <summary>The number of decryption secrets blocks.</summary>
    public long SecretsBlockCount { get; private set; }

    /// <summary>The number of addresses that name resolution blocks give names to, with repeats.</summary>
    public long NameRecordCount { get; private set; }

    /// <summary>The number of blocks that are not counted otherwise: custom, journal, unknown and so on.</summary>
    public long OtherBlockCount { get; private set; }

    /// <summary>The earliest 10,000 gaps that the captures state, in time order. A selector's time window leaves out those that do not touch it.</summary>
    public IReadOnlyList<CaptureGap> Gaps => (_resolved ??= _ledger.Resolve()).Gaps;

    /// <summary>False if there were too many gaps to list, or a selection ended the reading of a pcapng pipe.</summary>
    public bool AreGapsComplete => (_resolved ??= _ledger.Resolve()).IsComplete;

    /// <summary>The earliest start of a run in the statistics. Received and dropped packets count from there, also if earlier pieces were not read.</summary>
    public Timestamp? CountedSince => _runs.EarliestStart;

    /// <summary>Adds the rest of a capture, or the packets in it that are selected. A large file is read on several cores.</summary>
    /// <remarks>A pcapng file is searched for gaps to its end, also if the selection ends earlier.</remarks>
    /// <exception cref="CaptureFormatException">The capture is damaged. All before the damage is added.</exception>
    public void Add(CaptureReader reader, PacketSelector? selector = null)
    {
        ArgumentNullException.ThrowIfNull(reader);
        selector ??= new();
        Add(reader, selector, () => new PacketPipeline(selector).ForEach(reader, Add));
    }

    /// <summary>Adds a batch.</summary>
    public void Add(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        _resolved = null;
        if (batch.Section is { } section && section != _section)
        {
            _section = section;
            if (SectionCount++ < MaxSections)
                _sections.Add(section);
            if (section.Format == CaptureFormat.Pcap)
                SummaryOf(batch.Interfaces[0]);
        }

        foreach (PcapNgBlock block in batch.BlockList)
            Add(block);

        for (int start = 0, end; start < batch.Count; start = end)
        {
            end = batch.EndOfRun(start);
            InterfaceSummary summary = SummaryOf(batch.Interfaces[batch.RecordArray[start].Interface]);
            if (summary.Add(batch.Buffer, batch.Records[start..end]) is not (ulong first, ulong last, bool isOrdered))
                continue;
            if (summary.AwaitedGap is not null)
                _ledger.AddPacket(summary, summary.Interface.ToTimestamp(first));
            if (IsInTimeOrder)
            {
                IsInTimeOrder = isOrdered && !(summary.Interface.ToTimestamp(first) < _previousTime);
                _previousTime = summary.Interface.ToTimestamp(last);
            }
        }
    }

    /// <summary>Runs <paramref name="read"/>, which adds the selected batches, and sees to it that the selection hides no gap.</summary>
    internal void Add(CaptureReader reader, PacketSelector selector, Action read)
    {
        _ledger.Selector = selector;
        if (selector.SelectsAll)
        {
            read();
            return;
        }

        var search = new GapSearch(reader, selector);
        (GapLedger earlier, _ledger) = (_ledger, new GapLedger(seesAllPackets: false) { Selector = selector });
        try
        {
            search.Run(read, _ledger, () => earlier.NeedsPacketTimes);
        }
        finally
        {
            earlier.Add(search.Unselected?._ledger ?? _ledger);
            (_ledger, _resolved) = (earlier, null);
        }
    }

    /// <summary>Adds every packet, and keeps the gaps that touch a selector's window.</summary>
    internal void AddUnselected(CaptureReader reader, PacketSelector selector)
    {
        _ledger.Selector = selector;
        new PacketPipeline().ForEach(reader, Add);
    }

    private void Add(PcapNgBlock block)
    {
        switch (block)
        {
            case SectionHeaderBlock:
                break;
            case InterfaceDescriptionBlock { Interface: { } declared }:
                SummaryOf(declared);
                break;
            case InterfaceStatisticsBlock { Interface: { } counted } statistics:
                SummaryOf(counted).Add(statistics);
                _ledger.Add(SummaryOf(counted), statistics);
                break;
            case DecryptionSecretsBlock:
                SecretsBlockCount++;
                break;
            case NameResolutionBlock names:
                NameRecordCount += names.Records.Count;
                break;
            default:
                OtherBlockCount++;
                break;
        }
    }

    private InterfaceSummary SummaryOf(CaptureInterface source)
    {
        // Within one file the index finds it, which is quicker than hashing for interleaved interfaces.
        if (source.Index < _interfaces.Count && _interfaces[source.Index].Interface == source)
            return _interfaces[source.Index];
        if (!_summaries.TryGetValue(source, out InterfaceSummary? summary))
        {
            _interfaces.Add(_summaries[source] = summary = new InterfaceSummary(source, _runs));
            _ledger.Add(summary);
        }

        return summary;
    }
}
