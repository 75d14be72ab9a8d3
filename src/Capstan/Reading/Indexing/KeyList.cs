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
        _count = 0;
        IPv6.Clear();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddProtocol(uint key) => Add(KeyKind.Protocol, key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddPort(ushort port) => Add((KeyKind)((int)KeyKind.LowPort + (port >= Keys.FirstHighPort ? 1 : 0)), port);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddIPv4(ReadOnlySpan<byte> address) => Add(KeyKind.IPv4, BinaryPrimitives.ReadUInt32BigEndian(address));

    public void AddIPv6(ReadOnlySpan<byte> address) => IPv6.Add((Keys.OfIPv6(BinaryPrimitives.ReadUInt128BigEndian(address)), Granule));

    /// <summary>Whether a key repeats cannot be foreseen, so there is no branch on it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Add(KeyKind kind, uint key)
    {
        if (_count == _entries.Length)
            Array.Resize(ref _entries, 2 * _count);

        ulong entry = Entry(kind, key, Granule);
        ref ulong recent = ref _recent[(key * 0x9E37_79B1) >> (32 - RecentBits)];
        _entries[_count] = entry;
        _count += recent == entry ? 0 : 1;
        recent = entry;
    }
}
