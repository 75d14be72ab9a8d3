using System.Runtime.InteropServices;

namespace Capstan.Printing;

/// <summary>The text of a run of one batch's packets, made ahead of its turn from a guess at what the packets before it leave.</summary>
internal sealed class PrintedRun(TextStyle style, string? fileName, TextBudget budget)
{
    private readonly PacketText _text = new(style, budget, isAhead: true) { FileName = fileName };

    /// <summary>The position in the batch of the run's first packet.</summary>
    public int Start { get; private set; }

    public int Count { get; private set; }

    /// <summary>The text is right only if this is the true state at <see cref="Start"/>.</summary>
    public LineState Before { get; private set; }

    public LineState After => _text.State;

    public ReadOnlySpan<byte> Text => _text.Text.Written;

    public ReadOnlySpan<NamePlace> NamePlaces => CollectionsMarshal.AsSpan(_text.Names.Places);

    public void Fill(PacketBatch batch, LineState guess)
    {
        (Start, _text.Text.Length) = (0, 0);
        _text.Names.Places.Clear();
        if (style is { Time: TimeStyle.Delta, Json: false })
            guess = SkipFirstTime(batch, guess);
        _text.State = Before = guess;

        int index = Start;
        for (; index < batch.Count; index++)
        {
            PacketView packet = batch[index];
            if (packet.Number <= 0 || !budget.Admits(packet.Stored.Length, _text.Text.Room))
                break;
            _text.Names.Index = index;
            _text.Append(packet, packet.Number);
        }

        Count = index - Start;
    }

    /// <summary>No guess could give the first delta, so the run starts after it.</summary>
    private LineState SkipFirstTime(PacketBatch batch, LineState guess)
    {
        while (Start < batch.Count)
        {
            if (batch[Start++] is { HasTimestamp: true } packet)
                return guess with { Origin = packet.Timestamp, HasPrinted = true };
        }

        return guess;
    }
}
