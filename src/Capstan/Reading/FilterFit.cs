namespace Capstan.Reading;

/// <summary>Tells a filter that fits some of an input's interfaces, which gets a warning, from one that fits none, which is an error.</summary>
internal sealed class FilterFit(PacketFilter filter, CaptureReader reader)
{
    /// <summary>One interface for each link type that has not had its warning.</summary>
    private readonly Dictionary<LinkType, CaptureInterface> _unreported = [];
    private FilterException? _firstMisfit;
    private CaptureSection? _section;
    private int _checked;

    public bool FitsAny { get; private set; }

    /// <summary>Looks at the interfaces that were declared since the last call.</summary>
    public void Check(bool hasPackets)
    {
        if (_section != reader.Section)
            (_section, _checked) = (reader.Section, 0);
        for (; _checked < reader.InterfaceCount; _checked++)
        {
            CaptureInterface source = reader.Interfaces[_checked];
            FilterException? misfit = filter.FindMisfit(source);
            _firstMisfit ??= misfit;
            FitsAny |= misfit is null;
            _unreported.TryAdd(source.LinkType, source);
        }

        if (reader.Format == CaptureFormat.Pcap)
            ThrowIfNoneFits();

        // A pcapng file can declare a fitting interface later. Its end settles that, but a stream's end can be far off.
        if (FitsAny || (hasPackets && reader.Length is null))
        {
            foreach (CaptureInterface source in _unreported.Values)
                filter.Prepare(source);
            _unreported.Clear();
        }
    }

    public void ThrowIfNoneFits()
    {
        if (!FitsAny && _firstMisfit is not null)
            throw _firstMisfit;
    }
}
