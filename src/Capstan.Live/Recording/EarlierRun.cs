using Capstan.Packets.Blocks;
using Capstan.PcapNg;

namespace Capstan.Live.Recording;

/// <summary>Finds in the last pieces of an earlier run up to when it surely recorded each interface. Whatever it cannot read only makes that earlier.</summary>
internal sealed class EarlierRun
{
    private const int MaxPieces = 16;

    /// <summary>What can have been on its way to the file, from before the last packet that reached it.</summary>
    private static readonly TimeSpan Margin = TimeSpan.FromSeconds(1);

    private readonly Dictionary<string, Timestamp> _ends = [];
    private readonly HashSet<string> _names = [];

    /// <summary>The earliest time in what was read, for an interface of which nothing else is known.</summary>
    private Timestamp? _earliest;

    /// <summary>Whether its files do not tell their sources apart, as pcap does not.</summary>
    public bool IsAnonymous => _names.SetEquals([""]);

    /// <summary>Reads pieces, the newest first, until the last one's interfaces are all known or the token says to give up.</summary>
    public static EarlierRun Read(IEnumerable<string> pieces, CancellationToken giveUp)
    {
        var run = new EarlierRun();
        foreach (string path in pieces.Take(MaxPieces))
        {
            run.ReadPiece(path, giveUp);
            if (giveUp.IsCancellationRequested || (run._names.Count > 0 && run._names.All(run._ends.ContainsKey)))
                break;
        }

        return run;
    }

    /// <summary>Null if no piece tells. An interface that the run did not have, or did not name, gets the earliest end of any.</summary>
    public Timestamp? EndOf(CaptureInterface source)
    {
        string name = source.Name ?? "";
        return _names.Contains(name) ? EndOf(name) : _names.Count > 0 ? _names.Min(EndOf) : _earliest;
    }

    private static Timestamp Earlier(Timestamp? first, Timestamp second) => first < second ? first.Value : second;

    private Timestamp? EndOf(string name) => _ends.TryGetValue(name, out Timestamp end) ? end : _earliest;

    private void ReadPiece(string path, CancellationToken giveUp)
    {
        Dictionary<CaptureInterface, Coverage> found = [];
        try
        {
            var file = new FileInfo(path);
            if (!file.Exists)
                return;
            Timestamp written = new DateTimeOffset(file.LastWriteTimeUtc);
            _earliest = Earlier(_earliest, written - Margin);

            // A FIFO has no length either, and opening it would block.
            if (file.Length == 0)
                return;
            using var reader = CaptureReader.Open(path, new() { UseIndex = false });
            while (reader.ReadBatch() is { } batch)
            {
                Note(batch, written, found);
                if (giveUp.IsCancellationRequested)
                    break;
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or InvalidDataException or NotSupportedException)
        {
            // A killed run leaves its last piece cut short.
        }

        bool isNewest = _names.Count == 0;
        foreach (IGrouping<string, Coverage> named in found.GroupBy(static each => each.Key.Name ?? "", static each => each.Value))
        {
            if (isNewest)
                _names.Add(named.Key);
            if (named.Min(static each => each.GapStart ?? each.End) is { } end)
                _ends.TryAdd(named.Key, end);
        }
    }

    private void Note(PacketBatch batch, Timestamp written, Dictionary<CaptureInterface, Coverage> found)
    {
        foreach (PcapNgBlock block in batch.BlockList)
        {
            if (block.Interface is not { } source)
                continue;
            Coverage known = found.GetValueOrDefault(source);
            found[source] = block is InterfaceStatisticsBlock statistics ? After(statistics, source, known) : known;
        }

        for (int start = 0, end; start < batch.Count; start = end)
        {
            end = batch.EndOfRun(start);
            if (batch[end - 1] is not { HasTimestamp: true } last || found.GetValueOrDefault(last.Interface).HasCheckpoint)
                continue;

            // A packet cannot be later than its file, whatever its source's clock said.
            found[last.Interface] = new Coverage(Earlier(written, last.Timestamp) - Margin, GapStart: null);
            if (start == 0)
                _earliest = Earlier(_earliest, batch[0].HasTimestamp ? batch[0].Timestamp - Margin : written);
        }
    }

    private Coverage After(InterfaceStatisticsBlock block, CaptureInterface source, Coverage known)
    {
        if (block.Options.TryGet(StatisticsOptions.StartTicks, out ulong start))
            _earliest = Earlier(_earliest, source.ToTimestamp(start));
        if (StatisticsBlocks.IsCheckpoint(block))
            return new Coverage(block.Timestamp - Margin, GapStart: null, HasCheckpoint: true);
        return GapNotice.Read(block) switch
        {
            { IsOpen: true } gap => known with { GapStart = Earlier(known.GapStart, gap.From) },

            // An open gap that began after this one's start can belong to a source that is still missing.
            { } gap => new Coverage(gap.To, known.GapStart > gap.From + Margin ? known.GapStart : null, known.HasCheckpoint),
            null => known with { End = StatisticsBlocks.EndOfRun(block) ?? known.End },
        };
    }

    private readonly record struct Coverage(Timestamp? End, Timestamp? GapStart, bool HasCheckpoint = false);
}
