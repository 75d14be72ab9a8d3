namespace Capstan.Editing.Edits;

/// <summary>Makes those edits to a batch that need no earlier one, on any core. It tells the user nothing: a batch with news is edited again in order.</summary>
internal sealed class EditAhead
{
    private readonly PacketEditor _edits;
    private readonly WarningLog _warnings = new(null);

    public EditAhead(PacketEditor edits)
    {
        _edits = edits;
        Conversion = edits.MakesFrames ? new EthernetConversion(edits, _warnings, isAhead: true) : null;
    }

    public EditedBatch Edited { get; } = new();

    public EthernetConversion? Conversion { get; }

    /// <summary>Whether <see cref="Edited"/> has the last batch, converted if that is asked for.</summary>
    public bool IsConverted { get; private set; }

    /// <summary>Whether packets have kept their own link type, for which the output needs further interfaces.</summary>
    public bool KeepsUnconverted { get; private set; }

    /// <summary>Whether the packets are also cut, shifted and stripped.</summary>
    public bool IsTrimmed { get; private set; }

    /// <param name="batch">It is not changed.</param>
    /// <param name="interfaces">Empty to leave the batch for later.</param>
    public void Apply(PacketBatch batch, ReadOnlySpan<InterfaceEdit> interfaces)
    {
        IsConverted = false;
        if (interfaces.IsEmpty)
            return;
        try
        {
            Edited.Start(batch);
            KeepsUnconverted = Conversion?.Apply(Edited, interfaces) == true;
            IsTrimmed = !KeepsUnconverted && _edits.Duplicates is null;
            if (IsTrimmed)
                _edits.Trim(Edited, interfaces, _warnings);
            IsConverted = true;
        }
        catch (NotSupportedException)
        {
            // The edit in order meets the same thing, after the warnings that come before it.
        }
    }

    public bool HasNewsFor(WarningLog given) => _warnings.Warnings.Count > 0 && !_warnings.Warnings.All(given.Warnings.Contains);
}
