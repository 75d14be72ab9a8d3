using System.Text;
using Capstan.Decoding;
using Capstan.PcapNg;
using Capstan.Printing;

namespace Capstan;

/// <summary>How a <see cref="PacketPrinter"/> writes times in text. JSON always has Unix time.</summary>
public enum TimeStyle
{
    /// <summary>Date and time in this machine's zone.</summary>
    Local,

    /// <summary>Date and time in UTC.</summary>
    Utc,

    /// <summary>Seconds since 1970.</summary>
    Unix,

    /// <summary>Seconds since the first packet printed.</summary>
    Relative,

    /// <summary>Seconds since the packet printed before.</summary>
    Delta,
}

/// <summary>Prints packets as UTF-8 text or JSON lines. Text from the capture is escaped.</summary>
/// <param name="output">Where the text goes. It is not closed.</param>
public sealed class PacketPrinter(Stream output)
{
    private const int DrainLength = 48 << 10, WidestInterface = 32;

    private readonly Stream _output = output ?? throw new ArgumentNullException(nameof(output));
    private readonly TextBuffer _text = new();
    private readonly FieldList _fields = new();
    private (CaptureInterface? Interface, string Label) _lastInterface;
    private string _fileLabel = "";
    private int _interfaceWidth;
    private long _printed;

    /// <summary>Print one JSON object a packet, with every field.</summary>
    public bool Json { get; init; }

    /// <summary>Print a tree of every field in place of one line.</summary>
    public bool ShowFields { get; init; }

    /// <summary>Print each packet's bytes too.</summary>
    public bool ShowBytes { get; init; }

    /// <summary>Print each packet as ASCII too, from the end of its link layer. Of the control characters, only line feeds and tabs are kept.</summary>
    public bool ShowAscii { get; init; }

    /// <summary>The file to name with each packet from now on; null for none.</summary>
    public string? FileName
    {
        get;
        set => (field, _fileLabel) = (value, value is null ? "" : $"  in {SafeText.Escape(value)}");
    }

    /// <summary>How to print times.</summary>
    public TimeStyle Time { get; init; }

    /// <summary>Names to print for addresses. Printed batches add theirs to it.</summary>
    public AddressNames? Names { get; init; }

    private TimeColumn Times => field ??= new(Time);

