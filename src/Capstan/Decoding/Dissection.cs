using System.Net;
using System.Net.NetworkInformation;
using Capstan.Decoding;

namespace Capstan;

/// <summary>Every layer of one packet, with its named fields.</summary>
public sealed class Dissection
{
    internal Dissection(DecodedPacket decoded, FieldList list)
    {
        (Status, Problem, PayloadOffset, PayloadLength) = (decoded.Status, decoded.Problem, decoded.PayloadOffset, decoded.Payload.Length);
        List<DissectedLayer> layers = [];
        for (int index = 0; index < list.Fields.Length;)
        {
            Field layer = list.Fields[index++];
            layers.Add(new DissectedLayer(layer.Name, layer.Start, layer.Length, ReadFields(list, ref index)));
        }

        Layers = layers;
    }

    /// <summary>The layers that decoded, outermost first. There are none for a link type that has no decoder.</summary>
    public IReadOnlyList<DissectedLayer> Layers { get; }

    /// <summary>Whether all headers were decoded.</summary>
    public DecodeStatus Status { get; }

    /// <summary>Why decoding stopped early; null if it did not.</summary>
    public string? Problem { get; }

    /// <summary>Where the payload starts in the packet, or where decoding stopped.</summary>
    public int PayloadOffset { get; }

    /// <summary>The captured length of the payload.</summary>
    public int PayloadLength { get; }

    /// <summary>The outermost layer with a name, such as <c>tcp</c>; null if there is none.</summary>
    public DissectedLayer? this[string name] => Layers.FirstOrDefault(layer => layer.Name == name);

    private static List<DissectedField> ReadFields(FieldList list, ref int index)
    {
        List<DissectedField> fields = [];
        while (index < list.Fields.Length && list.Fields[index].Kind != FieldKind.Layer && list.Fields[index++] is { Kind: not FieldKind.End } field)
        {
            object value = field.Kind switch
            {
                FieldKind.Group or FieldKind.Item => ReadFields(list, ref index),
                FieldKind.Number or FieldKind.Hex => field.Value,
                FieldKind.Signed => (long)field.Value,
                FieldKind.Real => BitConverter.UInt64BitsToDouble(field.Value),
                FieldKind.Flag => field.Value != 0,
                FieldKind.Text => field.Text ?? "",
                FieldKind.Mac => new PhysicalAddress(list.BytesOf(field).ToArray()),
                FieldKind.Address => new IPAddress(list.BytesOf(field)),
                _ => list.BytesOf(field).ToArray(),
            };
            fields.Add(new DissectedField(field.Name, value, field.Label));
        }

        return fields;
    }
}

/// <summary>One header.</summary>
public sealed record DissectedLayer
{
    internal DissectedLayer(string name, int offset, int length, IReadOnlyList<DissectedField> fields) =>
        (Name, Offset, Length, Fields) = (name, offset, length, fields);

    /// <summary>Its name, such as <c>ipv4</c>.</summary>
    public string Name { get; }

    /// <summary>Where it starts in the packet.</summary>
    public int Offset { get; }

    /// <summary>Its length in bytes.</summary>
    public int Length { get; }

    /// <summary>Its fields, in order. The elements of a list have the same name.</summary>
    public IReadOnlyList<DissectedField> Fields { get; }

    /// <summary>The value of the first field with a name; null if there is none. To get it as a type, use <see cref="Find"/>.</summary>
    public object? this[string name] => Fields.FirstOrDefault(field => field.Name == name)?.Value;

    /// <summary>The first field with a name; null if there is none.</summary>
    /// <example><code>
    /// int? vlan = packet.Dissect()["vlan"]?.Find("id")?.GetInt32();
    /// Console.WriteLine(vlan);
    /// </code></example>
    public DissectedField? Find(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        return Fields.FirstOrDefault(field => field.Name == name);
    }
}

/// <summary>One field of a header.</summary>
/// <remarks>A getter throws <see cref="InvalidCastException"/> for a value of another kind, and <see cref="OverflowException"/> for a number that does not fit.</remarks>
public sealed record DissectedField
{
    internal DissectedField(string name, object value, string? label) => (Name, Value, Label) = (name, value, label);

    /// <summary>Its name, such as <c>sourcePort</c>.</summary>
    public string Name { get; }

    /// <summary>
    /// A <see cref="ulong"/>, <see cref="long"/>, <see cref="double"/>, <see cref="bool"/>, <see cref="string"/>, <see cref="IPAddress"/>,
    /// <see cref="PhysicalAddress"/>, array of bytes, or list of <see cref="DissectedField"/>. Text is as captured: escape it for display.
    /// </summary>
    public object Value { get; }

    /// <summary>What the number means, if it has a name.</summary>
    public string? Label { get; }

    /// <summary>The value of a whole number. One of 32 bits, such as a TCP sequence number, needs <see cref="GetInt64"/>.</summary>
    public int GetInt32() => checked((int)GetInt64());

    /// <summary>The value of a whole number.</summary>
    public long GetInt64() => Value is long signed ? signed : checked((long)As<ulong>());

    /// <summary>The value of a whole number that is not negative.</summary>
    public ulong GetUInt64() => Value is long signed ? checked((ulong)signed) : As<ulong>();

    /// <summary>The value of any number.</summary>
    public double GetDouble() => Value switch
    {
        ulong unsigned => unsigned,
        long signed => signed,
        _ => As<double>(),
    };

    /// <summary>The value of a flag.</summary>
    public bool GetBoolean() => As<bool>();

    /// <summary>The value of a text, as captured.</summary>
    public string GetString() => As<string>();

    /// <summary>The value of an IP address.</summary>
    public IPAddress GetIPAddress() => As<IPAddress>();

    /// <summary>The value of a hardware address.</summary>
    public PhysicalAddress GetPhysicalAddress() => As<PhysicalAddress>();

    /// <summary>The value of a field of bytes, or the bytes of an address.</summary>
    public ReadOnlyMemory<byte> GetBytes() => Value switch
    {
        IPAddress address => address.GetAddressBytes(),
        PhysicalAddress address => address.GetAddressBytes(),
        _ => As<byte[]>(),
    };

    /// <summary>The fields inside a group, such as one TCP option.</summary>
    public IReadOnlyList<DissectedField> GetFields() => As<IReadOnlyList<DissectedField>>();

    private T As<T>() => Value is T value ? value : throw new InvalidCastException($"The field '{Name}' holds {Value.GetType().Name}, not {typeof(T).Name}.");
}
