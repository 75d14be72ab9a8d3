using Capstan.Filtering.Graphs;
using Capstan.Filtering.Syntax;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Filtering.Bpf;

internal sealed partial class Assembler
{
    private readonly HashSet<Value> _worthKeeping, _readBack = [];

    /// <summary>A value goes to the same scratch word on every path, so that it is still known where paths join.</summary>
    private readonly Dictionary<Value, int> _homes = [];

    /// <summary>The lowest scratch words hold operands that wait for the other side.</summary>
    private int _waiting;

    private static bool IsCostly(Value value) => value.Depth >= 4 || (value.Depth == 3 && value.Right is { IsConstant: false }) || value.Kind >= ValueKind.Select;

    private static bool NeedsIndex(Value value) => value.Kind switch
    {
        ValueKind.Constant or ValueKind.Length => false,
        ValueKind.Load => value.Left is not null,
        _ => value is not { Kind: ValueKind.Binary, Left: { } left, Right.IsConstant: true } || NeedsIndex(left),
    };

    private void LoadAccumulator(Value value)
    {
        if (_code.Known.Accumulator == value)
            return;

        if (_code.Known.Index == value)
        {
            _code.Emit(Misc | Txa);
        }
        else if (!TryReadBack(Ld, value))
        {
            Compute(value);
            if (_worthKeeping.Contains(value))
                Keep(value);
        }

        _code.Known.Accumulator = value;
    }

    private void LoadIndex(Value value)
    {
        if (_code.Known.Index == value)
            return;

        if (value.Kind is ValueKind.Constant or ValueKind.Length or ValueKind.HeaderLength)
        {
            _code.Emit(Ldx | value.Kind switch { ValueKind.Constant => Imm, ValueKind.Length => Len, _ => BpfCode.Byte | Msh }, value.Number);
        }
        else if (_code.Known.Accumulator == value || !TryReadBack(Ldx, value))
        {
            LoadAccumulator(value);
            _code.Emit(Misc | Tax);
        }

        _code.Known.Index = value;
    }

    /// <summary>Puts the left value in the accumulator, and says how an instruction finds the right one.</summary>
    private (int Source, uint Operand) LoadOperands(Value left, Value right)
    {
        if (!right.IsConstant)
        {
            LoadBoth(left, right);
            return (X, 0);
        }

        LoadAccumulator(left);
        return (K, right.Number);
    }

    private void LoadBoth(Value accumulator, Value index)
    {
        if (!NeedsIndex(accumulator))
        {
            LoadIndex(index);
            LoadAccumulator(accumulator);
            return;
        }

        if (index.Kind is ValueKind.Constant or ValueKind.Length or ValueKind.HeaderLength)
        {
            LoadAccumulator(accumulator);
            LoadIndex(index);
            return;
        }

        // The deeper side goes first, so that few operands ever wait at once.
        bool isIndexFirst = index.Depth >= accumulator.Depth;
        LoadAccumulator(isIndexFirst ? index : accumulator);
        uint slot = ReserveScratch();
        _code.Emit(St, slot);
        if (isIndexFirst)
            LoadAccumulator(accumulator);
        else
            LoadIndex(index);
        _code.Emit((isIndexFirst ? Ldx : Ld) | Mem, slot);
        (_code.Known.Accumulator, _code.Known.Index) = (accumulator, index);
        _waiting--;
    }

