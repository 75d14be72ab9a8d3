using Capstan.Live;
using Capstan.Live.Store.Querying;

namespace Capstan.Fleet.Wire;

internal enum ReplyKind
{
    Status,
    Chunk,

    /// <summary>The chunk is not ready; ask again.</summary>
    Working,

    /// <summary>The host has as many queries as it takes; ask again later.</summary>
    Busy,

    /// <summary>The host does not know the session, as after a restart.</summary>
    Unknown,

    /// <summary>The host cannot answer, for the reason in the text.</summary>
    Failed,
}

/// <summary>
/// What a host sends. An answer is a row of parts, each a small pcapng file of its own, and a part is cut into numbered chunks.
/// The last chunk of a part says where the answer has come to.
/// </summary>
internal sealed record Reply(ReplyKind Kind, uint Store, long Session, long Sequence = 0)
{
    public string Text { get; init; } = "";

    /// <summary>The host's clock as it sent this.</summary>
    public Timestamp? Now { get; init; }

    public HostFacts? Facts { get; init; }

    public PartEnd? End { get; init; }

    public ReadOnlyMemory<byte> Payload { get; init; }

    public static Reply? Parse(ReadOnlyMemory<byte> message) => FieldReader.Parse(message, static fields =>
        new Reply(fields.Choice<ReplyKind>(), (uint)fields.Number(0, uint.MaxValue), fields.Number(), fields.Number(least: 0))
        {
            Text = fields.Text(),
            Now = fields.Time(),
            Facts = fields.Flag() ? HostFacts.Read(fields) : null,
            End = fields.Number(0, 2) switch
            {
                0 => null,
                1 => PartEnd.Read(fields),
                _ => PartEnd.Read(fields) with { Tally = PartTally.Read(fields) },
            },
            Payload = fields.Bytes(Search.LongestChunk),
        });

    public ReadOnlyMemory<byte> Encode() => (byte[])[.. EncodeHead().Span, .. Payload.Span];

    /// <summary>All but the payload's bytes, which come last, and so can be sent from where they are.</summary>
    public ReadOnlyMemory<byte> EncodeHead()
    {
        FieldWriter fields = new FieldWriter().Numbers((long)Kind, Store, Session, Sequence).Text(Text).Time(Now).Flag(Facts is not null);
        Facts?.Write(fields);
        fields.Numbers(End is null ? 0 : End.Tally is null ? 1 : 2);
        End?.Write(fields);
        End?.Tally?.Write(fields);
        return fields.Numbers(Payload.Length).Written;
    }
}

/// <summary>What a host says of itself, when asked and in the roster.</summary>
internal sealed record HostFacts(string Version, IReadOnlyList<string> Sources, Timestamp? FirstTime, Timestamp? LastTime, long Dropped, Timestamp? Now)
{
    public const int MostSources = 64, LongestName = 200;

    public static HostFacts Read(FieldReader fields) =>
        new(fields.Text(LongestName), fields.List(MostSources, () => fields.Text(LongestName)), fields.Time(), fields.Time(), fields.Number(least: 0), fields.Time());

    public void Write(FieldWriter fields) => fields.Text(Version, LongestName).List([.. Sources.Take(MostSources)], source => fields.Text(source, LongestName))
        .Time(FirstTime).Time(LastTime).Numbers(Dropped).Time(Now);
}

/// <summary>The state of an answer after one of its parts.</summary>
/// <param name="IsLast">Whether the answer ends here.</param>
/// <param name="Cursor">Where a follower goes on.</param>
/// <param name="Packets">The matches of the session so far.</param>
/// <param name="Bytes">Their length on the wire.</param>
/// <param name="Coverage">In the first and the last part, and about once a second between.</param>
internal sealed record PartEnd(bool IsLast, StoreCursor Cursor, long Packets, long Bytes, StoreCoverage? Coverage)
{
    /// <summary>More gaps travel as one that spans them.</summary>
    public const int MostGaps = 200;

    private const int MostScopes = 20, LongestReason = 300;

    /// <summary>Null unless the part was anonymised.</summary>
    public PartTally? Tally { get; init; }

    public static PartEnd Read(FieldReader fields) =>
        new(fields.Flag(), Search.ReadCursor(fields), fields.Number(least: 0), fields.Number(least: 0), fields.Flag() ? ReadCoverage(fields) : null);

    public static List<CaptureGap> Bound(IReadOnlyList<CaptureGap> gaps) => gaps.Count <= MostGaps ? [.. gaps] :
    [
        .. gaps.Take(MostGaps - 1),
        new(null, gaps.Skip(MostGaps - 1).Min(static gap => gap.From), gaps.Skip(MostGaps - 1).Max(static gap => gap.To), "many more gaps lie in this time", isOpen: false),
    ];

    public void Write(FieldWriter fields)
    {
        fields.Flag(IsLast).Numbers(Cursor.File, Cursor.Packet, Cursor.Time, Packets, Bytes).Flag(Coverage is not null);
        if (Coverage is not { } coverage)
            return;
        fields.List(Bound(coverage.Gaps), gap => fields.Text(gap.InterfaceName ?? "", HostFacts.LongestName).Time(gap.From).Time(gap.To).Text(gap.Reason, LongestReason).Flag(gap.IsOpen))
            .List([.. coverage.Scopes.Take(MostScopes)], scope => fields.Text(scope))
            .Time(coverage.FirstTime).Time(coverage.LastTime).Time(coverage.From).Time(coverage.To).Numbers(coverage.Dropped, coverage.CutOff)
            .Flag(coverage.HasFailed).Flag(coverage.StartsBeforeStore).Flag(coverage.EndsAfterStore).Flag(coverage.HasStrayTimes);
    }

    /// <summary>It has no name, since only the subject is to be believed on who sent it.</summary>
    private static StoreCoverage ReadCoverage(FieldReader fields) => new("", fields.List(MostGaps, () => ReadGap(fields)), fields.List(MostScopes, () => fields.Text()))
    {
        FirstTime = fields.Time(),
        LastTime = fields.Time(),
        From = fields.Time(),
        To = fields.Time(),
        Dropped = fields.Number(least: 0),
        CutOff = fields.Number(least: 0),
        HasFailed = fields.Flag(),
        StartsBeforeStore = fields.Flag(),
        EndsAfterStore = fields.Flag(),
        HasStrayTimes = fields.Flag(),
    };

    private static CaptureGap ReadGap(FieldReader fields) => new(
        fields.Text(HostFacts.LongestName) is { Length: > 0 } name ? name : null,
        fields.Time() ?? throw new InvalidDataException(),
        fields.Time() ?? throw new InvalidDataException(),
        fields.Text(LongestReason),
        fields.Flag());
}
