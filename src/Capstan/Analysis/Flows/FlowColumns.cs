using System.Buffers.Binary;
using Capstan.Flows;
using Capstan.Printing;

namespace Capstan.Analysis.Flows;

/// <summary>Takes the cells of a row, each with its column's name. A number that is negative is absent.</summary>
internal interface IFlowCells
{
    void Small(ReadOnlySpan<byte> name, int value);

    void Large(ReadOnlySpan<byte> name, long value);

    void Time(ReadOnlySpan<byte> name, long nanoseconds);

    void Seconds(ReadOnlySpan<byte> name, long nanoseconds);

    void Flag(ReadOnlySpan<byte> name, bool value);

    /// <summary>ASCII that no format has to escape.</summary>
    void Word(ReadOnlySpan<byte> name, ReadOnlySpan<byte> value);

    /// <summary>Text from the network, which can hold anything.</summary>
    void Texts(ReadOnlySpan<byte> name, IReadOnlyList<string> values);
}

/// <summary>The one list of a flow's columns, for JSON, CSV and Parquet. Each format is a struct, so that it gets code of its own with no calls.</summary>
internal static class FlowColumns
{
    /// <summary>A flow to learn the columns from.</summary>
    public static Flow Blank => new(0, default);

    public static void Write<TCells>(Flow flow, ref TCells cells)
        where TCells : struct, IFlowCells
    {
        Span<byte> word = stackalloc byte[AddressText.Room];
        (FlowCounts sent, FlowCounts received, bool hasPorts) = (flow.FromSource, flow.FromDestination, flow.HasPorts);
        cells.Large("number"u8, flow.Number);
        cells.Small("protocol"u8, flow.Key.Protocol);
        cells.Word("source"u8, word[..WriteAddress(word, flow.AddressOf(FlowSide.Source))]);
        cells.Small("sourcePort"u8, hasPorts ? flow.PortOf(FlowSide.Source) : -1);
        cells.Word("destination"u8, word[..WriteAddress(word, flow.AddressOf(FlowSide.Destination))]);
        cells.Small("destinationPort"u8, hasPorts ? flow.PortOf(FlowSide.Destination) : -1);
        cells.Small("icmpType"u8, flow.IcmpType ?? -1);
        cells.Time("firstTime"u8, flow.Last == Flow.NoTime ? -1 : flow.First);
        cells.Time("lastTime"u8, flow.Last);
        cells.Large("packets"u8, sent.Packets + received.Packets);
        cells.Large("bytes"u8, sent.Bytes + received.Bytes);
        cells.Large("sourcePackets"u8, sent.Packets);
        cells.Large("sourceBytes"u8, sent.Bytes);
        cells.Large("destinationPackets"u8, received.Packets);
        cells.Large("destinationBytes"u8, received.Bytes);
        cells.Word("state"u8, WordFor(flow.State));
        cells.Seconds("roundTripSeconds"u8, flow.RoundTripNanoseconds);
        cells.Large("retransmissions"u8, sent.Retransmissions + received.Retransmissions);
        cells.Large("zeroWindows"u8, sent.ZeroWindows + received.ZeroWindows);
        cells.Large("missingBytes"u8, sent.MissingBytes + received.MissingBytes);
        cells.Flag("cutShort"u8, flow.IsCutShort);
        cells.Texts("names"u8, flow.Names);
        cells.Texts("alpn"u8, flow.ApplicationProtocols);
        cells.Texts("answers"u8, flow.Answers);
        CommunityId.Write(flow.Key, word);
        cells.Word("communityId"u8, word[..CommunityId.Length]);
    }

    public static ReadOnlySpan<byte> WordFor(FlowState state) => state switch
    {
        FlowState.Closed => "closed"u8,
        FlowState.Reset => "reset"u8,
        FlowState.Refused => "refused"u8,
        FlowState.Unanswered => "unanswered"u8,
        _ => "open"u8,
    };

    /// <inheritdoc cref="AddressText.WriteIP"/>
    public static int WriteAddress(Span<byte> target, AddressKey address)
    {
        Span<byte> bytes = stackalloc byte[16];
        BinaryPrimitives.WriteUInt64BigEndian(bytes, address.High);
        BinaryPrimitives.WriteUInt64BigEndian(bytes[8..], address.Low);
        return AddressText.WriteIP(target, address.Version == 6 ? bytes : bytes[12..]);
    }

    /// <summary>Appends one end as in <c>192.0.2.1:80</c> or <c>[2001:db8::1]:80</c>, or just its address if it has no port.</summary>
    public static TextBuffer AppendEnd(this TextBuffer text, Flow flow, FlowSide side)
    {
        (bool hasPort, bool isBracketed) = (flow.HasPorts, flow.HasPorts && flow.Key.Version == 6);
        if (isBracketed)
            text.Append('[');
        text.Advance(WriteAddress(text.Reserve(AddressText.Room), flow.AddressOf(side)));
        return hasPort ? text.Append(isBracketed ? "]:"u8 : ":"u8).Append((uint)flow.PortOf(side)) : text;
    }
}
