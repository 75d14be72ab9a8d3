using Capstan.Decoding;

namespace Capstan.Editing.Edits;

/// <summary>Makes an Ethernet frame of each packet, or of what its tunnels hold. Addresses that are not known are zero.</summary>
/// <param name="edits">What is asked for.</param>
/// <param name="warnings">Gets the warnings.</param>
/// <param name="isAhead">Whether it converts batches out of order, for another to <see cref="Join"/>.</param>
internal sealed class EthernetConversion(PacketEditor edits, WarningLog warnings, bool isAhead = false)
{
    private const int AddressLength = 6, TypeOffset = 12;

    private readonly EditedBatch.OptionEdit _removeStale = StaleOptions.Remover(warnings, hasNewLinkLayer: true);
    private readonly TunnelPorts? _tunnels = edits.Decapsulate ? edits.TunnelPorts : null;
    private readonly TunnelFragments _fragments = new();
    private readonly List<(Fragment Fragment, bool ShowsTunnel)> _batchFragments = [];
    private readonly FieldList _fields = new();
    private long _unconverted, _closedTunnels, _aggregates;
    private bool _hasCooked, _hasOtherHeaders, _hasPlain;

    public long LeftOut => edits.ToEthernet ? _unconverted : 0;

    public static bool Converts(LinkType linkType) =>
        LinkTypes.Normalize(linkType) is not LinkType.Ethernet and var normal && PacketDecoding.CanDecode(normal);

    /// <summary>Converts a batch. True if it keeps packets in their own link type, whose interface indexes it raises by the number of interfaces.</summary>
    public bool Apply(EditedBatch edited, ReadOnlySpan<InterfaceEdit> interfaces)
    {
        PacketBatch batch = edited.Batch;
        _batchFragments.Clear();
        if (isAhead)
            (_unconverted, _closedTunnels, _aggregates) = (0, 0, 0);
        long before = _unconverted;
        for (int start = 0, end; start < batch.Count; start = end)
        {
            end = batch.EndOfRun(start);
            LinkType linkType = LinkTypes.Normalize(interfaces[batch.Records[start].Interface].Label);
            if (linkType != LinkType.Ethernet || _tunnels is not null)
                ConvertRun(edited, batch.Records[start..end], linkType);
        }

        if (!isAhead)
            CountFragments(_batchFragments);
        WarnOfHeaders();
        if (_unconverted == before || !edits.ToEthernet)
            return _unconverted > before;

        int kept = 0;
        foreach (PacketRecord record in batch.Records)
        {
            if (record.Interface < batch.InterfaceCount)
                batch.RecordArray[kept++] = record;
        }

        batch.Count = kept;
        return false;
    }

    /// <summary>Takes in the counts of another's last batch. False, with nothing taken, if that has the first packet that does not convert.</summary>
    public bool Join(EthernetConversion ahead)
    {
        if (_unconverted == 0 && ahead._unconverted > 0)
            return false;
        _unconverted += ahead._unconverted;
        _closedTunnels += ahead._closedTunnels;
        _aggregates += ahead._aggregates;
        CountFragments(ahead._batchFragments);
        return true;
    }

    public void Finish()
    {
        if (LeftOut > 0)
            Warn($"left out {Packets(LeftOut)} that cannot become Ethernet");
        else if (_unconverted > 0)
            warnings.Add(CaptureWarningKind.Incompatible, $"kept the link type of {Packets(_unconverted)} that cannot become Ethernet; tcpdump reads one link type only");
        if (_aggregates > 0)
            Warn($"kept only the first subframe of {Packets(_aggregates)} that aggregate several (A-MSDU)");
        if (_fragments.Count > 0)
            warnings.Add(CaptureWarningKind.Skipped, $"left {Packets(_fragments.Count)} wrapped: a fragment of a tunnel's packet cannot be unwrapped alone");
        if (_closedTunnels > 0)
            warnings.Add(CaptureWarningKind.Skipped, $"left {Packets(_closedTunnels)} wrapped: the tunnel holds no whole IP, ARP or Ethernet header");
    }

    private static string Packets(long count) => count == 1 ? "1 packet" : $"{count} packets";

    private void Warn(string message) => warnings.Add(CaptureWarningKind.Dropped, message);

    private void ConvertRun(EditedBatch edited, Span<PacketRecord> records, LinkType linkType)
    {
        foreach (ref PacketRecord record in records)
        {
            if (TryConvert(edited, ref record, linkType))
                continue;
            if (_unconverted++ == 0 && edits.ToEthernet && !isAhead)
                Warn($"packet {edited.Batch.FirstNumber + record.Ordinal} holds no IP, ARP or Ethernet header, so it is left out, with any others like it");
            record.Interface += edited.Batch.InterfaceCount;
        }
    }

