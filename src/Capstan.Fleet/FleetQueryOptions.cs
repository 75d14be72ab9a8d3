namespace Capstan.Fleet;

/// <summary>How a <see cref="FleetQuery"/> asks.</summary>
public sealed record FleetQueryOptions
{
    /// <summary>The hosts to ask, as globs with <c>*</c> and <c>?</c>, joined by commas; null for all.</summary>
    public string? Hosts { get; init; }

    /// <summary>After what the stores have, go on with packets as they are recorded, until the query is stopped. Hosts that join later are included.</summary>
    /// <remarks>Each host's packets then come in the order of their recording, and the hosts' are not merged by time.</remarks>
    public bool Follow { get; init; }

    /// <summary>Have the hosts count their matches, and send none.</summary>
    public bool CountOnly { get; init; }

    /// <summary>Each host anonymises its matches with this, before it sends them. The answer names no host, but keeps an interface for each host and port.</summary>
    /// <remarks>The key travels to the hosts through the broker, as does the selection, which goes by the original packets.</remarks>
    public Anonymizer? Anonymizer { get; init; }
}
