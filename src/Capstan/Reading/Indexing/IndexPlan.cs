using System.Numerics;

namespace Capstan.Reading.Indexing;

/// <summary>How fine an index is. The longer the capture, the coarser, so that the index stays within its limit.</summary>
/// <param name="StretchLength">About how long a stretch is.</param>
/// <param name="GranuleShift">A granule has 2 to the power of this many bytes.</param>
/// <param name="KeyShare">The most bytes of keys for each byte of the capture.</param>
internal sealed record IndexPlan(long StretchLength, int GranuleShift, double KeyShare)
{
    /// <summary>This leaves room for several times the usual number of stretches.</summary>
    public const int MostKeyBytes = 14 << 20;

    private const long UsualStretchLength = 1 << 20, UsualMostStretches = 4096, MostGranules = 1 << 16;
    private const double UsualKeyShare = 0.02;

    /// <summary>Bytes of keys that any capture may have besides its share, so that a short one gets exact keys.</summary>
    public int KeyAllowance { get; init; } = 16 << 10;

    public int SegmentEntries { get; init; } = SegmentBuilder.UsualMostEntries;

    public static IndexPlan For(long captureLength) => new(
        Math.Max(UsualStretchLength, captureLength / UsualMostStretches),
        BitOperations.Log2(BitOperations.RoundUpToPowerOf2((ulong)Math.Max(IndexBuilder.GranuleLength, captureLength / MostGranules))),
        Math.Min(UsualKeyShare, 0.98 * MostKeyBytes / Math.Max(1, captureLength)));
}
