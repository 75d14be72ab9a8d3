using System.Security.Cryptography;
using System.Text;
using Capstan.Fleet.Wire;
using Capstan.Live;
using Capstan.Live.Store.Querying;
using Capstan.PcapNg;

namespace Capstan.Fleet.Hosting;

/// <summary>
/// Anonymises what a session sends: its packets, and the words of its coverage, since a source's name, a recorder's filter and
/// the reason for a gap can all hold addresses.
/// </summary>
internal sealed class AnonymousAnswer(Anonymizer anonymizer)
{
    private readonly PacketEditor _editor = new() { Anonymizer = anonymizer };
    private CaptureInterface[] _interfaces = [];
    private PartTally _told = new(0, 0, []);

    /// <summary>The batch has no blocks, and is valid until the next call.</summary>
    public PacketBatch Apply(PacketBatch batch)
    {
        PacketBatch edited = _editor.Apply(batch);
        edited.BlockList.Clear();

        // A query only ever adds interfaces.
        if (_interfaces.Length < batch.InterfaceCount)
        {
            CaptureInterface[] added = batch.Interfaces[_interfaces.Length..batch.InterfaceCount];
            _interfaces = [.. _interfaces, .. added.Select(source => Named(edited.Interfaces[source.Index], CoverageLedger.NameOf(source)))];
        }

        edited.Interfaces = _interfaces;
        return edited;
    }

    public StoreCoverage Apply(StoreCoverage coverage) => coverage with
    {
        Gaps = [.. coverage.Gaps.Select(gap => new CaptureGap(gap.InterfaceName is { } name ? Pseudonym(name) : null, gap.From, gap.To, "the reason was removed", gap.IsOpen))],
        Scopes = [.. coverage.Scopes.Select(static _ => "the words on its sources and its filter were removed")],
    };

    /// <summary>What was done since the last call.</summary>
    public PartTally TakeTally()
    {
        (PartTally before, _told) = (_told, new(_editor.PacketsAnonymized, _editor.BytesKept, _editor.Cuts));
        IEnumerable<TrafficCut> cuts =
            from cut in _told.Cuts
            let earlier = before.Cuts.FirstOrDefault(other => other.After == cut.After)
            where cut.Packets > earlier.Packets
            select new TrafficCut(cut.After, cut.Packets - earlier.Packets, cut.Bytes - earlier.Bytes);
        return new(_told.Packets - before.Packets, _told.KeptBytes - before.KeptBytes, [.. cuts]);
    }

    private CaptureInterface Named(CaptureInterface bare, string name)
    {
        var options = new OptionList([InterfaceOptions.Name.Create(Pseudonym(name)), .. bare.Options], BlockType.InterfaceDescription);
        return new(bare.LinkType, bare.SnapLength, options, bare.ByteOrder) { Index = bare.Index, Section = bare.Section };
    }

    /// <summary>The asker tells ports apart by it, so it must be the same in the session with which a follower goes on.</summary>
    private string Pseudonym(string name) =>
        $"port-{Convert.ToHexStringLower(HMACSHA256.HashData(anonymizer.Key.Span, Encoding.UTF8.GetBytes($"capstan port {name}")), 0, 6)}";
}
