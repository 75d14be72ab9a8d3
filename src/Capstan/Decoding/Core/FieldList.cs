using System.Runtime.InteropServices;

namespace Capstan.Decoding;

internal enum FieldKind : byte
{
    /// <summary>Starts a layer, which runs to the next one. Start and Length are its place in the packet, and Text lists the fields for its summary.</summary>
    Layer,

    /// <summary>Starts nested fields, which run to the matching <see cref="End"/>.</summary>
    Group,

    /// <summary>Like a group, but neighbours with the same name make a list.</summary>
    Item,
    End,

    /// <summary>Text holds the <see cref="Labels"/>, if any.</summary>
    Number,

    /// <summary>A number that people read in hexadecimal, with Length digits.</summary>
    Hex,
    Signed,
    Real,
    Flag,
    Text,
    Bytes,
    Mac,
    Address,
}

/// <summary>One entry of a <see cref="FieldList"/>. For the kinds made of bytes, Start and Length are their place in the list's own store.</summary>
internal record struct Field(FieldKind Kind, string Name, ulong Value = 0, string? Text = null, int Start = 0, int Length = 0)
{
    public readonly string? Label => Kind is FieldKind.Number or FieldKind.Hex ? Labels.Find(Text, Value) : null;
}

/// <summary>The named fields of one packet, in order. It is reused, so walking a file allocates nothing.</summary>
internal sealed class FieldList
{
    private readonly List<Field> _fields = [];
    private readonly List<byte> _bytes = [];
    private int _layer = -1, _openGroups;

    /// <summary>If set, it gets where each number and address was read. <see cref="Clear"/> leaves it alone.</summary>
    public List<Place>? Places { get; init; }

    public ReadOnlySpan<Field> Fields => CollectionsMarshal.AsSpan(_fields);

    public ReadOnlySpan<byte> BytesOf(in Field field) => CollectionsMarshal.AsSpan(_bytes).Slice(field.Start, field.Length);

    public void Clear()
    {
        _fields.Clear();
        _bytes.Clear();
        (_layer, _openGroups) = (-1, 0);
    }

    public void Add(Field field)
    {
        _openGroups += field.Kind is FieldKind.Group or FieldKind.Item ? 1 : field.Kind == FieldKind.End ? -1 : 0;
        _fields.Add(field);
    }

    public void Add(FieldKind kind, string name, scoped ReadOnlySpan<byte> bytes)
    {
        _fields.Add(new Field(kind, name, Start: _bytes.Count, Length: bytes.Length));
        _bytes.AddRange(bytes);
    }

    public void BeginLayer(string name, string? summary, int offset)
    {
        EndLayer(offset, dropsIfEmpty: false);
        _layer = _fields.Count;
        _fields.Add(new Field(FieldKind.Layer, name, Text: summary, Start: offset));
    }

    public void EndLayer(int offset, bool dropsIfEmpty)
    {
        while (_openGroups > 0)
            Add(new Field(FieldKind.End, ""));
        if (_layer < 0)
            return;

        if (dropsIfEmpty && _layer == _fields.Count - 1)
            _fields.RemoveAt(_layer);
        else
            _fields[_layer] = _fields[_layer] with { Length = offset - _fields[_layer].Start };
        _layer = -1;
    }
}
