using Capstan.Editing.Changing;
using Capstan.Editing.Edits;
using Capstan.PcapNg;
using Capstan.Reading.Gaps;

namespace Capstan;

/// <summary>Changes packets and metadata, a batch at a time. It remembers what it has seen, so use one instance for one output.</summary>
/// <remarks>The edits run in the order of the properties here. Packets keep their numbers.</remarks>
/// <example><code>
/// var editor = new PacketEditor { SnapLength = 96, StripMetadata = true };
/// foreach (PacketBatch batch in editor.Read(reader))
///     writer.Write(batch);
/// editor.Finish();
/// </code></example>
public sealed class PacketEditor
{
    private readonly EditedBatch _edited = new();
    private readonly ChangeTally _tally = new();
    private readonly WarningLog _warnings;
    private EthernetConversion? _conversion;
    private DuplicateRemoval? _duplicates;
    private PacketCommenting? _commenting;

    /// <summary>Makes an editor that changes nothing until its properties are set.</summary>
    public PacketEditor() => _warnings = new WarningLog(warning => OnWarning?.Invoke(warning));

    /// <summary>The link type to state for every interface. The packets' bytes stay as they are.</summary>
    public LinkType? LinkType { get; init; }

    /// <summary>Replace each packet in a tunnel with the innermost one, as an Ethernet frame. Fragments of a tunnel's packets stay wrapped.</summary>
    /// <remarks>Packets outside tunnels stay, and get an Ethernet header if they have another and can, so that the output has one link type.</remarks>
    public bool Decapsulate { get; init; }

