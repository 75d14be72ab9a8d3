using System.Runtime.CompilerServices;
using Capstan.Decoding;

namespace Capstan.Printing;

/// <summary>Writes what a packet is in one line: its two ends in aligned columns, then its layers.</summary>
internal sealed class SummaryLine(TextBuffer text, FieldList list, FieldText values, NameLists? names = null, TunnelPorts? tunnels = null)
{
    private const int WidestColumn = 48;

    /// <summary>It starts at the width of an IPv4 address and port, and grows to the longest end so far.</summary>
    public int EndWidth { get; set; } = 21;

    public void Append(in PacketView packet)
    {
        // Plain TCP and UDP, which most packets are, need no list of fields.
        DecodedPacket outer = packet.DecodeTo(tunnels ?? TunnelPorts.Default);
        bool isPlainLink = outer.Found.IP == 0 || (outer.Found.IP == EthernetHeader.Length && outer.Found.Ethernet == 0);
        if (isPlainLink && outer.Found.Transport >= 0 && !outer.Found.IsTunnel && outer.Status == DecodeStatus.Complete)
        {
            AppendEnds(outer, isAligned: true);
            AppendTransport(outer);
        }
        else
        {
            AppendFromFields(packet);
        }

        names?.Append(outer);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void AppendFromFields(in PacketView packet)
    {
        DecodedPacket whole = packet.ListFields(list, tunnels);
        ReadOnlySpan<Field> fields = list.Fields;
        int firstIP = FindIP(fields);
        if (firstIP < fields.Length)
            AppendIPLayers(packet, fields, firstIP);
        else
            AppendOtherLayers(packet, fields);
        if (whole.Problem is { } problem)
            text.Append(" ["u8).Append(problem).Append(']');
    }

    private static int FindIP(ReadOnlySpan<Field> fields, int from = 0)
    {
        while (from < fields.Length && fields[from] is not { Kind: FieldKind.Layer, Name: "ipv4" or "ipv6" })
            from++;
        return from;
    }

    /// <summary>The layer that starts at an index, with all its fields.</summary>
    private static ReadOnlySpan<Field> LayerAt(ReadOnlySpan<Field> fields, int index)
    {
        int end = index + 1;
        while (end < fields.Length && fields[end].Kind != FieldKind.Layer)
            end++;
        return fields[index..end];
    }

    private static int Find(ReadOnlySpan<Field> layer, ReadOnlySpan<char> name)
    {
        for (int i = 1, depth = 0; i < layer.Length; i++)
        {
            depth += layer[i].Kind is FieldKind.Group or FieldKind.Item ? 1 : layer[i].Kind == FieldKind.End ? -1 : 0;
            if (depth == 0 && name.SequenceEqual(layer[i].Name))
                return i;
        }

        return -1;
    }

    private void AppendIPLayers(in PacketView packet, ReadOnlySpan<Field> fields, int first)
    {
        for (int index = first; index < fields.Length;)
        {
            int start = fields[index].Start, next = FindIP(fields, index + 1);
            var flow = new DecodedPacket(packet.Data[start..], packet.OriginalLength - Math.Min(packet.OriginalLength, (uint)start), LinkType.Raw, default, tunnels: null);
            if (index > first)
                text.Append(" | "u8);
            AppendEnds(flow, isAligned: index == first);

            int mark = text.Length;
            if (flow.Found.Transport >= 0 && flow.Status == DecodeStatus.Complete)
            {
                AppendTransport(flow);
                AppendLayers(fields[index..next], mark, isAroundIP: true);
            }
            else
            {
                AppendLayers(fields[index..next], mark, isAroundIP: true);
                AppendBareIP(flow, isNamed: text.Length > mark);
            }

            index = next;
        }

        // The link layers come last, which keeps the columns in line.
        int before = text.Length;
        AppendLayers(fields[..first], text.Append(" ("u8).Length, isAroundIP: true);
        text.Length = text.Length == before + 2 ? before : text.Append(')').Length;
    }

    private void AppendOtherLayers(in PacketView packet, ReadOnlySpan<Field> fields)
    {
        ReadOnlySpan<Field> addressed = [];
        for (int index = 0; index < fields.Length; index += LayerAt(fields, index).Length)
            addressed = Find(LayerAt(fields, index), "source") > 0 || Find(LayerAt(fields, index), "destination") > 0 ? LayerAt(fields, index) : addressed;

        if (!addressed.IsEmpty)
        {
            AppendEnd(addressed, "source").Append(" > "u8);
            AppendEnd(addressed, "destination").Append("  "u8);
        }

        int mark = text.Length;
        AppendLayers(fields, mark, isAroundIP: false);
        if (text.Length == mark)
            text.Append(LinkTypes.NameOf(packet.Interface.LinkType));
        text.Append(", frame length "u8).Append(packet.OriginalLength);
    }

    private TextBuffer AppendEnd(ReadOnlySpan<Field> layer, string name)
    {
        int start = text.Length;
        if (Find(layer, name) is > 0 and int index)
            values.AppendBrief(layer[index]);
        else
            text.Append('-');
        return Pad(start);
    }

    private void AppendLayers(ReadOnlySpan<Field> fields, int mark, bool isAroundIP)
    {
        for (int index = 0; index < fields.Length; index += LayerAt(fields, index).Length)
        {
            ReadOnlySpan<Field> layer = LayerAt(fields, index);
            bool isLast = index + layer.Length == fields.Length;
            if (layer[0].Name is "ipv4" or "ipv6" or "ipv6Fragment" or "tcp" or "udp" || (layer[0].Name is "ethernet" or "llc" or "snap" && (isAroundIP || !isLast)))
                continue;

            (text.Length > mark ? text.Append(", "u8) : text).Append(layer[0].Name);
            ReadOnlySpan<char> summary = layer[0].Text;
            foreach (Range name in summary.Split(' '))
            {
                if (Find(layer, summary[name]) is > 0 and int found)
                    AppendField(layer[found]);
            }
        }
    }

    private void AppendField(in Field field)
    {
        if (field is { Kind: FieldKind.Flag, Value: 0 } or { Kind: FieldKind.Bytes or FieldKind.Mac, Length: 0 } or { Kind: FieldKind.Text, Text: "" })
            return;

        text.Append(' ');
        if (field.Label is null)
            text.Append(field.Name);
        if (field.Kind == FieldKind.Flag)
            return;
        if (field.Label is null)
            text.Append(' ');
        values.AppendBrief(field);
    }

    private void AppendEnds(in DecodedPacket flow, bool isAligned)
    {
        if (flow.IPVersion == 0)
            return;
        AppendEnd(flow.SourceAddress, flow.HasPorts ? flow.SourcePort : -1, isAligned).Append(" > "u8);
        AppendEnd(flow.DestinationAddress, flow.HasPorts ? flow.DestinationPort : -1, isAligned).Append(isAligned ? "  "u8 : " "u8);
    }

    private TextBuffer AppendEnd(ReadOnlySpan<byte> address, int port, bool isAligned)
    {
        int start = text.Length;
        values.AppendHost(address, isMac: false);
        if (port >= 0)
            text.Append('.').Append(port);
        return isAligned ? Pad(start) : text;
    }

    private TextBuffer Pad(int start)
    {
        EndWidth = Math.Clamp(text.Length - start, EndWidth, WidestColumn);
        return text.Repeat(' ', start + EndWidth - text.Length);
    }

    private void AppendTransport(in DecodedPacket flow)
    {
        long length = Math.Max(0, flow.Found.IPEnd - flow.PayloadOffset);
        if (flow.TryGetTcp(out TcpHeader tcp))
        {
            text.Append("tcp ["u8);
            for (uint flags = (uint)tcp.Flags; flags != 0; flags &= flags - 1)
                text.Append("FSRP.UEW"[(int)uint.TrailingZeroCount(flags)]);
            text.Append(tcp.Flags == 0 ? "none], seq "u8 : "], seq "u8).Append(tcp.Sequence);
            if (tcp.Flags.HasFlag(TcpControlBits.Ack))
                text.Append(", ack "u8).Append(tcp.Acknowledgment);
            text.Append(", win "u8).Append(tcp.Window);
        }
        else if (flow.TryGetUdp(out UdpHeader udp))
        {
            text.Append("udp"u8);
            length = udp.Length == 0 ? length : udp.Length - UdpHeader.FixedLength;
        }

        text.Append(", length "u8).Append(length).Append(flow.IsFragment ? ", first fragment"u8 : []);
    }

    private void AppendBareIP(in DecodedPacket flow, bool isNamed)
    {
        if (flow.IPVersion == 0)
        {
            text.Append("ip"u8);
            return;
        }

        if (!isNamed && Labels.Find(IPProtocols.Names, (ulong)flow.Protocol) is { } name)
            text.Append(name.ToLowerInvariant());
        else if (!isNamed)
            text.Append("protocol "u8).Append((long)flow.Protocol);
        text.Append(flow.IsFragment ? ", fragment"u8 : []);
        if (flow is { Status: DecodeStatus.Complete, Found.IsTunnel: false })
            text.Append(", length "u8).Append(Math.Max(0, flow.Found.IPEnd - flow.PayloadOffset));
    }
}
