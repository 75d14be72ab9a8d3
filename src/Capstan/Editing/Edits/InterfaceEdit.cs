using Capstan.PcapNg;

namespace Capstan.Editing.Edits;

/// <summary>What becomes of one interface.</summary>
internal sealed class InterfaceEdit
{
    public InterfaceEdit(CaptureInterface source, CaptureSection? section, PacketEditor edits, WarningLog warnings, bool keepsLinkType = false)
    {
        Label = edits.LinkType ?? source.LinkType;
        bool makesFrames = edits.ToEthernet || edits.Decapsulate;
        bool isConverted = makesFrames && !keepsLinkType && EthernetConversion.Converts(Label);
        bool isUnwrapped = edits.Decapsulate && LinkTypes.Normalize(Label) == LinkType.Ethernet;
        LinkType linkType = isConverted ? LinkType.Ethernet : Label;

        // Packets can grow, and tcpdump reads several interfaces only if their snap lengths agree.
        uint snapLength = makesFrames ? PcapHeader.UsualMaxSnapLength : source.SnapLength;
        if (edits.SnapLength is { } limit && (snapLength == 0 || limit < snapLength))
            snapLength = (uint)limit;

        List<PcapNgOption> options = [.. source.Options.Where(option => !edits.RemovesMetadata || Stripping.IsNeededByInterface(option))];
        if ((isConverted || isUnwrapped) && options.RemoveAll(InterfaceOptions.FcsLength.Matches) > 0)
            StaleOptions.Report(warnings);
        if ((isUnwrapped || LinkTypes.Normalize(linkType) != LinkTypes.Normalize(source.LinkType)) && options.RemoveAll(StaleOptions.IsCompiledFilter) > 0)
            StaleOptions.Report(warnings);

        Shift = new TimeShift(source, new ClockCorrection(edits.ShiftNanoseconds));
        Shift.EditClock(options, warnings);
        var list = new OptionList(options, BlockType.InterfaceDescription) { IsCut = source.Options.IsCut && !edits.RemovesMetadata };
        Result = new CaptureInterface(linkType, snapLength, list, source.ByteOrder) { Index = source.Index, Section = section };
    }

    /// <summary>The link type of the packets as they come, once relabelled.</summary>
    public LinkType Label { get; }

    public TimeShift Shift { get; }

    public CaptureInterface Result { get; }

    /// <summary>The edit for its packets that cannot become Ethernet and stay, once there are some.</summary>
    public InterfaceEdit? Unconverted { get; set; }
}