    /// <summary>The UDP ports on which <see cref="Decapsulate"/> finds tunnels.</summary>
    public TunnelPorts TunnelPorts { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = TunnelPorts.Default;

    /// <summary>Make an Ethernet frame of each packet in which the decoders find IP, ARP or Ethernet. <see cref="PacketsLeftOut"/> counts the rest.</summary>
    public bool ToEthernet { get; init; }

    /// <summary>Which packets to remove as duplicates; null to keep all.</summary>
    public DuplicateRule? Duplicates { get; init; }

    /// <summary>Changes addresses and ports, and checksums; null to leave them.</summary>
    public PacketRewriter? Rewriter { get; init; }

    /// <summary>Maps addresses, and cuts what is not understood. Of the metadata, only drops, gaps and what <see cref="StripMetadata"/> keeps stay.</summary>
    public Anonymizer? Anonymizer { get; init; }

    /// <summary>The most bytes to keep of each packet, which interfaces then state too.</summary>
    public int? SnapLength
    {
        get;
        init => field = value is null or > 0 ? value : throw new ArgumentOutOfRangeException(nameof(value), "A snap length is at least 1.");
    }

    /// <summary>The nanoseconds to add to the times of packets and statistics. A clock too coarse for that changes to nanoseconds.</summary>
    public Int128 ShiftNanoseconds { get; init; }

    /// <summary>Remove the input's decryption secrets.</summary>
    public bool StripSecrets { get; init; }

    /// <summary>Remove all but the packets and their link types, snap lengths, clocks and FCS lengths. Secrets go too.</summary>
    public bool StripMetadata { get; init; }

    /// <summary>Comments to add to the first section, each of at most 65,535 bytes.</summary>
    public IReadOnlyList<string> Comments { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = [];

    /// <summary>Comments to add to packets, by <see cref="PacketView.Number"/>.</summary>
    public ILookup<long, string>? PacketComments { get; init; }

    /// <summary>Secrets to add ahead of the packets; see <see cref="KeyLog.Read"/>.</summary>
    public IReadOnlyList<DecryptionSecretsBlock> Secrets { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = [];

    /// <summary>Called for each warning as it arises. <see cref="Warnings"/> has them too.</summary>
    public Action<CaptureWarning>? OnWarning { get; init; }

    /// <summary>The warnings so far.</summary>
    public IReadOnlyList<CaptureWarning> Warnings => _warnings.Warnings;

    /// <summary>The packets removed as duplicates so far.</summary>
    public long DuplicatesRemoved => _duplicates?.Removed ?? 0;

    /// <summary>The packets left out so far because <see cref="ToEthernet"/> could not convert them.</summary>
    public long PacketsLeftOut => _conversion?.LeftOut ?? 0;

    /// <summary>The packets that <see cref="Rewriter"/> has changed so far.</summary>
    public long PacketsRewritten => _tally.Rewritten;

    /// <summary>The packets that <see cref="Anonymizer"/> has had so far.</summary>
    public long PacketsAnonymized => _tally.Anonymized;

    /// <summary>The bytes that it has left in them.</summary>
    public long BytesKept => _tally.KeptBytes;

    /// <summary>What it has cut from them, the most bytes first.</summary>
    public IReadOnlyList<TrafficCut> Cuts => [.. _tally.Cuts.Values.OrderByDescending(static cut => cut.Bytes).ThenBy(static cut => cut.After, StringComparer.Ordinal)];

    /// <summary>Whether it adds comments or secrets, which pcap cannot hold.</summary>
    public bool NeedsPcapNg => Comments.Count > 0 || PacketComments?.Count > 0 || Secrets.Count > 0;

    /// <summary>Whether no edit is set.</summary>
    public bool ChangesNothing =>
        LinkType is null && !Decapsulate && !ToEthernet && Duplicates is null && SnapLength is null && ShiftNanoseconds == 0
        && !StripSecrets && !RemovesMetadata && !NeedsPcapNg && Rewriter is null;

    internal bool RemovesMetadata => StripMetadata || Anonymizer is not null;

    internal bool MakesFrames => Decapsulate || ToEthernet;

    private MetadataEdit Metadata => field ??= new MetadataEdit(this, _warnings);

    private EthernetConversion Conversion => _conversion ??= new EthernetConversion(this, _warnings);

    /// <summary>Returns the edited batch, which is valid until the next call or until the source is read again. The given batch is not changed.</summary>
    /// <exception cref="NotSupportedException">A shifted time is out of range, or <see cref="ToEthernet"/> meets a link type that is not decoded.</exception>
    public PacketBatch Apply(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        if (ChangesNothing)
            return batch;

        _edited.Start(batch);
        ReadOnlySpan<InterfaceEdit> interfaces = Metadata.Apply(batch, _edited.Batch);
        return Complete(_edited, interfaces, keepsUnconverted: MakesFrames && Conversion.Apply(_edited, interfaces), isTrimmed: false);
    }

    /// <summary>Gives what <see cref="Apply"/> makes of each batch of <see cref="PacketSelector.ReadWithGaps"/>. A large file is edited on several cores.</summary>
    /// <remarks>Each batch is valid until the next is asked for.</remarks>
    /// <param name="reader">The capture.</param>
    /// <param name="selector">Chooses the packets; null for all.</param>
    /// <exception cref="FilterException">The filter fits none of the input's interfaces.</exception>
    /// <inheritdoc cref="Apply" path="/exception"/>
    public IEnumerable<PacketBatch> Read(CaptureReader reader, PacketSelector? selector = null)
    {
        ArgumentNullException.ThrowIfNull(reader);
        selector ??= new();

        // Cutting and shifting take less time than writing, whose thread makes better use of a second core.
        bool decodes = Decapsulate || (ToEthernet && !reader.Interfaces.Select(source => LinkType ?? source.LinkType).DefaultIfEmpty().All(IsEthernet));
        bool trims = Duplicates is null && (SnapLength is not null || ShiftNanoseconds != 0 || StripMetadata);
        return decodes || (Duplicates is null && (Rewriter is not null || Anonymizer is not null)) || (trims && Environment.ProcessorCount > 2)
            ? Read(reader, selector, new PacketPipeline(selector))
            : selector.ReadWithGaps(reader).Select(Apply);

        static bool IsEthernet(LinkType linkType) => linkType == Capstan.LinkType.Ethernet;
    }

    /// <summary>Call after the last batch: warns of the packets that were left out, left wrapped or left with their checksums, and of comments whose packets never came.</summary>
    public void Finish()
    {
        _conversion?.Finish();
        if (_tally.Unfixed > 0)
            _warnings.Add(CaptureWarningKind.Unreliable, $"checksums can be wrong ({_tally.Unfixed:N0}), since a cut packet or a first fragment lacks bytes that they cover");
        if (PacketComments is not null)
            Commenting(PacketComments).Finish();
    }

    internal IEnumerable<PacketBatch> Read(CaptureReader reader, PacketSelector selector, PacketPipeline pipeline)
    {
        MetadataEdit metadata = Metadata;
        EditAhead? ahead = null;
        IEnumerable<PacketBatch> selected = pipeline
            .Map(reader, () => new EditAhead(this), (batch, part) => part.Apply(batch, batch.IsForked ? metadata.Known(batch) : []))
            .Select(step =>
            {
                ahead = step.Part;
                return step.Batch;
            });
        foreach (PacketBatch batch in GapSearch.ReadWithNotices(reader, selector, selected))
        {
            yield return ahead is { IsConverted: true } ? Join(batch, ahead) : Apply(batch);
            ahead = null;
        }
    }

    /// <summary>The edits after the removal of duplicates that treat each packet by itself.</summary>
    internal void Trim(EditedBatch edited, ReadOnlySpan<InterfaceEdit> interfaces, WarningLog warnings)
    {
        if (Rewriter is not null)
            ByteEdits.Rewrite(edited, interfaces, Rewriter, warnings);
        if (Anonymizer is not null)
            ByteEdits.Anonymize(edited, interfaces, Anonymizer);
        if (SnapLength is { } snapLength)
            Snapping.Apply(edited, snapLength, warnings);
        if (ShiftNanoseconds != 0)
            TimeShift.Apply(edited.Batch, interfaces);
        if (StripMetadata)
            Stripping.Apply(edited);
    }

    private PacketBatch Join(PacketBatch batch, EditAhead ahead)
    {
        if (ahead.HasNewsFor(_warnings) || (ahead.Conversion is { } conversion && !Conversion.Join(conversion)))
            return Apply(batch);
        ahead.Edited.Batch.BorrowFrom(batch);
        return Complete(ahead.Edited, Metadata.Apply(batch, ahead.Edited.Batch), ahead.KeepsUnconverted, ahead.IsTrimmed);
    }

    private PacketBatch Complete(EditedBatch edited, ReadOnlySpan<InterfaceEdit> interfaces, bool keepsUnconverted, bool isTrimmed)
    {
        // The packets stay on their source's interfaces, whose clocks and link types describe them, until they are trimmed.
        CaptureInterface[] results = Metadata.Interfaces;
        if (keepsUnconverted)
            interfaces = Metadata.AddUnconverted(edited.Batch, out results);
        if (Duplicates is not null)
            (_duplicates ??= new DuplicateRemoval(Duplicates, _warnings)).Apply(edited.Batch, interfaces);
        if (!isTrimmed)
            Trim(edited, interfaces, _warnings);
        edited.Batch.Interfaces = results;
        _tally.Add(edited.Tally);
        if (PacketComments?.Count > 0)
            Commenting(PacketComments).Apply(edited);
        return edited.Batch;
    }

    private PacketCommenting Commenting(ILookup<long, string> comments) => _commenting ??= new PacketCommenting(comments, _warnings);
}
