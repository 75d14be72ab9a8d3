using System.Runtime.CompilerServices;
using Capstan.Editing.Changing;
using Capstan.PcapNg;
using Capstan.Reading.Gaps;

namespace Capstan.Editing.Edits;

/// <summary>
/// Edits sections, interfaces and blocks. A writer reaches a section's options and secrets through each packet's interface,
/// so the output gets sections and interfaces of its own, from which nothing that was stripped can be reached.
/// </summary>
internal sealed class MetadataEdit(PacketEditor edits, WarningLog warnings)
{
    private readonly ConditionalWeakTable<CaptureSection, SectionEdit> _sections = [];
    private readonly ConditionalWeakTable<CaptureInterface, InterfaceEdit> _interfaces = [];
    private readonly HashSet<SectionEdit> _tableSections = [];
    private CaptureInterface[]? _sourceTable;
    private InterfaceEdit[] _table = [];
    private (CaptureInterface[] Sources, InterfaceEdit[] Edits, CaptureInterface[] Results)? _doubled;
    private int _tableCount;
    private bool _hasSection, _hasStarted;

    /// <summary>The edited interfaces of the last batch, at their sources' indexes.</summary>
    public CaptureInterface[] Interfaces { get; private set; } = [];

    /// <summary>Gives <paramref name="target"/> its section and blocks, and returns the edit of each interface.</summary>
    public ReadOnlySpan<InterfaceEdit> Apply(PacketBatch source, PacketBatch target)
    {
        target.Section = Edit(source.Section)?.Result;
        List<PcapNgBlock> blocks = target.BlockList;
        foreach (PcapNgBlock block in source.BlockList)
            Add(block, blocks);

        UpdateTable(source);
        foreach (SectionEdit section in _tableSections)
            AddCarried(section, section.Source.CarriedCount, blocks);
        if (!_hasStarted && (blocks.Count > 0 || source.InterfaceCount > 0))
            Start(target);
        return _table;
    }

    /// <summary>The edit of each of a batch's interfaces; empty if some are new. Other threads can ask while only batches without blocks are applied.</summary>
    public ReadOnlySpan<InterfaceEdit> Known(PacketBatch source) => source.Interfaces == _sourceTable && source.InterfaceCount <= _tableCount ? _table : [];

    /// <summary>Lists each interface of the last batch a second time, with its own link type, and returns the edits and their results.</summary>
    public ReadOnlySpan<InterfaceEdit> AddUnconverted(PacketBatch target, out CaptureInterface[] results)
    {
        if (_doubled is null || _doubled.Value.Sources.Length != 2 * target.InterfaceCount)
        {
            CaptureInterface[] sources = target.Interfaces[..target.InterfaceCount];
            InterfaceEdit[] both = [.. _table[..sources.Length], .. sources.Select(Unconverted)];
            _doubled = ([.. sources, .. sources], both, [.. both.Select(static edit => edit.Result)]);
        }

        (target.Interfaces, InterfaceEdit[] table, results) = _doubled.Value;
        target.InterfaceCount = table.Length;
        return table;

        InterfaceEdit Unconverted(CaptureInterface source) =>
            Edit(source).Unconverted ??= new InterfaceEdit(source, Edit(source.Section)?.Result, edits, warnings, keepsLinkType: true);
    }

    private void UpdateTable(PacketBatch source)
    {
        if (source.Interfaces != _sourceTable)
        {
            (_sourceTable, _tableCount, _doubled) = (source.Interfaces, 0, null);
            (_table, Interfaces) = (new InterfaceEdit[_sourceTable.Length], new CaptureInterface[_sourceTable.Length]);
            _tableSections.Clear();
        }

        for (; _tableCount < source.InterfaceCount; _tableCount++)
        {
            _table[_tableCount] = Edit(_sourceTable[_tableCount]);
            Interfaces[_tableCount] = _table[_tableCount].Result;
            if (Edit(_sourceTable[_tableCount].Section) is { } section)
                _tableSections.Add(section);
        }
    }

    /// <summary>Puts the capture's new comments and secrets ahead of its first packet.</summary>
    private void Start(PacketBatch target)
    {
        _hasStarted = true;
        List<PcapNgBlock> blocks = target.BlockList;
        if (edits.Comments.Count > 0)
        {
            var old = blocks.FirstOrDefault() as SectionHeaderBlock;
            IEnumerable<PcapNgOption> options = old is null && target.Section is { } section ? section.Options : WithComments(old?.Options ?? OptionList.Empty);
            blocks.RemoveRange(0, old is null ? 0 : 1);
            blocks.Insert(0, new SectionHeaderBlock(options, old?.ByteOrder ?? target.Section?.ByteOrder ?? default) { Offset = old?.Offset ?? 0, Section = target.Section });
        }

        foreach (DecryptionSecretsBlock secrets in edits.Secrets)
        {
            blocks.Add(Copy(secrets, target.Section));
            target.Section?.Carry(blocks[^1]);
        }
    }

