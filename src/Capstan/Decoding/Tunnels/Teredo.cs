namespace Capstan.Decoding;

/// <summary>IPv6 in UDP through a NAT (RFC 4380). It has no header, but two indications can come first.</summary>
internal static class Teredo
{
    private const int AuthenticationLength = 13, OriginLength = 8;

    public static TunnelMatch Match(ReadOnlySpan<byte> payload, int length)
    {
        int start = payload is [0, 1, var client, var value, ..] ? AuthenticationLength + client + value : 0;
        if (start < payload.Length && payload[start..] is [0, 0, ..])
            start += OriginLength;
        if (payload.Length < start + IPv6Header.Length || payload[start] >> 4 != 6)
            return TunnelMatch.No;

        // Trailers can follow the packet (RFC 6081). Then an address must show what it is.
        var header = new IPv6Header(payload[start..]);
        int spare = length - start - IPv6Header.Length - header.PayloadLength;
        return spare == 0 || (spare > 0 && (IsOwn(header.Source) || IsOwn(header.Destination))) ? TunnelMatch.Certain : TunnelMatch.No;

        static bool IsOwn(ReadOnlySpan<byte> address) => address is [0x20, 0x01, 0, 0, ..] or [0xFE, 0x80, 0, 0, ..];
    }

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("teredo", "originAddress originPort");
        if (packet.Rest is [0, 1, ..])
        {
            packet.UInt16();
            uint clientLength = packet.UInt8(), valueLength = packet.UInt8();
            packet.Bytes("client", clientLength);
            packet.Bytes("authentication", valueLength);
            packet.Bytes("nonce", 8);
            packet.UInt8("confirmation");
        }

        if (packet.Rest is [0, 0, ..])
        {
            // Both are inverted, so that a NAT does not rewrite them.
            packet.Skip(2);
            packet.Note("originPort", packet.UInt16() ^ 0xFFFF);
            if (packet.Take(4) is [var a, var b, var c, var d])
                packet.NoteAddress("originAddress", [(byte)~a, (byte)~b, (byte)~c, (byte)~d]);
        }

        return IPv6.Decode;
    }
}
