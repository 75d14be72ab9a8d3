namespace Capstan.Decoding;

/// <summary>Finds what a circuit carries when the capture does not say how it was set up.</summary>
internal static class CircuitGuess
{
    public static Decoder? Find(in Dissector packet) => packet.Rest switch
    {
        [0xAA, 0xAA, 0x03, ..] => Llc.Decode,
        [0xFF, 0x03, ..] or [0x00, 0x21 or 0x57, ..] or [0x21, >= 0x45 and <= 0x4F, ..] or [0x57, >= 0x60 and <= 0x6F, ..] => Ppp.Decode,
        [CiscoHdlc.Unicast or CiscoHdlc.Broadcast, 0x00, ..] => CiscoHdlc.Decode,
        [0x03, 0xCC or 0x8E, ..] => FrameRelay.DecodeWithoutAddress,
        _ when IPGuess.Find(packet) is { } ip => ip,
        [var high, var low, 0x03, 0xCC or 0x8E or 0x00, ..] when (high & 1) == 0 && (low & 1) == 1 => FrameRelay.Decode,
        _ => null,
    };
}