    private IEnumerable<PcapNgOption> WithComments(IEnumerable<PcapNgOption> options) => options.Concat(edits.Comments.Select(CommonOptions.Comment.Create));

    private void Add(PcapNgBlock block, List<PcapNgBlock> blocks)
    {
        SectionEdit? section = Edit(block.Section);
        if (section is not null && block.CarriedIndex >= 0)
        {
            AddCarried(section, block.CarriedIndex, blocks);
            if (section.CarriedSeen > block.CarriedIndex)
                return;
            section.CarriedSeen = block.CarriedIndex + 1;
        }

        if (edits.StripMetadata && StatedGap.IsIn(block))
            warnings.Add(CaptureWarningKind.Dropped, "the capture has gaps, which it no longer states once its metadata is stripped");
        if (block.Section is { IsSkipped: true } || IsStripped(block) || (edits.StripSecrets && block.Type == BlockType.DecryptionSecrets))
            return;

        InterfaceEdit? owner = block.Interface is null ? null : Edit(block.Interface);
        PcapNgBlock copy = Copy(Rewrite(edits.Anonymizer is not null && block is InterfaceStatisticsBlock counts ? AnonymousStatistics.Of(counts) : block, owner), section?.Result);
        (copy.Offset, copy.Interface) = (block.Offset, owner?.Result);
        if (block.CarriedIndex >= 0)
            section?.Result.Carry(copy);
        blocks.Add(copy);
    }

    /// <summary>Adds those of a section's first secrets and process blocks that came in no batch, as when reading started midway.</summary>
    private void AddCarried(SectionEdit section, int count, List<PcapNgBlock> blocks)
    {
        while (section.CarriedSeen < Math.Min(count, section.Source.Carried.Count))
            Add(section.Source.Carried[section.CarriedSeen], blocks);
    }

    private bool IsStripped(PcapNgBlock block) => edits.RemovesMetadata && !Stripping.IsNeeded(block) && (edits.StripMetadata || block is not InterfaceStatisticsBlock);

    private IEnumerable<PcapNgOption> HeaderOf(OptionList original) =>
        edits.StripMetadata ? [] : edits.Anonymizer is null ? original : AnonymousStatistics.HeaderOf(original);

    private PcapNgBlock Rewrite(PcapNgBlock block, InterfaceEdit? owner) => (block, owner) switch
    {
        (SectionHeaderBlock, _) when edits.RemovesMetadata => new SectionHeaderBlock(HeaderOf(block.Options), block.ByteOrder),
        (InterfaceDescriptionBlock, { Result: var result }) =>
            new InterfaceDescriptionBlock(new BlockBytes(new InterfaceDescriptionBlock(result.LinkType, result.SnapLength).Rebuild(block.ByteOrder, result.Options), block.ByteOrder)),
        (InterfaceStatisticsBlock statistics, not null) when edits.ShiftNanoseconds != 0 => owner.Shift.Move(statistics),
        _ => block,
    };

    private static PcapNgBlock Copy(PcapNgBlock block, CaptureSection? section)
    {
        var stored = new BlockBytes(block.Bytes, block.ByteOrder);
        PcapNgBlock copy = block.IsOpaque ? new PcapNgBlock(stored) : PcapNgBlock.Parse(stored);
        copy.Section = section;
        return copy;
    }

    private InterfaceEdit Edit(CaptureInterface source)
    {
        if (!_interfaces.TryGetValue(source, out InterfaceEdit? edit))
            _interfaces.Add(source, edit = new InterfaceEdit(source, Edit(source.Section)?.Result, edits, warnings));
        return edit;
    }

    private SectionEdit? Edit(CaptureSection? source)
    {
        if (source is null or { IsSkipped: true })
            return null;
        if (_sections.TryGetValue(source, out SectionEdit? edit))
            return edit;

        OptionList options = edits.RemovesMetadata ? new(HeaderOf(source.Options), BlockType.SectionHeader) : source.Options;
        var result = new CaptureSection(source.Format, source.ByteOrder, source.Version, source.Offset)
        {
            Options = _hasSection ? options : new OptionList(WithComments(options), BlockType.SectionHeader),
            Variant = source.Variant,
            ReservedWords = edits.RemovesMetadata ? default : source.ReservedWords,
            HasExtendedRecords = source.HasExtendedRecords && !edits.RemovesMetadata,
        };
        _hasSection = true;
        _sections.Add(source, edit = new SectionEdit(source, result));
        return edit;
    }

    private sealed class SectionEdit(CaptureSection source, CaptureSection result)
    {
        public CaptureSection Source => source;

        public CaptureSection Result => result;

        /// <summary>How many of the source's carried blocks have been edited.</summary>
        public int CarriedSeen { get; set; }
    }
}
