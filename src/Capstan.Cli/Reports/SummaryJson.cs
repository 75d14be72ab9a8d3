using System.Text.Json;
using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;
using Capstan.PcapNg;

namespace Capstan.Cli.Reports;

internal static class SummaryJson
{
    public static void Print(Input input, CaptureSummary summary)
    {
        using var lines = new JsonLines();
        lines.Write(json =>
        {
            json.WriteString("file", input.Path);
            json.WriteString("format", Words.Of(input.Reader.Format));
            json.WriteNumber("packets", summary.PacketCount);
            json.WriteNumber("capturedBytes", summary.CapturedBytes);
            json.WriteNumber("originalBytes", summary.OriginalBytes);
            json.WriteTime("firstTime", summary.FirstTime);
            json.WriteTime("lastTime", summary.LastTime);
            json.WriteNumber("sections", summary.SectionCount);
            json.WriteObjects("interfaces", summary.Interfaces, each => Write(json, each));
            json.WriteString("compression", Words.Of(input.Reader.Compression));
            json.WriteCount("fileBytes", input.Reader.Length);
            json.WriteBoolean("inTimeOrder", summary.IsInTimeOrder);
            json.WriteStrings("comments", summary.Sections.SelectMany(section => section.Options.Comments));
            json.WriteNumber("packetComments", summary.PacketCommentCount);
            json.WriteNumber("secretsBlocks", summary.SecretsBlockCount);
            json.WriteNumber("nameRecords", summary.NameRecordCount);
            json.WriteNumber("otherBlocks", summary.OtherBlockCount);
            json.WriteObjects("sectionHeaders", summary.Sections, each => Write(json, each));
            json.WriteGaps(summary);
        });
    }

    private static void Write(Utf8JsonWriter json, InterfaceSummary summary)
    {
        CaptureInterface source = summary.Interface;
        json.WriteNumber("linkType", (int)source.LinkType);
        json.WriteString("linkTypeName", LinkTypes.Find(source.LinkType)?.Name);
        json.WriteString("name", source.Name);
        json.WriteNumber("snapLength", source.SnapLength);
        json.WriteNumber("packets", summary.PacketCount);
        json.WriteString("description", source.Options.Text(InterfaceOptions.Description));
        json.WriteString("resolution", source.Resolution.ToString());
        json.WriteCount("fcsLength", source.FcsLength);
        json.WriteString("filter", source.Options.Text(InterfaceOptions.Filter));
        json.WriteCount("received", summary.Received);
        json.WriteCount("dropped", summary.Dropped);
        json.WriteStrings("comments", source.Options.Comments);
    }

    private static void Write(Utf8JsonWriter json, CaptureSection section)
    {
        json.WriteNumber("offset", section.Offset);
        json.WriteString("version", section.Version.ToString());
        json.WriteString("byteOrder", Words.Of(section.ByteOrder));
        json.WriteString("variant", section.Variant);
        json.WriteBoolean("skipped", section.IsSkipped);
        json.WriteString("hardware", section.Options.Text(SectionOptions.Hardware));
        json.WriteString("operatingSystem", section.Options.Text(SectionOptions.OperatingSystem));
        json.WriteString("application", section.Options.Text(SectionOptions.Application));
    }
}
