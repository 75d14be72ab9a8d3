using Capstan.Editing.Edits;
using Capstan.PcapNg;

namespace Capstan;

/// <summary>Changes packets and metadata, a batch at a time. It remembers what it has seen, so use one instance for one output.</summary>
/// <remarks>The edits run in the order of the properties here. Packets keep their numbers.</remarks>
/// <example><code>
/// var editor = new PacketEditor { SnapLength = 96, StripMetadata = true };
/// while (reader.ReadBatch() is { } batch)
///     writer.Write(editor.Apply(batch));
/// editor.Finish();
/// </code></example>
public sealed class PacketEditor
{
    private readonly EditedBatch _edited = new();
    private readonly WarningLog _warnings;
    private MetadataEdit? _metadata;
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

    /// <summary>Whether it adds comments or secrets, which pcap cannot hold.</summary>
    public bool NeedsPcapNg => Comments.Count > 0 || PacketComments?.Count > 0 || Secrets.Count > 0;

    /// <summary>Whether no edit is set.</summary>
    public bool ChangesNothing =>
        LinkType is null && !Decapsulate && !ToEthernet && Duplicates is null && SnapLength is null && ShiftNanoseconds == 0
        && !StripSecrets && !StripMetadata && !NeedsPcapNg;

    /// <summary>Returns the edited batch, which is valid until the next call or until the source is read again. The given batch is not changed.</summary>
    /// <exception cref="NotSupportedException">A shifted time is out of range, or <see cref="ToEthernet"/> meets a link type that is not decoded.</exception>
    public PacketBatch Apply(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        if (ChangesNothing)
            return batch;

        // The packets stay on their source's interfaces, whose clocks and link types describe them, until the last step.
        _edited.Start(batch);
        _metadata ??= new MetadataEdit(this, _warnings);
        ReadOnlySpan<InterfaceEdit> interfaces = _metadata.Apply(batch, _edited.Batch);
        CaptureInterface[] results = _metadata.Interfaces;
        if ((Decapsulate || ToEthernet) && (_conversion ??= new EthernetConversion(this, _warnings)).Apply(_edited, interfaces))
            interfaces = _metadata.AddUnconverted(_edited.Batch, out results);
        if (Duplicates is not null)
            (_duplicates ??= new DuplicateRemoval(Duplicates, _warnings)).Apply(_edited.Batch, interfaces);
        if (SnapLength is { } snapLength)
            Snapping.Apply(_edited, snapLength, _warnings);
        if (ShiftNanoseconds != 0)
            TimeShift.Apply(_edited.Batch, interfaces);
        _edited.Batch.Interfaces = results;
        if (StripMetadata)
            Stripping.Apply(_edited);
        if (PacketComments?.Count > 0)
            Commenting(PacketComments).Apply(_edited);
        return _edited.Batch;
    }

    /// <summary>Call after the last batch: warns of the packets that were left out or left wrapped, and of comments whose packets never came.</summary>
    public void Finish()
    {
        _conversion?.Finish();
        if (PacketComments is not null)
            Commenting(PacketComments).Finish();
    }

    private PacketCommenting Commenting(ILookup<long, string> comments) => _commenting ??= new PacketCommenting(comments, _warnings);
}
