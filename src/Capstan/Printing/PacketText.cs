using System.Text;
using Capstan.Decoding;
using Capstan.PcapNg;

namespace Capstan.Printing;

/// <summary>What a <see cref="PacketPrinter"/> was told to print.</summary>
internal sealed record TextStyle(bool Json, bool ShowFields, bool ShowBytes, bool ShowAscii, TimeStyle Time, AddressNames? Names, TunnelPorts TunnelPorts);

/// <summary>All that a packet's text takes from the packets before it.</summary>
internal readonly record struct LineState(int EndWidth, int InterfaceWidth, Timestamp? Origin, bool HasPrinted);

/// <summary>Makes the text of one packet after another. Each thread needs its own.</summary>
internal sealed class PacketText
{
    private const int WidestInterface = 32;

    private readonly TextStyle _style;
    private readonly FieldList _fields = new();
    private readonly TimeColumn _times;
    private readonly FieldText _values;
    private readonly SummaryLine _summary;
    private readonly FieldJson _layers;
    private (CaptureInterface? Interface, string Label) _lastInterface;
    private string _fileLabel = "";
    private int _interfaceWidth;
    private bool _hasPrinted;

    public PacketText(TextStyle style, TextBudget? budget = null, bool isAhead = false)
    {
        _style = style;
        Text = new(budget);
        _times = new(style.Time);
        _values = new(Text, _fields, style.Names);
        Names = new(Text, style, isAhead);
        _summary = new(Text, _fields, _values, Names, style.TunnelPorts);
        _layers = new(Text, _fields, style.Names);
    }

    public TextBuffer Text { get; }

    public NameLists Names { get; }

    public string? FileName
    {
        get;
        set => (field, _fileLabel) = (value, value is null ? "" : $"  in {SafeText.Escape(value)}");
    }

    public LineState State
    {
        get => new(_summary.EndWidth, _interfaceWidth, _times.Origin, _hasPrinted);
        set => (_summary.EndWidth, _interfaceWidth, _times.Origin, _hasPrinted) = value;
    }

    /// <summary>At the first packets, makes room for the name of every interface that is known by then.</summary>
    public void FitInterfaces(PacketBatch batch)
    {
        if (batch.Count > 0 && _interfaceWidth == 0)
            _interfaceWidth = batch.Interfaces.Take(batch.InterfaceCount).Max(source => LabelOf(source).Length);
    }

    public void Append(in PacketView packet, long number)
    {
        if (_style.Json)
            AppendJson(packet, number);
        else if (_style.ShowFields)
            AppendTree(packet, number);
        else
            AppendLine(packet, number);
        if (_style.ShowBytes && !_style.Json)
            HexDump.Append(Text, packet.Data);
        if (_style.ShowAscii && !_style.Json)
            AsciiDump.Append(Text, AfterLinkLayer(packet)).Append('\n');
        _hasPrinted = true;
    }

    /// <summary>From the first network header on, or else what the decoders leave.</summary>
    private ReadOnlySpan<byte> AfterLinkLayer(in PacketView packet)
    {
        int payload = packet.ListFields(_fields, _style.TunnelPorts).PayloadOffset;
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
        _times.Append(Text.AppendPadded(number, 7).Append("  "u8), packet, isAligned: true);
        Text.Append("  "u8);

        // A pcap file has one interface. Any other source can declare more at any time, so it always gets the column.
        if (packet.Interface.Section?.Format != CaptureFormat.Pcap)
        {
            string label = LabelOf(packet.Interface);
            _interfaceWidth = Math.Max(label.Length, _interfaceWidth);
            Text.Append(label).Repeat(' ', _interfaceWidth - label.Length).Append("  "u8);
        }

        _summary.Append(packet);

        // At the end, so that the other columns stay where scripts expect them.
        if (FileName is not null)
            Text.Append(_fileLabel);
        Text.Append('\n');
    }

