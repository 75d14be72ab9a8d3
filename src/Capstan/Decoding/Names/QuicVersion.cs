namespace Capstan.Decoding.Names;

/// <summary>What differs between the versions of QUIC in an Initial packet: RFC 9001 section 5.2, RFC 9369 section 3, and their drafts.</summary>
internal sealed class QuicVersion(string salt, bool isSecond)
{
    private static readonly QuicVersion
        First = new("38762cf7f55934b34d179ae6a4c80cadccbb7f0a", isSecond: false),
        Second = new("0dede3def700a6db819381be6e269dcbf9bd2ed9", isSecond: true),
        SecondDraft = new("a707c203a59b47184a1d62ca570406ea7ae3e5d3", isSecond: true),
        Draft29 = new("afbfec289993d24c9e9786f19c6111e04390a899", isSecond: false),
        Draft23 = new("c3eef712c72ebb5a11a7d2432bb46365bef9f502", isSecond: false);

    public byte[] Salt { get; } = Convert.FromHexString(salt);

    public ReadOnlySpan<byte> LabelPrefix => isSecond ? "quicv2 "u8 : "quic "u8;

    public int InitialType => isSecond ? 1 : 0;

    public int RetryType => isSecond ? 0 : 3;

    public static QuicVersion? Find(uint number) => number switch
    {
        1 or 0xFF00_0021 or 0xFF00_0022 => First,
        0x6B33_43CF => Second,
        0x709A_50C4 => SecondDraft,
        >= 0xFF00_001D and <= 0xFF00_0020 => Draft29,

        // The last two are Meta's numbers for draft 27.
        (>= 0xFF00_0017 and <= 0xFF00_001C) or 0xFACE_B002 or 0xFACE_B00E => Draft23,
        _ => null,
    };
}
