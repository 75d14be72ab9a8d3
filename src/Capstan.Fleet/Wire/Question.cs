using Capstan.Live.Store.Querying;

namespace Capstan.Fleet.Wire;

internal enum QuestionKind
{
    Status,

    /// <summary>Asks for one chunk of an answer. That for chunk 0 has the search, and starts it.</summary>
    Chunk,

    /// <summary>The asker is still there, and not yet ready for more.</summary>
    Wait,
    Stop,
}

/// <summary>What an asker sends. Any of them can be sent again with no harm.</summary>
/// <param name="Kind">What it asks.</param>
/// <param name="Asker">Names the subject of the reply.</param>
/// <param name="Session">Tells this answer from the asker's others.</param>
/// <param name="Sequence">The chunk.</param>
internal sealed record Question(QuestionKind Kind, long Asker, long Session, long Sequence = 0)
{
    public Search? Search { get; init; }

    public static Question? Parse(ReadOnlyMemory<byte> message) => FieldReader.Parse(message, static fields =>
        new Question(fields.Choice<QuestionKind>(), fields.Number(), fields.Number(), fields.Number(least: 0))
        {
            Search = fields.Number(0, 2) switch
            {
                0 => null,
                1 => Search.Read(fields),
                _ => Search.Read(fields) with { Anonymity = Anonymity.Read(fields) },
            },
        });

    public ReadOnlyMemory<byte> Encode()
    {
        // A host that cannot anonymise would pass over fields at the end, and answer with plain packets. To it, the 2 is malformed.
        FieldWriter fields = new FieldWriter().Numbers((long)Kind, Asker, Session, Sequence, Search is null ? 0 : Search.Anonymity is null ? 1 : 2);
        Search?.Write(fields);
        Search?.Anonymity?.Write(fields);
        return fields.Written;
    }
}

internal enum SearchMode
{
    Packets,
    Count,
    Follow,
}

internal enum FilterDepth
{
    Plain,
    Deep,
    Inner,
}

/// <summary>A selection as it travels.</summary>
internal sealed record Search(SearchMode Mode, string Filter, FilterDepth Depth, IReadOnlyList<(TunnelKind Kind, int Port)> Tunnels)
{
    public const int LongestFilter = 64 << 10, ShortestChunk = 16 << 10, LongestChunk = 512 << 10;

    /// <summary>The chunks that may be asked for before the first of them has come.</summary>
    public const int Window = 4;

    public PayloadSearch? Payload { get; init; }

    public Anonymity? Anonymity { get; init; }

    public Timestamp? From { get; init; }

    public Timestamp? To { get; init; }

    public long Limit { get; init; } = long.MaxValue;

    public int ChunkLength { get; init; } = LongestChunk;

    /// <summary>Where a follower has come to.</summary>
    public StoreCursor After { get; init; }

    public static Search Read(FieldReader fields) => new(
        fields.Choice<SearchMode>(),
        fields.Text(LongestFilter),
        fields.Choice<FilterDepth>(),
        TunnelList.Read(fields))
    {
        From = fields.Time(),
        To = fields.Time(),
        Limit = fields.Number(least: 0),
        ChunkLength = (int)fields.Number(ShortestChunk, LongestChunk),
        After = ReadCursor(fields),
        Payload = fields.Flag() ? PayloadSearch.Read(fields) : null,
    };

    public static StoreCursor ReadCursor(FieldReader fields) => new(fields.Number(least: 0), fields.Number(0, long.MaxValue - 1), fields.Number());

    /// <summary>No name is looked up, but for those of ports and protocols, which are in tables on the host.</summary>
    /// <exception cref="FilterException">The filter is wrong, too long, or names a host.</exception>
    public PacketFilter? ParseFilter(Action<CaptureWarning>? warn = null) => Filter.Length == 0 ? null : PacketFilter.Parse(Filter, new()
    {
        Deep = Depth == FilterDepth.Deep,
        Inner = Depth == FilterDepth.Inner,
        TunnelPorts = Tunnels.ToPorts(),
        Resolver = FleetClient.Resolver,
        MaxLength = LongestFilter,
        OnWarning = warn,
    });

    public void Write(FieldWriter fields)
    {
        fields.Numbers((long)Mode).Text(Filter, LongestFilter).Numbers((long)Depth).Tunnels(Tunnels)
            .Time(From).Time(To).Numbers(Limit, ChunkLength, After.File, After.Packet, After.Time).Flag(Payload is not null);
        Payload?.Write(fields);
    }

    public override string ToString()
    {
        string filter = Filter.Length == 0 ? "all packets" : $"'{(Filter.Length > 200 ? $"{Filter[..200]}..." : Filter)}'";

        // The pattern stays out of the host's log, since what people search payloads for is often a secret.
        filter += Payload is null ? "" : " with a payload pattern";
        filter += Anonymity is null ? "" : Anonymity.KeepsPayload ? " (anonymised, with payloads)" : " (anonymised)";
        return $"{(Mode == SearchMode.Packets ? "fetch" : Mode == SearchMode.Count ? "count" : "follow")} {filter}{(From is { } from ? $" from {from:O}" : "")}{(To is { } to ? $" to {to:O}" : "")}";
    }
}