    private void AppendTree(in PacketView packet, long number)
    {
        _times.Append(Text.Append(_hasPrinted ? "\nPacket "u8 : "Packet "u8).Append(number).Append(": "u8), packet, isAligned: false);
        Text.Append(", "u8).Append(SafeText.Escape(packet.Interface.ToString())).Append(", "u8).Append(packet.OriginalLength).Append(" bytes"u8);
        if (packet.CapturedLength != packet.OriginalLength)
            Text.Append(", "u8).Append(packet.CapturedLength).Append(" captured"u8);
        Text.Append(_fileLabel).Append('\n');
        foreach (PcapNgOption option in packet.Options)
            Text.Append("  "u8).Append(NameOf(option)).Append(": "u8).Append(SafeText.Escape(option.ToString())).Append('\n');

        DecodedPacket decoded = packet.ListFields(_fields, _style.TunnelPorts);
        _values.AppendTree();
        if (decoded.Problem is { } problem)
            Text.Append("  stopped at "u8).Append(decoded.PayloadOffset).Append(": "u8).Append(problem).Append('\n');
        else if (!decoded.Payload.IsEmpty)
            Text.Append("  payload ("u8).Append(decoded.Payload.Length).Append(" bytes at "u8).Append(decoded.PayloadOffset).Append(")\n"u8);
        Names.Append(decoded);

        static string NameOf(PcapNgOption option) => option.Type?.Name is { } name ? name[(name.IndexOf('_') + 1)..] : $"option {option.Code}";
    }

    private void AppendJson(in PacketView packet, long number)
    {
        Text.Append("{\"number\":"u8).Append(number).Append(",\"interface\":"u8).Append(packet.Interface.Index)
            .Append(",\"linkType\":"u8).Append((long)packet.Interface.LinkType).Append(",\"time\":"u8);
        _ = packet.HasTimestamp ? Text.Append('"').Append(packet.Timestamp).Append('"') : Text.Append("null"u8);
        Text.Append(",\"capturedLength\":"u8).Append(packet.CapturedLength).Append(",\"originalLength\":"u8).Append(packet.OriginalLength);
        if (FileName is not null)
            Text.Append(",\"file\":"u8).AppendJson(FileName);
        if (_style.ShowAscii)
            Text.Append(",\"ascii\":"u8).AppendJson(Encoding.ASCII.GetString(AsciiDump.Append(new(), AfterLinkLayer(packet)).Written));
        if (packet.Options is { Count: > 0 } options)
            AppendJson(options);
        if (_style.ShowBytes)
            Text.Append(",\"data\":\""u8).AppendHex(packet.Data).Append('"');

        DecodedPacket decoded = packet.ListFields(_fields, _style.TunnelPorts);
        Text.Append(",\"layers\":"u8);
        _layers.AppendLayers();
        Names.Append(decoded);
        if (decoded.Problem is { } problem)
        {
            Text.Append(",\"stopped\":{\"offset\":"u8).Append(decoded.PayloadOffset)
                .Append(decoded.Status == DecodeStatus.Truncated ? ",\"kind\":\"truncated\",\"reason\":"u8 : ",\"kind\":\"malformed\",\"reason\":"u8).AppendJson(problem).Append('}');
        }

        Text.Append("}\n"u8);
    }

    private void AppendJson(OptionList options)
    {
        int comments = 0;
        foreach (string comment in options.Comments)
            Text.Append(comments++ == 0 ? ",\"comments\":["u8 : ","u8).AppendJson(comment);
        Text.Append(comments > 0 ? "]"u8 : []);
        if (!options.TryGet(PacketOptions.Flags, out PacketStatus flags))
            return;

        Text.Append(",\"flags\":"u8).Append(flags.Value);
        if (flags.Direction is PacketDirection.Inbound or PacketDirection.Outbound)
            Text.Append(flags.Direction == PacketDirection.Inbound ? ",\"direction\":\"inbound\""u8 : ",\"direction\":\"outbound\""u8);
    }
}
