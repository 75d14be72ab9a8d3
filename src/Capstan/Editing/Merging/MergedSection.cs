using System.Text;
using Capstan.PcapNg;

namespace Capstan.Editing.Merging;

/// <summary>The one section that a merge makes of many: its header, and the interfaces that every stage of the merge numbers alike.</summary>
internal sealed class MergedSection
{
    private readonly List<PcapNgOption> _options = [];
    private readonly HashSet<string> _optionsSeen = [];
    private readonly Dictionary<string, int> _joined = [];
    private CaptureInterface[] _interfaces = [];
    private ByteOrder? _order;
    private bool _isHeaderMade;
    private long _carriedBytes;

    public int InterfaceCount { get; private set; }

    public ArraySegment<CaptureInterface> Interfaces => new(_interfaces, 0, InterfaceCount);

    /// <summary>The section of joined interfaces, which belong to no one input.</summary>
    public CaptureSection Shared { get; } = new(CaptureFormat.PcapNg, ByteOrder.LittleEndian, new Version(1, 0), 0);

    public static InterfaceDescriptionBlock Declare(CaptureInterface source) => new(source.LinkType, source.SnapLength, source.Options) { Interface = source };

    public PacketBatch Label(PacketBatch batch)
    {
        (batch.Interfaces, batch.InterfaceCount) = (_interfaces, InterfaceCount);
        return batch;
    }

    /// <summary>Adds an input section's options to the header. Once that is made, the new ones are returned as options for the section's interfaces.</summary>
    public List<PcapNgOption> AddOptions(OptionList options, ByteOrder order)
    {
        _order ??= order;
        List<PcapNgOption> late = [];
        foreach (PcapNgOption option in options.Where(option => _isHeaderMade ? !_optionsSeen.Contains(Identify(option)) : _optionsSeen.Add(Identify(option))))
        {
            bool fits = _isHeaderMade ? option.Type is { Block: null } : option.Type is not { IsRepeatable: false } || !_options.Exists(option.Type.Matches);
            (_isHeaderMade ? late : _options).Add(fits ? option : AsComment(option));
        }

        return late;
    }

    /// <summary>The header and the interfaces so far.</summary>
    public IEnumerable<PcapNgBlock> MakeHeader()
    {
        _isHeaderMade = true;

        // With an offset it counts as copied, so a writer leaves out the options that must not be.
        return [new SectionHeaderBlock(_options, _order.GetValueOrDefault()) { Offset = 0 }, .. Interfaces.Select(Declare)];
    }

    /// <summary>Adds an interface like <paramref name="source"/>, and returns its index. One of <see cref="Shared"/> is joined to its equal, if there is one.</summary>
    public int Add(CaptureInterface source, IEnumerable<PcapNgOption> options, CaptureSection? section)
    {
        var added = new CaptureInterface(source.LinkType, source.SnapLength, new OptionList(options, BlockType.InterfaceDescription), source.ByteOrder)
        {
            Index = InterfaceCount,
            Section = section,
        };
        if (section == Shared)
        {
            IEnumerable<string> details = added.Options.Where(static option => !InterfaceOptions.Resolution.Matches(option)).Select(Identify).Order(StringComparer.Ordinal);
            string identity = $"{(int)added.LinkType} {added.SnapLength} {added.ByteOrder} {added.Resolution.Code} {string.Join(' ', details)}";
            if (!_joined.TryAdd(identity, InterfaceCount))
                return _joined[identity];
        }

        if (InterfaceCount == _interfaces.Length)
            Array.Resize(ref _interfaces, Math.Max(4, 2 * InterfaceCount));
        _interfaces[InterfaceCount] = added;
        return InterfaceCount++;
    }

    /// <summary>Lets writers that get single packets find the secrets and process blocks before them. All inputs share one limit.</summary>
    public void Carry(PacketBatch batch)
    {
        foreach (PcapNgBlock block in batch.BlockList)
        {
            if (block is (DecryptionSecretsBlock or { Type: BlockType.DarwinProcess }) and { CarriedIndex: < 0, Section: { } section })
                section.Carry(block, mayKeep: (_carriedBytes += block.Length) <= CaptureSection.MaxCarriedBytes);
        }
    }

    private static string Identify(PcapNgOption option) => $"{option.Code}:{Convert.ToHexString(option.Value.Span)}";

    private static PcapNgOption AsComment(PcapNgOption option)
    {
        byte[] text = Encoding.UTF8.GetBytes($"{option.Type?.Name ?? $"section option {option.Code}"}: {option}");
        return new PcapNgOption(CommonOptions.Comment.Code, text.AsMemory(0, Math.Min(text.Length, ushort.MaxValue)));
    }
}
