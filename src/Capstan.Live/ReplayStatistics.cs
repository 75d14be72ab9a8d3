namespace Capstan.Live;

/// <summary>What became of the packets of a replay. Each is in one count.</summary>
public sealed record ReplayStatistics
{
    internal ReplayStatistics()
    {
    }

    /// <summary>Taken by the system, and not known to have been dropped.</summary>
    public long Sent { get; internal init; }

    /// <summary>The bytes that the system took, also those of packets that it dropped afterwards.</summary>
    public long Bytes { get; internal init; }

    /// <summary>Too long for the interface's MTU, as offloaded segments are.</summary>
    public long TooLong { get; internal init; }

    /// <summary>Shorter than the link's header.</summary>
    public long TooShort { get; internal init; }

    /// <summary>Cut by a snap length, so that their end is missing.</summary>
    public long Cut { get; internal init; }

    /// <summary>Of a link type that does not fit the interface.</summary>
    public long WrongLinkType { get; internal init; }

    /// <summary>Refused or dropped by the queue or the driver.</summary>
    public long Dropped { get; internal init; }

    /// <summary>Next in turn, or not yet known to have left, when the interface went down or away. That ends a replay.</summary>
    public long InterfaceDown { get; internal init; }

    /// <summary>The packets that were not sent, for any reason.</summary>
    public long Unsent => TooLong + TooShort + Cut + WrongLinkType + Dropped + InterfaceDown;

    /// <summary>From the first packet to the latest.</summary>
    public TimeSpan Elapsed { get; internal init; }

    /// <summary>The most by which a packet missed its time.</summary>
    public TimeSpan MostBehind { get; internal init; }
}