    private void CountFragments(List<(Fragment, bool)> fragments)
    {
        foreach ((Fragment fragment, bool showsTunnel) in fragments)
            _fragments.Add(fragment, showsTunnel);
    }

    private void WarnOfHeaders()
    {
        if (_hasPlain && !edits.ToEthernet)
            Warn("packets outside tunnels became Ethernet frames too, so that the output has one link type");
        if (_hasCooked)
            Warn("dropped the direction and device that cooked headers state, which Ethernet cannot hold");
        if (_hasOtherHeaders)
            Warn("dropped what the old link-layer headers state besides their addresses, which Ethernet cannot hold");
    }

    private bool TryConvert(EditedBatch edited, ref PacketRecord record, LinkType linkType)
    {
        if (linkType != LinkType.Ethernet && !PacketDecoding.CanDecode(linkType))
        {
            long number = edited.Batch.FirstNumber + record.Ordinal;
            if (edits.ToEthernet)
                throw new NotSupportedException($"packet {number} cannot become Ethernet: it is {LinkTypes.NameOf(linkType)}, which is not decoded");
            warnings.Add(CaptureWarningKind.Skipped, $"{LinkTypes.NameOf(linkType)} is not decoded, so its packets were not searched for tunnels");
            return true;
        }

        FrameSearch search = _tunnels is null ? default : SearchTunnels(edited.Batch.View(record), linkType);
        if (search.Inner is null)
        {
            if (linkType == LinkType.Ethernet)
                return true;
            if (HostHeaders.TryConvert(edited, ref record, linkType, _removeStale, warnings))
            {
                _hasCooked |= linkType is LinkType.LinuxSll or LinkType.LinuxSll2;
                return _hasPlain = true;
            }

            if (_tunnels is null)
                search = FrameSearch.Of(edited.Batch.View(record), linkType, tunnels: null);
            if (search.Outer is null)
                return false;
            _hasPlain = _hasOtherHeaders = true;
        }

        _aggregates += search.HasMoreSubframes ? 1 : 0;
        Replace(edited, ref record, linkType, search.Inner ?? search.Outer.GetValueOrDefault());
        return true;
    }

    private FrameSearch SearchTunnels(in PacketView packet, LinkType linkType)
    {
        var search = FrameSearch.Of(packet, linkType, _tunnels);
        if (search.Fragment is { } fragment)
            _batchFragments.Add((fragment, search.EndsAtTunnel));
        else if (search.EndsAtTunnel)
            _closedTunnels++;
        return search;
    }

    private void Replace(EditedBatch edited, ref PacketRecord record, LinkType linkType, FoundFrame frame)
    {
        Span<byte> header = stackalloc byte[EthernetHeader.Length];
        header.Clear();
        ByteOrder.BigEndian.WriteUInt16(header, TypeOffset, (ushort)frame.EtherType);
        if (frame.EtherType == 0)
            header = [];
        else if (frame.Start - frame.LinkStart > EthernetHeader.Length)
            CopyAddresses(edited.Batch.View(record), linkType, frame, header);

        ReadOnlySpan<byte> options = EditedBatch.HasOptions(record) ? edited.EditOptions(record, _removeStale) : [];
        edited.Replace(ref record, header, edited.DataOf(record)[frame.Start..frame.End], options);
        record.OriginalLength = (uint)(frame.WireEnd - frame.Start) + (uint)header.Length;
    }

    /// <summary>Takes the last source and destination of Ethernet's length that the decoders name in the headers that go.</summary>
    private void CopyAddresses(in PacketView packet, LinkType linkType, FoundFrame frame, Span<byte> header)
    {
        _ = new DecodedPacket(packet.Data, packet.OriginalLength, linkType, packet.Interface.ByteOrder, _tunnels, _fields);
        bool isReplaced = false;
        foreach (ref readonly Field field in _fields.Fields)
        {
            if (field.Kind == FieldKind.Layer)
                isReplaced = field.Start >= frame.LinkStart && field.Start < frame.Start;
            else if (isReplaced && field is { Kind: FieldKind.Mac, Length: AddressLength, Name: "source" or "destination" })
                _fields.BytesOf(field).CopyTo(header[(field.Name == "source" ? AddressLength : 0)..]);
        }
    }
}