    /// <summary>The UDP ports of the tunnels whose content is shown.</summary>
    public TunnelPorts TunnelPorts { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = TunnelPorts.Default;

    private FieldText Values => field ??= new(_text, _fields, Names);

    private SummaryLine Summary => field ??= new(_text, _fields, Values, TunnelPorts);

    private FieldJson Layers => field ??= new(_text, _fields, Names);

    /// <summary>Prints a batch's packets.</summary>
    public void Print(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        Names?.Add(batch);
        if (batch.Count > 0 && _interfaceWidth == 0)
            _interfaceWidth = batch.Interfaces.Take(batch.InterfaceCount).Max(source => LabelOf(source).Length);
        foreach (PacketView packet in batch)
            Print(packet);
    }

    /// <summary>Prints a packet into a buffer, which is passed on when it is full or flushed.</summary>
    public void Print(PacketView packet)
    {
        // A packet that was not read from a file has no number.
        long number = packet.Number > 0 ? packet.Number : _printed + 1;
        _printed++;
        if (Json)
            AppendJson(packet, number);
        else if (ShowFields)
            AppendTree(packet, number);
        else
            AppendLine(packet, number);
        if (ShowBytes && !Json)
            HexDump.Append(_text, packet.Data);
        if (ShowAscii && !Json)
            AsciiDump.Append(_text, AfterLinkLayer(packet)).Append('\n');
        if (_text.Length >= DrainLength)
            Flush();
    }

    /// <summary>Passes on what is buffered.</summary>
    public void Flush()
    {
        ReadOnlySpan<byte> written = _text.Written;
        _text.Length = 0;
        _output.Write(written);
        _output.Flush();
    }

    /// <summary>From the first network header on, or else what the decoders leave.</summary>
    private ReadOnlySpan<byte> AfterLinkLayer(in PacketView packet)
    {
        int payload = packet.ListFields(_fields, TunnelPorts).PayloadOffset;
        foreach (Field layer in _fields.Fields)
        {
            if (layer is { Kind: FieldKind.Layer, Name: "ipv4" or "ipv6" or "arp" or "mpls" })
                return packet.Data[layer.Start..];
        }

        return packet.Data[payload..];
    }

    private string LabelOf(CaptureInterface source)
    {
        if (_lastInterface.Interface != source)
            _lastInterface = (source, SafeText.Escape(source.Name ?? "") is { Length: > 0 and <= WidestInterface } name ? name : $"if{source.Index}");
        return _lastInterface.Label;
    }

    private void AppendLine(in PacketView packet, long number)
    {
        Times.Append(_text.AppendPadded(number, 7).Append("  "u8), packet, isAligned: true);
        _text.Append("  "u8);

        // A pcap file has one interface. Any other source can declare more at any time, so it always gets the column.
        if (packet.Interface.Section?.Format != CaptureFormat.Pcap)
        {
            string label = LabelOf(packet.Interface);
            _interfaceWidth = Math.Max(label.Length, _interfaceWidth);
            _text.Append(label).Repeat(' ', _interfaceWidth - label.Length).Append("  "u8);
        }

        Summary.Append(packet);

        // At the end, so that the other columns stay where scripts expect them.
        if (FileName is not null)
            _text.Append(_fileLabel);
        _text.Append('\n');
    }

    private void AppendTree(in PacketView packet, long number)
    {
        Times.Append(_text.Append(_printed > 1 ? "\nPacket "u8 : "Packet "u8).Append(number).Append(": "u8), packet, isAligned: false);
        _text.Append(", "u8).Append(SafeText.Escape(packet.Interface.ToString())).Append(", "u8).Append(packet.OriginalLength).Append(" bytes"u8);
        if (packet.CapturedLength != packet.OriginalLength)
            _text.Append(", "u8).Append(packet.CapturedLength).Append(" captured"u8);
        _text.Append(_fileLabel).Append('\n');
        foreach (PcapNgOption option in packet.Options)
            _text.Append("  "u8).Append(NameOf(option)).Append(": "u8).Append(SafeText.Escape(option.ToString())).Append('\n');

        DecodedPacket decoded = packet.ListFields(_fields, TunnelPorts);
        Values.AppendTree();
        if (decoded.Problem is { } problem)
            _text.Append("  stopped at "u8).Append(decoded.PayloadOffset).Append(": "u8).Append(problem).Append('\n');
        else if (!decoded.Payload.IsEmpty)
            _text.Append("  payload ("u8).Append(decoded.Payload.Length).Append(" bytes at "u8).Append(decoded.PayloadOffset).Append(")\n"u8);

        static string NameOf(PcapNgOption option) => option.Type?.Name is { } name ? name[(name.IndexOf('_') + 1)..] : $"option {option.Code}";
    }

    private void AppendJson(in PacketView packet, long number)
    {
        _text.Append("{\"number\":"u8).Append(number).Append(",\"interface\":"u8).Append(packet.Interface.Index)
            .Append(",\"linkType\":"u8).Append((long)packet.Interface.LinkType).Append(",\"time\":"u8);
        _ = packet.HasTimestamp ? _text.Append('"').Append(packet.Timestamp).Append('"') : _text.Append("null"u8);
        _text.Append(",\"capturedLength\":"u8).Append(packet.CapturedLength).Append(",\"originalLength\":"u8).Append(packet.OriginalLength);
        if (FileName is not null)
            _text.Append(",\"file\":"u8).AppendJson(FileName);
        if (ShowAscii)
            _text.Append(",\"ascii\":"u8).AppendJson(Encoding.ASCII.GetString(AsciiDump.Append(new(), AfterLinkLayer(packet)).Written));
        if (packet.Options is { Count: > 0 } options)
            AppendJson(options);
        if (ShowBytes)
            _text.Append(",\"data\":\""u8).AppendHex(packet.Data).Append('"');

        DecodedPacket decoded = packet.ListFields(_fields, TunnelPorts);
        _text.Append(",\"layers\":"u8);
        Layers.AppendLayers();
        if (decoded.Problem is { } problem)
        {
            _text.Append(",\"stopped\":{\"offset\":"u8).Append(decoded.PayloadOffset)
                .Append(decoded.Status == DecodeStatus.Truncated ? ",\"kind\":\"truncated\",\"reason\":"u8 : ",\"kind\":\"malformed\",\"reason\":"u8).AppendJson(problem).Append('}');
        }

        _text.Append("}\n"u8);
    }

    private void AppendJson(OptionList options)
    {
        int comments = 0;
        foreach (string comment in options.Comments)
            _text.Append(comments++ == 0 ? ",\"comments\":["u8 : ","u8).AppendJson(comment);
        _text.Append(comments > 0 ? "]"u8 : []);
        if (!options.TryGet(PacketOptions.Flags, out PacketStatus flags))
            return;

        _text.Append(",\"flags\":"u8).Append(flags.Value);
        if (flags.Direction is PacketDirection.Inbound or PacketDirection.Outbound)
            _text.Append(flags.Direction == PacketDirection.Inbound ? ",\"direction\":\"inbound\""u8 : ",\"direction\":\"outbound\""u8);
    }
}
