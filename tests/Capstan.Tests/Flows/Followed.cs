using System.Text;

namespace Capstan.Tests.Flows;

/// <summary>All that a tracker gives for a capture, checked against the rules that hold for any input.</summary>
internal sealed class Followed
{
    private readonly Dictionary<(long Flow, FlowSide Side), (StringBuilder Text, long Length, long Missing)> _streams = [];

    public Followed(byte[] file, FlowOptions? options = null)
    {
        Tracker = new(options) { OnPiece = Take, OnEnded = Flows.Add };
        using (CaptureReader reader = Captures.Open(file))
            Tracker.Add(reader);
        Tracker.Finish();

        Flows.Sort(static (left, right) => left.Number.CompareTo(right.Number));
        CaptureSummary summary = Captures.Summarize(file);
        Assert.Equal(summary.PacketCount, Flows.Sum(static flow => flow.Total.Packets) + Tracker.OtherPackets);
        Assert.Equal(Enumerable.Range(1, (int)Tracker.FlowCount), Flows.Select(static flow => (int)flow.Number));
        foreach (Flow flow in Flows)
        {
            Assert.Equal(flow.FromSource.MissingBytes, _streams.GetValueOrDefault((flow.Number, FlowSide.Source)).Missing);
            Assert.Equal(flow.FromDestination.MissingBytes, _streams.GetValueOrDefault((flow.Number, FlowSide.Destination)).Missing);
        }
    }

    public FlowTracker Tracker { get; }

    public List<Flow> Flows { get; } = [];

    public Flow Only => Assert.Single(Flows);

    /// <summary>The side of each piece.</summary>
    public List<FlowSide> Turns { get; } = [];

    public static Followed Of(params IEnumerable<byte[]> packets) => new(Dialogue.FileOf(packets));

    /// <summary>A side's bytes as Latin-1, with each gap's length between two marks that no byte gives.</summary>
    public string Text(FlowSide side = FlowSide.Source, long flow = 1) => _streams.GetValueOrDefault((flow, side)).Text?.ToString() ?? "";

    private void Take(StreamPiece piece)
    {
        (StringBuilder? text, long length, long missing) = _streams.GetValueOrDefault((piece.Flow.Number, piece.Side));
        Assert.Equal(length, piece.Offset);
        Assert.True(piece.IsGap == piece.Data.IsEmpty);
        text = (text ?? new()).Append(piece.IsGap ? $"‹{piece.Missing}›" : Encoding.Latin1.GetString(piece.Data.Span));
        _streams[(piece.Flow.Number, piece.Side)] = (text, length + piece.Data.Length + piece.Missing, missing + piece.Missing);
        Turns.Add(piece.Side);
    }
}
