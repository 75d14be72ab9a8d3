namespace Capstan.Decoding;

/// <summary>What speaks for bytes being an Ethernet frame, from least to most.</summary>
internal enum FrameEvidence
{
    None,
    KnownType,
    SoundIP,
}

/// <summary>Whether bytes that nothing vouches for are an Ethernet frame.</summary>
internal static class FrameGuess
{
    private const int TypeOffset = 12, TagLength = 4;

    public static FrameEvidence Of(ReadOnlySpan<byte> bytes, int wireLength)
    {
        for (int offset = TypeOffset; offset + 2 <= bytes.Length; offset += TagLength)
        {
            uint type = ByteOrder.BigEndian.ReadUInt16(bytes, offset);
            if (EtherTypes.IsVlan(type))
                continue;
            if (type is not (EtherTypes.IPv4 or EtherTypes.IPv6))
                return offset > TypeOffset || EtherTypes.Find(type) is not null ? FrameEvidence.KnownType : FrameEvidence.None;

            ReadOnlySpan<byte> ip = bytes[(offset + 2)..];
            (int version, int headerLength) = type == EtherTypes.IPv4 ? (4, IPv4Header.FixedLength) : (6, IPv6Header.Length);
            if (ip is [var first, ..] && first >> 4 != version)
                return FrameEvidence.None;
            if (ip.Length < headerLength)
                return wireLength > bytes.Length ? FrameEvidence.KnownType : FrameEvidence.None;
            return IPGuess.IsSound(ip, wireLength - offset - 2) ? FrameEvidence.SoundIP : FrameEvidence.None;
        }

        return FrameEvidence.None;
    }
}
