using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using Capstan.Files.Index;

namespace Capstan.Reading.Indexing;

/// <summary>The keys of one batch, each with its granule. Most repeats are left out.</summary>
internal sealed class KeyList
{
    public const int KeyShift = 32, KindShift = Segment.GranuleBits;
    public const uint GranuleMask = (1u << Segment.GranuleBits) - 1;

    private const int RecentBits = 8;

    private readonly ulong[] _recent = new ulong[1 << RecentBits];
    private readonly uint[] _protocolGranules = new uint[Keys.Tunnel + 1];
    private ulong[] _entries = new ulong[PacketBatch.Capacity];
    private int _count;

    /// <summary>The granule of the packet whose keys are being added.</summary>
    public uint Granule { get; set; }

    /// <summary>A key, its kind and its granule in each.</summary>
    public ReadOnlySpan<ulong> Entries => _entries.AsSpan(0, _count);

    /// <summary>The keys that are too long for an entry.</summary>
    public List<(UInt128 Key, uint Granule)> IPv6 { get; } = [];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Entry(KeyKind kind, uint key, uint granule) => ((ulong)key << KeyShift) | ((uint)kind << KindShift) | granule;

    public void Clear()
    {
        _recent.AsSpan().Fill(ulong.MaxValue);
        _protocolGranules.AsSpan().Fill(uint.MaxValue);
        _count = 0;
        IPv6.Clear();
    }

    /// <summary>A protocol nearly always repeats.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddProtocol(uint key)
    {
        if (_protocolGranules[key] != Granule)
            AddNewProtocol(key);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddPorts(ushort source, ushort destination) => Add(KindOf(source), source, KindOf(destination), destination);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddIPv4(ReadOnlySpan<byte> source, ReadOnlySpan<byte> destination) =>
        Add(KeyKind.IPv4, BinaryPrimitives.ReadUInt32BigEndian(source), KeyKind.IPv4, BinaryPrimitives.ReadUInt32BigEndian(destination));

    public void AddIPv6(ReadOnlySpan<byte> address) =>
        IPv6.Add((Keys.OfIPv6(new UInt128(BinaryPrimitives.ReadUInt64BigEndian(address), BinaryPrimitives.ReadUInt64BigEndian(address[8..]))), Granule));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static KeyKind KindOf(ushort port) => (KeyKind)((int)KeyKind.LowPort + (port >= Keys.FirstHighPort ? 1 : 0));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint SlotOf(uint key) => (key * 0x9E37_79B1) >> (32 - RecentBits);

    private void AddNewProtocol(uint key)
    {
        if (_count == _entries.Length)
            Array.Resize(ref _entries, 2 * _count);
        (_entries[_count++], _protocolGranules[key]) = (Entry(KeyKind.Protocol, key, Granule), Granule);
    }

    /// <summary>Whether a key repeats cannot be foreseen, so there is no branch on it. All is read before anything is written, which is quicker.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Add(KeyKind firstKind, uint firstKey, KeyKind secondKind, uint secondKey)
    {
        if (_entries.Length - _count < 2)
            Array.Resize(ref _entries, 2 * _entries.Length);

        (ulong first, ulong second) = (Entry(firstKind, firstKey, Granule), Entry(secondKind, secondKey, Granule));
        ref ulong firstRecent = ref _recent[SlotOf(firstKey)], secondRecent = ref _recent[SlotOf(secondKey)];
        (int firstIsNew, int secondIsNew) = (firstRecent == first ? 0 : 1, secondRecent == second ? 0 : 1);
        Span<ulong> room = _entries.AsSpan(_count, 2);
        _count += firstIsNew + secondIsNew;
        (firstRecent, secondRecent) = (first, second);
        room[0] = first;
        room[firstIsNew] = second;
    }
}
