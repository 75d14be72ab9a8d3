using Capstan.Fleet.Wire;

namespace Capstan.Fleet;

/// <summary>A host of the fleet. For a silent one, its facts are those of its last entry in the roster. Its texts are untrusted.</summary>
public sealed record HostStatus
{
    internal HostStatus(string name, HostFacts? facts) =>
        (Name, Version, Sources, FirstTime, LastTime, Dropped) = (name, facts?.Version, facts?.Sources ?? [], facts?.FirstTime, facts?.LastTime, facts?.Dropped ?? 0);

    /// <summary>Its name.</summary>
    public string Name { get; }

    /// <summary>Whether it answered just now.</summary>
    public bool HasAnswered { get; internal init; }

    /// <summary>When it answered; or, if it is silent, when it last renewed its entry, which it does every 10 seconds.</summary>
    public Timestamp LastHeard { get; internal init; }

    /// <summary>Its version of Capstan.</summary>
    public string? Version { get; }

    /// <summary>The sources that it records.</summary>
    public IReadOnlyList<string> Sources { get; }

    /// <summary>The start of what its store has.</summary>
    public Timestamp? FirstTime { get; }

    /// <summary>The end of what its store has.</summary>
    public Timestamp? LastTime { get; }

    /// <summary>The packets that it has dropped since its recorder started.</summary>
    public long Dropped { get; }

    /// <summary>How far its clock is ahead of this machine's; null if it is silent.</summary>
    public TimeSpan? ClockOffset { get; internal init; }

    /// <summary>The most that the offset can be wrong by, which is half the round trip.</summary>
    public TimeSpan? ClockUncertainty { get; internal init; }

    /// <summary>Whether two hosts answered to this name.</summary>
    public bool HasTwin { get; internal init; }
}
