using System.Globalization;
using System.Text;
using System.Text.Json;
using Capstan.Cli.Terminal;
using Capstan.PcapNg;

namespace Capstan.Cli.Reports;

/// <summary>One entry of <c>blocks</c>: a pcapng block, or a pcap header or record, which have no type code.</summary>
internal sealed record BlockRow(long Offset, int Length, uint? Type, string Name, IEnumerable<KeyValuePair<string, object>> Fields)
{
    public IReadOnlyList<PcapNgOption> Options { get; init; } = [];

    public IReadOnlyList<NameRecord> Names { get; init; } = [];

    /// <summary>The interface in whose ticks the options count; null when reading backwards.</summary>
    public CaptureInterface? Clock { get; init; }

    public static BlockRow Of(PcapNgBlock block, long? packetNumber = null) => new(
        block.Offset, block.Length, (uint)block.Type, block.Name, packetNumber is { } number ? block.GetFields().Prepend(new("number", number)) : block.GetFields())
    {
        Options = block.Options,
        Clock = block.Interface,
        Names = (block as NameResolutionBlock)?.Records ?? [],
    };

    public static BlockRow OfPcapHeader(CaptureSection section, CaptureInterface source) => new(section.Offset, section.Variant == "Ixia" ? 28 : 24, null, "File Header",
    [
        new("version", section.Version.ToString()),
        new("byteOrder", Words.Of(section.ByteOrder)),
        new("resolution", source.Resolution.ToString()),
        new("linkType", (long)source.LinkType),
        new("linkTypeName", LinkTypes.NameOf(source.LinkType)),
        new("snapLength", (long)source.SnapLength),
    ]);

    public static BlockRow OfPcapRecord(PacketView packet) => new(packet.Offset, packet.CapturedLength + HeaderLengthOf(packet), null, "Packet Record",
    [
        new("number", packet.Number),
        new("time", packet.Timestamp.ToString()),
        new("capturedLength", (long)packet.CapturedLength),
        new("originalLength", (long)packet.OriginalLength),
    ]);

    public void Append(StringBuilder text)
    {
        const string Indent = "                      ";
        string details = Fields.Any() ? string.Join(", ", Fields.Select(field => $"{field.Key} {(field.Value is bool flag ? flag ? "yes" : "no" : field.Value)}")) : $"type 0x{Type:x8}";
        text.AppendLine(null, $"{Offset,10}  {Length,6}  {Name,-21}  {SafeText.Escape(details)}");
        foreach (NameRecord record in Names)
            text.AppendLine(null, $"{Indent}{SafeText.Escape(record.ToString())}");
        foreach (PcapNgOption option in Options)
            text.AppendLine(null, $"{Indent}{option.Type?.Name ?? $"option {option.Code}"}{(option.IsValid ? "" : " (invalid length)")}: {SafeText.Escape(Describe(option))}");
    }

    public void Write(Utf8JsonWriter json)
    {
        json.WriteNumber("offset", Offset);
        json.WriteNumber("length", Length);
        json.WriteCount("type", Type);
        json.WriteString("name", Name);
        json.WriteStartObject("fields");
        foreach ((string name, object value) in Fields)
        {
            if (value is long number)
                json.WriteNumber(name, number);
            else if (value is bool flag)
                json.WriteBoolean(name, flag);
            else
                json.WriteString(name, (string)value);
        }

        json.WriteEndObject();
        if (Names.Count > 0)
            json.WriteStrings("records", Names.Select(record => record.ToString()));
        json.WriteObjects("options", Options, option =>
        {
            json.WriteNumber("code", option.Code);
            json.WriteString("name", option.Type?.Name);
            json.WriteString("value", option.ToString());
            json.WriteString("hex", Convert.ToHexStringLower(option.Value.Span));
            if (TimeOf(option) is { } time)
                json.WriteString("time", time.ToString());
        });
    }

    private static int HeaderLengthOf(PacketView packet) => packet.Interface.Section?.Variant switch
    {
        "Nokia" => 20,
        "modified" or "Red Hat 6.1" => 24,
        "SuSE 6.3" => 28,
        _ => 16,
    };

    private static ulong? TicksOf(PcapNgOption option) =>
        option is { IsValid: true, Type: OptionType<ulong> type } && (type == StatisticsOptions.StartTicks || type == StatisticsOptions.EndTicks)
            ? ulong.Parse(option.ToString(), CultureInfo.InvariantCulture)
            : null;

    private Timestamp? TimeOf(PcapNgOption option) => TicksOf(option) is { } ticks ? Clock?.ToTimestamp(ticks) : null;

    private string Describe(PcapNgOption option) => TimeOf(option)?.ToString() ?? (TicksOf(option) is { } ticks ? $"{ticks} ticks" : option.ToString());
}
