using Capstan.Packets.Blocks;
using Capstan.PcapNg;

namespace Capstan.Tests.Analysis;

/// <summary>Builds the pieces of a capture from two agents. Times are seconds after <see cref="At"/> 0.</summary>
internal static class GapFiles
{
    public static CaptureInterface A { get; } = new(LinkType.Ethernet, "a");

    public static CaptureInterface B { get; } = new(LinkType.Ethernet, "b");

    public static Timestamp At(double seconds) => Timestamp.FromUnixTime(1_700_000_000, (long)Math.Round(seconds * 1e3) * 1_000_000);

    public static byte[] Piece(params object[] items) => Captures.Write(
        writer =>
        {
            writer.Write(new SectionHeaderBlock([SectionOptions.Application.Create("Capstan")]));
            foreach (CaptureInterface source in (CaptureInterface[])[A, B])
                writer.Write(new InterfaceDescriptionBlock(source.LinkType, source.SnapLength) { Interface = source });
            foreach (object item in items)
            {
                if (item is Packet packet)
                    writer.Write(packet);
                else
                    writer.Write((PcapNgBlock)item);
            }
        },
        new() { Format = CaptureFormat.PcapNg });

    public static Packet Seen(CaptureInterface source, double time, int length = 60) => new(source, At(time), new byte[length]);

    public static PcapNgBlock Open(double from, double to, string reason = "cut") => new GapNotice(At(from), At(to), true, reason).ToBlock(A);

    public static PcapNgBlock Closed(double from, double to) => new GapNotice(At(from), At(to), false, "back").ToBlock(A);

    public static PcapNgBlock OldLoss(double time) => Remark(time, "gap: the connection was lost: cut");

    public static PcapNgBlock OldReturn(double time, string length) => Remark(time, $"gap: reconnected after {length} seconds; packets in that time are missing");

    public static PcapNgBlock Counts(double start, double time, ulong dropped = 0, string? comment = null, CaptureInterface? source = null) =>
        new InterfaceStatisticsBlock(source ?? A, At(time),
        [
            StatisticsOptions.StartTicks.Create(A.ToTicks(At(start))),
            StatisticsOptions.Received.Create(10 * dropped),
            StatisticsOptions.Delivered.Create(9 * dropped),
            StatisticsOptions.DroppedBySystem.Create(dropped),
            .. comment is null ? [] : (PcapNgOption[])[CommonOptions.Comment.Create(comment)],
        ]);

    public static CaptureSummary Summarize(IEnumerable<byte[]> pieces, PacketSelector? selector = null)
    {
        var summary = new CaptureSummary();
        foreach (byte[] piece in pieces)
        {
            using CaptureReader reader = Captures.Open(piece);
            summary.Add(reader, selector);
        }

        return summary;
    }

    public static string Describe(IEnumerable<CaptureGap> gaps) =>
        string.Join(", ", gaps.Select(gap => $"{(gap.From - At(0)).TotalSeconds:0.#}-{(gap.To - At(0)).TotalSeconds:0.#}{(gap.IsOpen ? " open" : "")}"));

    private static InterfaceStatisticsBlock Remark(double time, string comment) => new(A, At(time), [CommonOptions.Comment.Create(comment)]);
}