    private void Compute(Value value)
    {
        switch (value)
        {
            case { Kind: ValueKind.Constant or ValueKind.Length }:
                _code.Emit(Ld | (value.IsConstant ? Imm : Len), value.Number);
                break;
            case { Kind: ValueKind.HeaderLength }:
                LoadIndex(value);
                _code.Emit(Misc | Txa);
                break;
            case { Kind: ValueKind.Load }:
                if (value.Left is not null)
                    LoadIndex(value.Left);
                _code.Emit(Ld | (value.Left is null ? Abs : Ind) | value.Size switch { 1 => BpfCode.Byte, 2 => BpfCode.Half, _ => Word }, value.Number);
                break;
            case { Kind: ValueKind.Binary, Operator: Operator.Subtract, Left: { IsConstant: true, Number: 0 }, Right: { } positive }:
                LoadAccumulator(positive);
                _code.Emit(Alu | Neg);
                break;
            case { Kind: ValueKind.Binary, Left: { } left, Right: { } right }:
                (int source, uint operand) = LoadOperands(left, right);
                _code.Emit(Alu | (int)value.Operator | source, operand);
                break;
            case { Choice: { } choice, Left: { } ifTrue, Right: { } ifFalse }:
                EmitSelect(choice, ifTrue, ifFalse);
                break;
            case { Left: { } protocol, Right: { } offset }:
                LoadBoth(protocol, offset);
                EmitChain(value.Number, (uint)value.Size, isIPv6: value.Kind == ValueKind.IPv6Chain);
                break;
        }
    }

    private void EmitSelect(TestGraph choice, Value ifTrue, Value ifFalse)
    {
        Label yes = new(), no = new(), end = new();
        EmitGraph(choice, yes, no);
        _code.Place(yes);
        LoadAccumulator(ifTrue);
        _code.Jump(end);
        _code.Place(no);
        LoadAccumulator(ifFalse);
        _code.Jump(end);
        _code.Place(end);
    }

    /// <summary>The one loop: the accumulator is a protocol, and the index the offset of its header. It ends because the offset only grows.</summary>
    private void EmitChain(uint network, uint wanted, bool isIPv6)
    {
        Label loop = new(), authentication = new(), extension = new(), advance = new(), end = new();
        uint slot = ReserveScratch();
        _code.Known.Accumulator = _code.Known.Index = null;
        _code.Jump(loop);
        _code.Place(loop);

        (uint Protocol, Label Target)[] cases = isIPv6 ? [(wanted, end), (0, extension), (43, extension), (44, extension), (60, extension)] : [(wanted, end)];
        foreach ((uint protocol, Label target) in cases)
        {
            Label next = new();
            _code.Emit(Jmp | Jeq | K, protocol, target, next);
            _code.Place(next);
        }

        _code.Emit(Jmp | Jeq | K, 51, authentication, end);
        EmitLength(authentication, unitsNotCounted: 2, shift: 2);
        if (isIPv6)
            EmitLength(extension, unitsNotCounted: 1, shift: 3);

        _code.Place(advance);
        _code.Emit(Alu | Add | X);
        _code.Emit(St, slot);
        _code.Emit(Ld | Ind | BpfCode.Byte, network);
        _code.Emit(Ldx | Mem, slot);
        _code.Jump(loop);
        _code.Place(end);
        _waiting--;

        void EmitLength(Label label, uint unitsNotCounted, uint shift)
        {
            _code.Place(label);
            _code.Emit(Ld | Ind | BpfCode.Byte, network + 1);
            _code.Emit(Alu | Add | K, unitsNotCounted);
            _code.Emit(Alu | Lsh | K, shift);
            _code.Jump(advance);
        }
    }

    private uint ReserveScratch()
    {
        if (_waiting == ScratchWords)
            throw new MisfitException($"the arithmetic needs more than BPF's {ScratchWords} scratch words");
        _code.Known.Scratch[_waiting] = null;
        return (uint)_waiting++;
    }

    private void Keep(Value value)
    {
        const int Homes = ScratchWords - 2;
        if (!_homes.TryGetValue(value, out int slot))
            _homes[value] = slot = ScratchWords - 1 - (_homes.Count % Homes);
        if (slot < _waiting)
            return;

        _code.Emit(St, (uint)slot);
        _code.Known.Scratch[slot] = value;
    }

    private bool TryReadBack(int load, Value value)
    {
        if (!_homes.TryGetValue(value, out int slot) || _code.Known.Scratch[slot] != value)
            return false;

        _code.Emit(load | Mem, (uint)slot);
        _readBack.Add(value);
        return true;
    }
}
