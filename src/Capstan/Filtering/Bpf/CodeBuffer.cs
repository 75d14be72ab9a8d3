using Capstan.Bpf;
using Capstan.Filtering.Graphs;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Filtering.Bpf;

/// <summary>What the accumulator, the index register and the scratch words are known to hold.</summary>
internal sealed class Registers
{
    public Value? Accumulator { get; set; }

    public Value? Index { get; set; }

    public Value?[] Scratch { get; private init; } = new Value?[ScratchWords];

    public Registers Copy() => new() { Accumulator = Accumulator, Index = Index, Scratch = [.. Scratch] };

    /// <summary>Keeps only what also holds on another path.</summary>
    public void Meet(Registers other)
    {
        Accumulator = Accumulator == other.Accumulator ? Accumulator : null;
        Index = Index == other.Index ? Index : null;
        for (int i = 0; i < ScratchWords; i++)
            Scratch[i] = Scratch[i] == other.Scratch[i] ? Scratch[i] : null;
    }
}

internal sealed class Label
{
    /// <summary>What holds on every jump to it so far; null if there is none.</summary>
    public Registers? Known { get; set; }

    public int Position { get; set; }
}

/// <summary>Collects instructions that jump to labels, and tracks what the registers hold at each.</summary>
internal sealed class CodeBuffer
{
    private const int MaxInstructions = 900_000;

    private readonly List<(ushort Code, uint Operand, Label? IfTrue, Label? IfFalse)> _code = [];

    public Registers Known { get; private set; } = new();

    public void Emit(int code, uint operand = 0, Label? ifTrue = null, Label? ifFalse = null)
    {
        if (_code.Count >= MaxInstructions)
            throw new MisfitException($"the filter needs more than the limit of {MaxInstructions:N0} instructions");

        _code.Add(((ushort)code, operand, ifTrue, ifFalse));
        Reach(ifTrue);
        Reach(ifFalse);
    }

    public void Jump(Label label) => Emit(Jmp | Ja, 0, label);

    /// <summary>Nothing falls into a label: the code before it ends with a jump, which is dropped if it leads right here.</summary>
    public void Place(Label label)
    {
        label.Position = _code.Count;
        Known = label.Known ?? new();
        label.Known = null;
    }

    public BpfInstruction[] Finish() => JumpLayout.Arrange([.. _code.Select(static step => new Step(step.Code, step.Operand, step.IfTrue?.Position, step.IfFalse?.Position))]);

    private void Reach(Label? label)
    {
        if (label?.Known is { } known)
            known.Meet(Known);
        else
            label?.Known = Known.Copy();
    }
}
