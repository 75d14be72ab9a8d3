using Capstan.PcapNg;

namespace Capstan;

/// <summary>The names that captures give to IP and MAC addresses in their name resolution blocks. Nothing is ever looked up.</summary>
public sealed class AddressNames
{
    /// <summary>Further addresses stay without a name, which bounds the memory.</summary>
    private const int MaxAddresses = 1_000_000, LongestName = 255;

    private readonly Dictionary<(int Length, UInt128 Value), string> _names = [];

    /// <summary>Learns the names in a batch. A later name for an address replaces an earlier one.</summary>
    public void Add(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        for (int i = 0; i < batch.Blocks.Count; i++)
        {
            foreach (NameRecord record in (batch.Blocks[i] as NameResolutionBlock)?.Records ?? [])
            {
                if (record is { Names: [{ Length: > 0 and <= LongestName } name, ..], Address.Length: <= 16 } && _names.Count < MaxAddresses)
                    _names[KeyOf(record.Address.Span)] = name;
            }
        }
    }

    /// <summary>Learns the names in a whole file, as far as it can be read.</summary>
    public void AddFile(string path)
    {
        try
        {
            using var reader = CaptureReader.Open(path);
            for (; reader.ReadBatch() is { } batch; reader.SkipStretches(static _ => true))
                Add(batch);
        }
        catch (CaptureFormatException)
        {
            // Whoever reads the packets meets the damage too, and reports it.
        }
    }

    /// <summary>The name for an address, as the capture has it: escape it for display. Null if there is none.</summary>
    public string? Find(ReadOnlySpan<byte> address) => address.Length <= 16 ? _names.GetValueOrDefault(KeyOf(address)) : null;

    private static (int, UInt128) KeyOf(ReadOnlySpan<byte> address)
    {
        UInt128 value = 0;
        foreach (byte part in address)
            value = (value << 8) | part;
        return (address.Length, value);
    }
}
