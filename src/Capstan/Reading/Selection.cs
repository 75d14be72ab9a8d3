using Capstan.Reading.Indexing;

namespace Capstan.Reading;

/// <summary>A selector at work on one reader: which of its tests other cores can make, where the index lets it jump, and when it is done.</summary>
internal sealed class Selection(PacketSelector selector, CaptureReader reader)
{
    private readonly FilterFit? _fit = selector.Filter is null ? null : new FilterFit(selector.Filter, reader);
    private readonly long _lastNumber = selector.Ranges?.Select(static range => range.Last).DefaultIfEmpty().Max() ?? long.MaxValue;
    private Shortcuts? _shortcuts;
    private bool _hadPackets, _hadLastNumber;

    /// <summary>Whether it has stopped before the end of the input, as no later packet can be selected.</summary>
    public bool HasEnded { get; private set; }

    /// <summary>Whether a packet's fate depends on how many were selected before it.</summary>
    public bool HasLimit => selector.Limit is not null;

    /// <summary>Whether nobody will look at the packets.</summary>
    public bool OnlyCounts { get; init; }

    /// <summary>The offset of the next packets that the index lets it jump over.</summary>
    public long NextJump => _shortcuts?.NextJump ?? long.MaxValue;

    public void Start(bool readsOnAllCores)
    {
        selector.StartReading(reader);
        _shortcuts = new Shortcuts(selector, reader) { LastNumber = _lastNumber, ReadsOnAllCores = readsOnAllCores && selector.Ranges is null };
    }

    /// <summary>Makes every test, on the caller's thread.</summary>
    public void Select(PacketBatch batch)
    {
        _hadPackets = batch.Count > 0;
        _hadLastNumber = _hadPackets && batch.FirstNumber + batch.Records[^1].Ordinal >= _lastNumber;
        _fit?.Check(_hadPackets);
        if (_fit is { FitsAny: false })
            selector.Discard(batch);
        selector.Keep(batch);
    }

    /// <summary>Whether other cores can select the packets that come next.</summary>
    public bool CanRunAhead() => selector.Ranges is null && _fit is not { FitsAny: false } && (!selector.HasWindow || selector.Watch is not null);

    /// <summary>On any thread. Returns the times that the batch had.</summary>
    public TimeExtent ApplyWindow(PacketBatch batch) => selector.Watch?.Window.Apply(batch) ?? TimeExtent.None;

    /// <summary>On any thread. False, with the batch as it was, if the filter must see it in order.</summary>
    public bool TryFilterAhead(PacketBatch batch, bool isSample)
    {
        if (isSample && selector.Filter is { SamplesPackets: true })
            return false;
        if (OnlyCounts && selector.Payload is null)
            selector.Filter?.ApplyToCount(batch);
        else
            selector.Filter?.Apply(batch);
        if (!batch.NeedsOrder)
            selector.KeepPayloads(batch);
        return !batch.NeedsOrder;
    }

    /// <summary>Does in order what other cores have left undone.</summary>
    public void Join(PacketBatch batch, TimeExtent times, bool isFiltered, int removedSince)
    {
        (_hadPackets, _hadLastNumber) = (true, false);
        selector.Watch?.Add(times);
        if (!isFiltered)
        {
            selector.Filter?.Apply(batch);
            selector.KeepPayloads(batch);
        }

        selector.Admit(batch, removedSince);
    }

    /// <summary>Called after the caller has had a batch. It jumps over what the index shows to be unwanted.</summary>
    public bool GoesOn()
    {
        // With a limit of 0 this still passes the interfaces, which make the empty result a valid capture.
        selector.HasStoppedEarly = HasEnded = _hadLastNumber || (_hadPackets && selector.IsFull && _fit is not { FitsAny: false });
        if (HasEnded)
            selector.StopEarly();
        else
            _shortcuts?.Take();
        return !HasEnded;
    }

    /// <exception cref="FilterException">The filter fits none of the input's interfaces.</exception>
    public void Finish() => _fit?.ThrowIfNoneFits();
}
