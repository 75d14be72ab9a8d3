namespace Capstan.Fleet.Wire;

/// <summary>What anonymising kept and cut of one part. It is also the host's word that it did anonymise.</summary>
internal sealed record PartTally(long Packets, long KeptBytes, IReadOnlyList<TrafficCut> Cuts)
{
    public const int MostCuts = 256;

    private const int LongestName = 40;
    private const long Most = 1L << 44;

    public static PartTally Read(FieldReader fields) => new(
        fields.Number(0, Most),
        fields.Number(0, Most),
        fields.List(MostCuts, () => new TrafficCut(fields.Text(LongestName), fields.Number(0, Most), fields.Number(0, Most))));

    public void Write(FieldWriter fields) => fields.Numbers(Packets, KeptBytes).List(Cuts, cut => fields.Text(cut.After, LongestName).Numbers(cut.Packets, cut.Bytes));
}
