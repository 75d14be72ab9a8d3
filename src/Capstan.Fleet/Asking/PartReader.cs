using Capstan.Editing.Merging;
using Capstan.Files;
using Capstan.PcapNg;

namespace Capstan.Fleet.Asking;

/// <summary>
/// Takes the packets out of one host's parts, and puts them on interfaces that are named after the host. Nothing else of a part is
/// believed: a host must not add names, secrets or statistics that seem to be another's.
/// </summary>
internal sealed class PartReader(string host, MergedSection section)
{
    public const int MostInterfaces = 256;

    private const int LongestName = 200;

    private readonly Dictionary<string, CaptureInterface> _interfaces = [];
    private byte[] _buffer = [];

    public IEnumerable<CaptureInterface> Interfaces => _interfaces.Values;

    /// <summary>Each batch is valid until the next is asked for.</summary>
    /// <exception cref="CaptureFormatException">The part is not sound pcapng.</exception>
    /// <exception cref="InvalidDataException">It is past a limit.</exception>
    public IEnumerable<PacketBatch> Read(ReadOnlyMemory<byte> part)
    {
        if (part.IsEmpty)
            yield break;

        byte[] bytes = BufferFor(part.Length);
        part.CopyTo(bytes);
        var input = new InputBuffer(bytes) { End = part.Length };
        var parser = new CaptureParser(input, new() { MaxInterfaces = MostInterfaces }, new WarningLog(null));
        var target = new PacketBatch { BufferOffset = PacketBatch.NoOffset, RecordArray = parser.Batch.RecordArray, Buffer = bytes };
        Dictionary<CaptureInterface, int> indexes = [];
        while (parser.Error is null && parser.Parse(hasEnded: true))
        {
            PacketBatch batch = parser.Batch;
            if (batch.Section is not { Format: CaptureFormat.PcapNg, ByteOrder: ByteOrder.LittleEndian })
                throw new InvalidDataException("it is not little-endian pcapng");
            (CaptureInterface? last, int index) = (null, 0);
            foreach (ref PacketRecord record in batch.Records)
            {
                CaptureInterface source = batch.Interfaces[record.Interface];
                if (source != last && !indexes.TryGetValue(last = source, out index))
                    indexes[source] = index = Translate(source).Index;
                record.Interface = index;
            }

            target.Clear();
            target.Count = batch.Count;
            if (target.Count > 0)
                yield return section.Label(target);
        }

        if (parser.Error is null)
            parser.Finish();
        if (parser.Error is { } error)
            throw error;
    }

    /// <summary>A long answer keeps its buffer, and a host that has gone quiet does not.</summary>
    private byte[] BufferFor(int length)
    {
        // Vector loads can reach a little past a packet's end.
        int needed = length + 256;
        if (_buffer.Length < needed || _buffer.Length > 4 * needed)
            _buffer = GC.AllocateUninitializedArray<byte>(needed);
        return _buffer;
    }

    private CaptureInterface Translate(CaptureInterface source)
    {
        string port = source.Name is { Length: > 0 } name ? name[..Math.Min(name.Length, LongestName)] : "unnamed";
        string key = $"{(int)source.LinkType} {source.SnapLength} {source.Resolution.Code} {source.TimeOffsetSeconds} {source.FcsLength} {port}";
        if (_interfaces.TryGetValue(key, out CaptureInterface? known))
            return known;
        if (_interfaces.Count == MostInterfaces)
            throw new InvalidDataException($"it has over {MostInterfaces} interfaces");

        OptionType[] kept = [InterfaceOptions.Resolution, InterfaceOptions.TimeOffset, InterfaceOptions.FcsLength];
        IEnumerable<PcapNgOption> facts = kept.Select(type => source.Options.FirstOrDefault(option => type.Matches(option) && option.IsValid)).OfType<PcapNgOption>();
        int index = section.Add(source, [InterfaceOptions.Name.Create($"{host}/{port}"), .. facts], section: null);
        return _interfaces[key] = section.Interfaces[index];
    }
}
