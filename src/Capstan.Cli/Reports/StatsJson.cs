using System.Text.Json;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Reports;

/// <summary>What <c>stats --json</c> prints.</summary>
internal static class StatsJson
{
    public static void Print(TrafficStatistics statistics, IReadOnlyList<string> files, int top)
    {
        using var lines = new JsonLines();
        lines.Write(json =>
        {
            CaptureSummary summary = statistics.Summary;
            json.WriteStrings("files", files);
            json.WriteTraffic(new(summary.PacketCount, summary.OriginalBytes));
            json.WriteTime("firstTime", summary.FirstTime);
            json.WriteTime("lastTime", summary.LastTime);
            json.WriteCount("dropped", StatsReport.TotalDropped(summary));
            json.WriteGaps(summary);
            json.WriteBoolean("approximate", statistics.ConversationCount is null || statistics.TalkerCount is null);
            json.WriteObjects("protocols", statistics.GetProtocols(), protocol =>
            {
                json.WriteString("name", protocol.Name);
                json.WriteTraffic(protocol.Count);
            });
            json.WriteCount("talkerCount", statistics.TalkerCount);
            json.WriteObjects("talkers", statistics.GetTalkers(top), json.WriteTalker);
            json.WriteCount("conversationCount", statistics.ConversationCount);
            json.WriteObjects("conversations", statistics.GetConversations(top), json.WriteConversation);
            json.WriteFlows(statistics, top);
            json.WriteObjects("sizes", statistics.GetSizes(), size =>
            {
                json.WriteNumber("minLength", size.MinLength);
                json.WriteNumber("maxLength", size.MaxLength);
                json.WriteTraffic(size.Count);
            });
            json.WriteTimeline(statistics.GetTimeline());
            var lines = statistics.SitaLines.ToDictionary(static line => line.Interface);
            json.WriteObjects("interfaces", summary.Interfaces, source => json.WriteInterface(source, lines.GetValueOrDefault(source.Interface)));
        });
    }

    private static void WriteTraffic(this Utf8JsonWriter json, TrafficCount count, string suffix = "")
    {
        json.WriteNumber("packets" + suffix, count.Packets);
        json.WriteNumber("bytes" + suffix, count.Bytes);
    }

    private static void WriteAccuracy(this Utf8JsonWriter json, long uncountedBytes)
    {
        json.WriteBoolean("approximate", uncountedBytes > 0);
        json.WriteNumber("uncountedBytes", uncountedBytes);
    }

    private static void WriteTalker(this Utf8JsonWriter json, TalkerTraffic talker)
    {
        json.WriteString("address", talker.Address.ToString());
        json.WriteTraffic(talker.Sent, "Sent");
        json.WriteTraffic(talker.Received, "Received");
        json.WriteAccuracy(talker.UncountedBytes);
    }

    private static void WriteConversation(this Utf8JsonWriter json, ConversationTraffic row)
    {
        Conversation conversation = row.Conversation;
        json.WriteString("protocol", conversation.ProtocolName);
        json.WriteString("addressA", conversation.First.Address.ToString());
        json.WriteCount("portA", conversation.HasPorts ? conversation.First.Port : null);
        json.WriteString("addressB", conversation.Second.Address.ToString());
        json.WriteCount("portB", conversation.HasPorts ? conversation.Second.Port : null);
        json.WriteTraffic(row.Forward, "AToB");
        json.WriteTraffic(row.Backward, "BToA");
        json.WriteAccuracy(row.UncountedBytes);
        json.WriteString("filter", row.Filter);
    }

    private static void WriteFlows(this Utf8JsonWriter json, TrafficStatistics statistics, int top)
    {
        json.WriteBoolean("flowsApproximate", !statistics.AreFlowsExact);
        json.WriteObjects("names", statistics.GetNames(top), row =>
        {
            json.WriteString("name", row.Name);
            json.WriteNumber("flows", row.Flows);
            json.WriteNumber("bytes", row.Bytes);
        });

        FlowHealth health = statistics.Health;
        json.WriteStartObject("health");
        json.WriteNumber("connections", health.Connections);
        json.WriteNumber("unhealthy", health.Unhealthy);
        json.WriteNumber("reset", health.Reset);
        json.WriteNumber("refused", health.Refused);
        json.WriteNumber("unanswered", health.Unanswered);
        json.WriteNumber("retransmissions", health.Retransmissions);
        json.WriteNumber("zeroWindows", health.ZeroWindows);
        json.WriteEndObject();
        json.WriteObjects("unhealthyFlows", statistics.GetUnhealthyFlows(top), json.WriteUnhealthy);
    }

    private static void WriteUnhealthy(this Utf8JsonWriter json, Flow flow)
    {
        json.WriteString("source", flow.Source.Address.ToString());
        json.WriteNumber("sourcePort", flow.Source.Port);
        json.WriteString("destination", flow.Destination.Address.ToString());
        json.WriteNumber("destinationPort", flow.Destination.Port);
        json.WriteTime("firstTime", flow.FirstTime);
        json.WriteTime("lastTime", flow.LastTime);
        json.WriteTraffic(new(flow.Total.Packets, flow.Total.Bytes));
        json.WriteString("state", StatsFlowTables.NameOf(flow.State));
        json.WriteNumber("retransmissions", flow.Total.Retransmissions);
        json.WriteNumber("zeroWindows", flow.Total.ZeroWindows);
        json.WriteStrings("names", flow.Names);
    }

    private static void WriteTimeline(this Utf8JsonWriter json, TrafficTimeline timeline)
    {
        json.WriteNumber("intervalSeconds", (decimal)timeline.Interval.Ticks / TimeSpan.TicksPerSecond);
        json.WriteTraffic(timeline.Outside, "OutsideTimeline");
        json.WriteObjects("timeline", timeline.Buckets.Index(), bucket =>
        {
            json.WriteTime("time", timeline.Start?.AddNanoseconds(Math.BigMul(timeline.Interval.Ticks, bucket.Index * TimeSpan.NanosecondsPerTick)));
            json.WriteTraffic(bucket.Item);
        });
    }

    private static void WriteInterface(this Utf8JsonWriter json, InterfaceSummary source, SitaLine? line)
    {
        json.WriteString("name", source.Interface.Name);
        json.WriteNumber("linkType", (int)source.Interface.LinkType);
        json.WriteString("linkTypeName", LinkTypes.NameOf(source.Interface.LinkType));
        json.WriteTraffic(new(source.PacketCount, source.OriginalBytes));
        json.WriteCount("dropped", source.Dropped);
        if (line is null)
            return;

        json.WriteCounts("errors", line.Errors);
        json.WriteCounts("signalChanges", line.SignalChanges);
        json.WriteObjects("firstChanges", line.FirstChanges, change =>
        {
            json.WriteTime("time", change.Time);
            json.WriteString("signal", change.Signal);
            json.WriteBoolean("on", change.IsOn);
        });
    }

    private static void WriteCounts(this Utf8JsonWriter json, string name, IReadOnlyDictionary<string, long> counts)
    {
        json.WriteStartObject(name);
        foreach ((string key, long count) in counts)
            json.WriteNumber(key, count);
        json.WriteEndObject();
    }
}
