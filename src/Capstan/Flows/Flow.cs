using System.Net;
using System.Net.Sockets;
using Capstan.Decoding.Names;
using Capstan.Flows;
using Capstan.Flows.Streams;
using Capstan.Flows.Tracking;

namespace Capstan;

/// <summary>One of a flow's two ends.</summary>
public enum FlowSide
{
    /// <summary>The side that began.</summary>
    Source,

    /// <summary>The side that was called.</summary>
    Destination,
}

/// <summary>How far a flow had come when it was last seen.</summary>
public enum FlowState
{
    /// <summary>No end was seen. A flow that is not TCP is open once it has an answer.</summary>
    Open,

    /// <summary>Each side that was captured sent a FIN.</summary>
    Closed,

    /// <summary>A side aborted it.</summary>
    Reset,

    /// <summary>Its SYN was answered with a reset.</summary>
    Refused,

    /// <summary>Nothing came back, and no TCP segment acknowledges anything.</summary>
    Unanswered,
}

/// <summary>What one side of a flow sent.</summary>
public readonly record struct FlowCounts
{
    internal FlowCounts(long packets, long bytes, long retransmissions, long zeroWindows, long missingBytes) =>
        (Packets, Bytes, Retransmissions, ZeroWindows, MissingBytes) = (packets, bytes, retransmissions, zeroWindows, missingBytes);

    /// <summary>Its packets. Each IP fragment is one.</summary>
    public long Packets { get; internal init; }

    /// <summary>Their lengths on the wire.</summary>
    public long Bytes { get; internal init; }

    /// <summary>TCP segments that were sent again.</summary>
    public long Retransmissions { get; internal init; }

    /// <summary>TCP segments that told the other side to stop sending.</summary>
    public long ZeroWindows { get; internal init; }

    /// <summary>Bytes of its stream that the capture lacks.</summary>
    public long MissingBytes { get; internal init; }
}

/// <summary>A TCP connection, or the other IP packets between two ends. It can be kept, and its values are final once it has ended.</summary>
public sealed class Flow
{
    /// <summary>In place of a time, for packets without one.</summary>
    internal const long NoTime = long.MinValue;

    private Pair<FlowHalf> _halves;

    internal Flow(long number, in ConversationKey key) => (Number, Key) = (number, key);

    /// <summary>Its place in the order of first packets, from 1.</summary>
    public long Number { get; }

    /// <summary>The IP protocol.</summary>
    public ProtocolType Protocol => (ProtocolType)Key.Protocol;

    /// <summary>Whether its ends have ports.</summary>
    public bool HasPorts => Key.HasPorts && !IcmpFlows.IsIcmp(Key);

    /// <summary>The side that began, as a new object. The port is 0 if there is none.</summary>
    public IPEndPoint Source => new(AddressOf(FlowSide.Source).ToAddress(), HasPorts ? PortOf(FlowSide.Source) : 0);

    /// <summary>The other side, as a new object. The port is 0 if there is none.</summary>
    public IPEndPoint Destination => new(AddressOf(FlowSide.Destination).ToAddress(), HasPorts ? PortOf(FlowSide.Destination) : 0);

    /// <summary>For ICMP and ICMPv6, the type of message that the source sent.</summary>
    public int? IcmpType => Key.HasPorts && IcmpFlows.IsIcmp(Key) ? PortOf(FlowSide.Source) : null;

    /// <summary>The earliest time of its packets; null if none has a time from 1970 to 2262.</summary>
    public Timestamp? FirstTime => Last == NoTime ? null : new Timestamp(First);

    /// <summary>The latest time of its packets.</summary>
    public Timestamp? LastTime => Last == NoTime ? null : new Timestamp(Last);

    /// <summary>What the side that began sent.</summary>
    public FlowCounts FromSource => Halves[SourceIndex].Counts;

    /// <summary>What the other side sent.</summary>
    public FlowCounts FromDestination => Halves[SourceIndex ^ 1].Counts;

    /// <summary>What both sent.</summary>
    public FlowCounts Total => new(
        Halves[0].Packets + Halves[1].Packets,
        Halves[0].Bytes + Halves[1].Bytes,
        (long)Halves[0].Retransmissions + Halves[1].Retransmissions,
        (long)Halves[0].ZeroWindows + Halves[1].ZeroWindows,
        Halves[0].MissingBytes + Halves[1].MissingBytes);

    /// <summary>How it ended, or that it did not.</summary>
    public FlowState State => Tcp?.StateOf(this) ?? FinalState ?? (Halves[SourceIndex ^ 1].Packets == 0 ? FlowState.Unanswered : FlowState.Open);

    /// <summary>The time from the last SYN to the ACK that ends TCP's handshake; null unless all three packets were captured.</summary>
    public TimeSpan? RoundTrip => RoundTripNanoseconds < 0 ? null : TimeSpan.FromTicks(RoundTripNanoseconds / 100);

    /// <summary>Its DNS questions, TLS and QUIC server names and HTTP hosts, in lower case. They come from the network, so treat them as untrusted.</summary>
    public IReadOnlyList<string> Names => Found?.Names ?? [];

    /// <summary>The protocols that a TLS or QUIC client offered (ALPN), such as <c>h2</c>.</summary>
    public IReadOnlyList<string> ApplicationProtocols => Found?.ApplicationProtocols ?? [];

    /// <summary>The addresses and names in its DNS answers.</summary>
    public IReadOnlyList<string> Answers => Found?.Answers ?? [];

    /// <summary>The Community ID, version 1 with seed 0, which Zeek and Suricata give the same flow.</summary>
    /// <exception cref="PlatformNotSupportedException">The system lacks the cryptographic library that .NET uses.</exception>
    public string CommunityId => Flows.CommunityId.Of(Key);

    /// <summary>Whether it is among the <see cref="FlowDiscards"/>. Later packets of a flow that was ended start another.</summary>
    public bool IsCutShort { get; internal set; }

    /// <summary>Anything that the caller wants to keep with the flow.</summary>
    public object? Tag { get; set; }

    internal ConversationKey Key { get; }

    /// <summary>1 if the source is the key's second end.</summary>
    internal int SourceIndex { get; set; }

    internal long First { get; set; } = long.MaxValue;

    internal long Last { get; set; } = NoTime;

    internal long RoundTripNanoseconds { get; set; } = -1;

    internal FlowState? FinalState { get; set; }

    /// <summary>Null until a name is found.</summary>
    internal FoundNames? Found { get; set; }

    /// <summary>Null unless it is TCP and still followed.</summary>
    internal TcpConnection? Tcp { get; set; }

    /// <summary>Null unless a name or a search is under way.</summary>
    internal FlowReaders? Readers { get; set; }

    /// <summary>Whether its bytes have had what <see cref="FlowOptions.Payload"/> asks for.</summary>
    internal bool HasMatched { get; set; }

    /// <summary>What the key's first and second end sent.</summary>
    internal ref Pair<FlowHalf> Halves => ref _halves;

    /// <summary>As in <c>tcp 10.0.0.1:40000 &gt; 192.0.2.9:80</c>.</summary>
    public override string ToString() =>
        $"{Conversation.NameOf(Key.Protocol)} {(HasPorts ? $"{Source} > {Destination}" : $"{Source.Address} > {Destination.Address}")}";

    internal FlowSide SideOf(int index) => (FlowSide)(index ^ SourceIndex);

    internal AddressKey AddressOf(FlowSide side) => (int)side == SourceIndex ? Key.First : Key.Second;

    internal ushort PortOf(FlowSide side) => (int)side == SourceIndex ? Key.FirstPort : Key.SecondPort;
}
