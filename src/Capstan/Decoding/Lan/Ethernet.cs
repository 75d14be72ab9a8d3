using System.Buffers.Binary;

namespace Capstan.Decoding;

/// <summary>An Ethernet header, borrowed from its packet.</summary>
public readonly ref struct EthernetHeader
{
    internal const int Length = 14;

    private readonly ReadOnlySpan<byte> _bytes;

    internal EthernetHeader(ReadOnlySpan<byte> bytes) => _bytes = bytes;

    /// <summary>The six bytes of the destination address.</summary>
    public ReadOnlySpan<byte> Destination => _bytes[..6];

    /// <summary>The six bytes of the source address.</summary>
    public ReadOnlySpan<byte> Source => _bytes[6..12];

    /// <summary>The first type field, which is that of the tag in a tagged frame. Up to 1500 it is a length.</summary>
    public ushort EtherType => BinaryPrimitives.ReadUInt16BigEndian(_bytes[12..]);
}

internal static class Ethernet
{
    private const int LongestLength = 1500;

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("ethernet", "type");
        int start = packet.Position;
        var header = new EthernetHeader(packet.Take(EthernetHeader.Length));
        if (!packet.IsOk)
            return null;

        packet.Found.Ethernet = start;
        packet.NoteMac("destination", header.Destination);
        packet.NoteMac("source", header.Source);
        packet.NotePlace(PlaceKind.Plain, packet.Data.Slice(packet.Position - 2, 2));
        return Next(ref packet, header.EtherType);
    }

    /// <summary>Reads a field that is an Ethernet type or an 802.3 length, and returns what follows it.</summary>
    public static Decoder? ReadTypeOrLength(ref Dissector packet) => Next(ref packet, packet.UInt16());

    private static Decoder? Next(ref Dissector packet, uint type)
    {
        if (type > LongestLength)
        {
            packet.NoteHex("type", type, 4, EtherTypes.Names);
            return EtherTypes.Find(type);
        }

        packet.Note("length", type);
        packet.Limit(type);

        // Novell puts IPX here with no LLC header.
        return type == 0 || packet.Rest is [0xFF, 0xFF, ..] ? null : Llc.Decode;
    }
}
