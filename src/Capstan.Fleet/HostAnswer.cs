using Capstan.Live;

namespace Capstan.Fleet;

/// <summary>One host's share of a <see cref="FleetQuery"/>. Its texts come from that host, and are untrusted.</summary>
public sealed record HostAnswer
{
    internal const string FailurePrefix = "the answer of ";

    internal HostAnswer(string host, bool hasAnswered, string? failure, long packets, long bytes, StoreCoverage? coverage) =>
        (Host, HasAnswered, Failure, Packets, Bytes, Coverage) = (host, hasAnswered, failure, packets, bytes, coverage);

    /// <summary>The host's name.</summary>
    public string Host { get; }

    /// <summary>Whether anything was heard from it.</summary>
    public bool HasAnswered { get; }

    /// <summary>Why its answer is not whole; null if it is.</summary>
    public string? Failure { get; }

    /// <summary>Its packets that were delivered, or counted.</summary>
    public long Packets { get; }

    /// <summary>Their length on the wire.</summary>
    public long Bytes { get; }

    /// <summary>What its store has of the window; null if it did not say.</summary>
    public StoreCoverage? Coverage { get; }

    /// <summary>Sentences for people: any failure, and then the coverage.</summary>
    public IReadOnlyList<string> Describe(TimeZoneInfo zone)
    {
        ArgumentNullException.ThrowIfNull(zone);
        return [.. Failure is null ? [] : (string[])[$"{FailurePrefix}{Host} is not whole: {Failure}"], .. Coverage?.Describe(zone) ?? []];
    }
}
