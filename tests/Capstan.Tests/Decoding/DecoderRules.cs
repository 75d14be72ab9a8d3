using System.Text.RegularExpressions;
using Capstan.Decoding;

namespace Capstan.Tests.Decoding;

/// <summary>What must hold for every decoder on any bytes.</summary>
internal static partial class DecoderRules
{
    /// <summary>Checks a packet, every prefix of it, and copies with single bytes changed.</summary>
    public static void CheckWithDamage(Packet packet)
    {
        byte[] data = packet.Data.ToArray();
        for (int length = 0; length <= data.Length; length++)
            Check(packet.Interface, data.AsSpan(0, length), (uint)data.Length);

        var random = new Random(data.Length);
        for (int index = 0; index < Math.Min(data.Length, 256); index++)
        {
            byte original = data[index];
            foreach (int value in (ReadOnlySpan<int>)[0, 1, 0x80, 0xFF, random.Next(256)])
            {
                data[index] = (byte)value;
                Check(packet.Interface, data, (uint)data.Length);
            }

            data[index] = original;
        }
    }

    public static void Check(CaptureInterface source, ReadOnlySpan<byte> data, uint originalLength)
    {
        var packet = new PacketView(source, default, data, originalLength);
        string where = $"{source.LinkType} {Convert.ToHexStringLower(data)}";
        Dissection dissection = packet.Dissect();

        // Both ways in must take the same walk.
        DecodedPacket decoded = packet.Decode(innermost: true);
        Assert.Equal((where, dissection.Status, dissection.PayloadOffset, dissection.PayloadLength), (where, decoded.Status, decoded.PayloadOffset, decoded.Payload.Length));
        Assert.True(packet.ListFields(new FieldList()).Found.Equals(decoded.Found), where);
        Assert.Equal(decoded.IPVersion switch { 4 => 4, 6 => 16, _ => 0 }, decoded.DestinationAddress.Length);

        // No view throws.
        HeaderViews.Read(decoded);

        int end = 0;
        foreach (DissectedLayer layer in dissection.Layers)
        {
            Assert.True(layer.Offset >= end && layer.Length >= 0 && layer.Offset + layer.Length <= data.Length, where);
            Assert.Matches(CamelCase(), layer.Name);
            CheckNames(layer.Fields, where);
            end = layer.Offset + layer.Length;
        }
    }

    /// <summary>Each name is a JSON key, so only the neighbours in a list may share one. A label adds the key "...Name".</summary>
    private static void CheckNames(IReadOnlyList<DissectedField> fields, string where)
    {
        HashSet<string> keys = [];
        for (int i = 0; i < fields.Count; i++)
        {
            (string name, object value, string? label) = (fields[i].Name, fields[i].Value, fields[i].Label);
            bool continuesList = i > 0 && fields[i - 1].Name == name && value is IReadOnlyList<DissectedField> && fields[i - 1].Value is IReadOnlyList<DissectedField>;
            if (!CamelCase().IsMatch(name) || !(continuesList || keys.Add(name)) || (label is not null && !keys.Add(name + "Name")))
                Assert.Fail($"The field name '{name}' is repeated or not in camel case: {where}");
            if (value is IReadOnlyList<DissectedField> children)
                CheckNames(children, where);
        }
    }

    [GeneratedRegex("^[a-z][A-Za-z0-9]*$")]
    private static partial Regex CamelCase();
}
