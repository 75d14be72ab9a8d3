using System.Runtime.InteropServices;
using Capstan.Editing.Edits;
using Capstan.PcapNg;

namespace Capstan.Editing.Merging;

/// <summary>Restates the batches of one input in the terms of the merged section: its interfaces, and the corrected clock.</summary>
internal sealed class InputTranslator(MergeInput input, MergedSection merged, bool joins, WarningLog warnings)
{
    private readonly List<SectionMap> _sections = [];
    private readonly ClockCorrection _clock = input.Clock;
    private CaptureSection? _sourceSection;
    private int _position = -1;

    /// <summary>Prepares for the input to be read again from its start. Its interfaces keep their places.</summary>
    public void Rewind() => (_sourceSection, _position) = (null, -1);

    /// <summary>Adds the blocks of <paramref name="source"/> to <paramref name="target"/>, and gives it the packets, whose bytes stay where they are.</summary>
    public void Translate(PacketBatch source, PacketBatch target)
    {
        SectionMap map = MapOf(source);
        if (!map.HasProcesses && source.BlockList.Exists(static block => block.Type == BlockType.DarwinProcess))
        {
            // Packets find their process blocks through their interface's section, so these interfaces cannot be shared.
            map.HasProcesses = true;
            if (joins)
                map.ForgetInterfaces();
        }

        foreach (SectionHeaderBlock header in source.BlockList.OfType<SectionHeaderBlock>())
            map.LateOptions = merged.AddOptions(header.Options, header.ByteOrder);
        while (map.Interfaces.Count < source.InterfaceCount)
            map.Interfaces.Add(AddInterface(map, source.Interfaces[map.Interfaces.Count], target));

        foreach (PcapNgBlock block in source.BlockList)
        {
            if (block is not (SectionHeaderBlock or InterfaceDescriptionBlock or { Section.IsSkipped: true }))
                target.BlockList.Add(Translate(block, source, map));
        }

        source.Records.CopyTo(target.RecordArray);
        (target.Count, target.Buffer, target.FirstNumber) = (source.Count, source.Buffer, source.FirstNumber);
        merged.Label(target).Version++;
        ReadOnlySpan<int> indexes = CollectionsMarshal.AsSpan(map.Interfaces);
        if (!_clock.ChangesNothing)
            CorrectTimes(target, map.Shifts);
        foreach (ref PacketRecord record in target.Records)
            record.Interface = indexes[record.Interface];
    }

    private static void CorrectTimes(PacketBatch batch, List<TimeShift> shifts)
    {
        foreach (ref PacketRecord record in batch.Records)
        {
            if (record.Kind != RecordKind.Simple)
                record.Ticks = shifts[record.Interface].Move(record.Ticks);
        }
    }

    private SectionMap MapOf(PacketBatch batch)
    {
        if (_position >= 0 && batch.Section == _sourceSection)
            return _sections[_position];

        _sourceSection = batch.Section;
        if (++_position == _sections.Count)
        {
            // A copy, because the reader's section holds on to secrets, and runs ahead of the merge.
            _sections.Add(new SectionMap(batch.Section is not { } section ? null : new(section.Format, section.ByteOrder, section.Version, section.Offset)
            {
                Options = section.Options,
                Variant = section.Variant,
                ReservedWords = section.ReservedWords,
                HasExtendedRecords = section.HasExtendedRecords,
            }));
            merged.AddOptions(OptionList.Empty, batch.Section?.ByteOrder ?? (batch.Blocks is [var first, ..] ? first.ByteOrder : default));
        }

        return _sections[_position];
    }

    private bool IsShared(SectionMap map) => joins && !map.HasProcesses && map.Section is not { HasExtendedRecords: true };

    private int AddInterface(SectionMap map, CaptureInterface source, PacketBatch target)
    {
        List<PcapNgOption> options = [.. source.Options, .. map.LateOptions];
        if (input.Comment is not null)
            options.Add(CommonOptions.Comment.Create(input.Comment));
        if (!_clock.ChangesNothing)
        {
            map.Shifts.Add(new TimeShift(source, _clock, input.Name));
            map.Shifts[^1].EditClock(options, warnings);
        }

        int known = merged.InterfaceCount, index = merged.Add(source, options, IsShared(map) ? merged.Shared : map.Section ?? source.Section);
        if (index == known)
            target.BlockList.Add(MergedSection.Declare(merged.Interfaces[index]));
        return index;
    }

    private PcapNgBlock Translate(PcapNgBlock block, PacketBatch source, SectionMap map)
    {
        PcapNgBlock result = PcapNgBlock.Parse(new(block.Bytes, block.ByteOrder));
        if (block is InterfaceStatisticsBlock { Interface: { } counted } statistics && Array.IndexOf(source.Interfaces, counted) is >= 0 and int index)
        {
            if (!_clock.ChangesNothing)
                result = map.Shifts[index].Move(statistics);
            result.Interface = merged.Interfaces[map.Interfaces[index]];
        }
        else
        {
            result.Interface = block.Interface;
        }

        result.Offset = block.Offset;
        (result.Section, result.CarriedIndex) = map.Section is null ? (block.Section, block.CarriedIndex) : (IsShared(map) ? merged.Shared : map.Section, -1);
        return result;
    }

    private sealed class SectionMap(CaptureSection? section)
    {
        public CaptureSection? Section => section;

        /// <summary>The merged index of each of its interfaces.</summary>
        public List<int> Interfaces { get; } = [];

        /// <summary>How the times of each move; empty if the clock is right.</summary>
        public List<TimeShift> Shifts { get; } = [];

        public List<PcapNgOption> LateOptions { get; set; } = [];

        public bool HasProcesses { get; set; }

        public void ForgetInterfaces()
        {
            Interfaces.Clear();
            Shifts.Clear();
        }
    }
}
