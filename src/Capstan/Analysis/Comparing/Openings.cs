using System.Runtime.CompilerServices;

namespace Capstan.Analysis.Comparing;

/// <summary>The hashes of both captures' first packets. However short an overlap is, it starts with those of one of them.</summary>
internal sealed class Openings
{
    private const int Bits = 1 << 19;

    private readonly HashSet<ulong> _hashes;

    /// <summary>A bit for each hash, which turns away nearly every other one more cheaply than the set does.</summary>
    private readonly ulong[] _marks = new ulong[Bits / 64];

    public Openings(params Survey[] probes)
    {
        _hashes = [.. probes.SelectMany(static probe => probe.Sample.Keys)];
        foreach (ulong hash in _hashes)
            _marks[hash % Bits / 64] |= 1UL << (int)(hash % 64);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Contains(ulong hash) => (_marks[hash % Bits / 64] & (1UL << (int)(hash % 64))) != 0 && _hashes.Contains(hash);
}
