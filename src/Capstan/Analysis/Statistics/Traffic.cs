using System.Net;

namespace Capstan;

/// <summary>A number of packets, and the bytes that they had on the wire.</summary>
public readonly record struct TrafficCount(long Packets, long Bytes)
{
    internal TrafficCount Plus(TrafficCount other) => new(Packets + other.Packets, Bytes + other.Bytes);
}

/// <summary>The traffic of one protocol: <c>ipv4/tcp</c> and the like for IP, and otherwise the last header that was decoded, such as <c>arp</c>.</summary>
public sealed record ProtocolTraffic
{
    internal ProtocolTraffic(string name, TrafficCount count) => (Name, Count) = (name, count);

    /// <summary>The protocol.</summary>
    public string Name { get; }

    /// <summary>Its packets and bytes.</summary>
    public TrafficCount Count { get; }
}

/// <summary>The traffic of one IP address.</summary>
public sealed record TalkerTraffic
{
    internal TalkerTraffic(IPAddress address, TrafficCount sent, TrafficCount received, long uncountedBytes) =>
        (Address, Sent, Received, UncountedBytes) = (address, sent, received, uncountedBytes);

    /// <summary>The address.</summary>
    public IPAddress Address { get; }

    /// <summary>What came from it.</summary>
    public TrafficCount Sent { get; }

    /// <summary>What went to it.</summary>
    public TrafficCount Received { get; }

    /// <summary>0 if the counts are exact. Otherwise they are lower bounds, and at most this many bytes are missing.</summary>
    public long UncountedBytes { get; }
}

/// <summary>The traffic of one conversation.</summary>
public sealed record ConversationTraffic
{
    internal ConversationTraffic(Conversation conversation, TrafficCount forward, TrafficCount backward, long uncountedBytes, string filter) =>
        (Conversation, Forward, Backward, UncountedBytes, Filter) = (conversation, forward, backward, uncountedBytes, filter);

    /// <summary>The protocol and the ends.</summary>
    public Conversation Conversation { get; }

    /// <summary>What went from its first end to its second.</summary>
    public TrafficCount Forward { get; }

    /// <summary>What went the other way.</summary>
    public TrafficCount Backward { get; }

    /// <summary>0 if the counts are exact. Otherwise they are lower bounds, and at most this many bytes are missing.</summary>
    public long UncountedBytes { get; }

    /// <summary>The filter that selects exactly it. It starts with <c>deep</c> or <c>inner</c> where tcpdump's language is not enough.</summary>
    public string Filter { get; }
}

/// <summary>The packets whose length on the wire is from <see cref="MinLength"/> to <see cref="MaxLength"/> bytes.</summary>
public sealed record SizeTraffic
{
    internal SizeTraffic(uint minLength, uint maxLength, TrafficCount count) => (MinLength, MaxLength, Count) = (minLength, maxLength, count);

    /// <summary>The shortest length in the class.</summary>
    public uint MinLength { get; }

    /// <summary>The longest length in the class.</summary>
    public uint MaxLength { get; }

    /// <summary>Its packets and bytes.</summary>
    public TrafficCount Count { get; }
}

/// <summary>Traffic over time, in buckets of one width.</summary>
public sealed record TrafficTimeline
{
    internal TrafficTimeline(Timestamp? start, TimeSpan interval, IReadOnlyList<TrafficCount> buckets, TrafficCount outside) =>
        (Start, Interval, Buckets, Outside) = (start, interval, buckets, outside);

    /// <summary>When the first bucket starts; null if there is none.</summary>
    public Timestamp? Start { get; }

    /// <summary>The time that a bucket covers.</summary>
    public TimeSpan Interval { get; }

    /// <summary>The buckets, with the empty ones.</summary>
    public IReadOnlyList<TrafficCount> Buckets { get; }

    /// <summary>The packets that have no time, or one far from all the rest.</summary>
    public TrafficCount Outside { get; }
}
