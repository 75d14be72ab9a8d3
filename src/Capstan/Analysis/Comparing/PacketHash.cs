using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Capstan.Analysis.Comparing;

/// <summary>The hash that tells packets apart. It also chooses the packets that clocks are aligned by, so changing it changes results.</summary>
internal static class PacketHash
{
    public const int BlockLength = 16;

    private const ulong Seed = 0x9E3779B97F4A7C15, Salt = 0xD1B54A32D192ED03;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Mix(ulong first, ulong second) => Mix(first, second, Seed, Salt);

    /// <inheritdoc cref="Sighting.Hosts"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint HostsOf(ulong source, ulong destination, bool isReversed) => ((uint)Mix(source + destination, source ^ destination) << 1) | (isReversed ? 1u : 0);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Word(ReadOnlySpan<byte> bytes, int start) => BinaryPrimitives.ReadUInt64LittleEndian(bytes.Slice(start, 8));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Add(ulong hash, ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length is >= 4 and < 8)
            return Mix(hash, ((ulong)BinaryPrimitives.ReadUInt32LittleEndian(bytes) << 32) | BinaryPrimitives.ReadUInt32LittleEndian(bytes[^4..]));
        if (bytes.Length < 4)
        {
            ulong word = 1;
            foreach (byte value in bytes)
                word = (word << 8) | value;
            return Mix(hash, word);
        }

        // The last step overlaps the one before it.
        int start = 0;
        for (; start + BlockLength < bytes.Length; start += BlockLength)
            hash = Mix(hash ^ Word(bytes, start), Word(bytes, start + 8));
        return Mix(hash ^ Word(bytes, Math.Min(start, bytes.Length - 8)), Word(bytes, bytes.Length - 8));
    }

    /// <summary>Adds equally many whole blocks to two hashes, in the time that one takes: each step waits for the product of the one before.</summary>
    public static (ulong First, ulong Second) AddBlocks(ulong first, ReadOnlySpan<byte> firstBytes, ulong second, ReadOnlySpan<byte> secondBytes) =>
        AddBlocks(first, MemoryMarshal.Cast<byte, Block>(firstBytes), second, MemoryMarshal.Cast<byte, Block>(secondBytes), Seed, Salt);

    /// <summary>The constants come as arguments so that they stay in registers.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static (ulong, ulong) AddBlocks(ulong first, ReadOnlySpan<Block> firstBlocks, ulong second, ReadOnlySpan<Block> secondBlocks, ulong seed, ulong salt)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(secondBlocks.Length, firstBlocks.Length);
        ref Block one = ref MemoryMarshal.GetReference(firstBlocks), other = ref MemoryMarshal.GetReference(secondBlocks);
        for (int left = firstBlocks.Length; left > 0; left--)
        {
            first = Mix(first ^ one.Low, one.High, seed, salt);
            second = Mix(second ^ other.Low, other.High, seed, salt);
            one = ref Unsafe.Add(ref one, 1);
            other = ref Unsafe.Add(ref other, 1);
        }

        return (first, second);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Mix(ulong first, ulong second, ulong seed, ulong salt)
    {
        // A native build does a 128-bit product in software, which is slower than these three.
        second = (second ^ salt) * seed;
        first = (first ^ ((second ^ (second >> 32)) * salt)) * seed;
        return first ^ (first >> 32);
    }

    [StructLayout(LayoutKind.Sequential, Pack = 1)]
    private readonly struct Block(ulong low, ulong high)
    {
        public ulong Low => BitConverter.IsLittleEndian ? low : BinaryPrimitives.ReverseEndianness(low);

        public ulong High => BitConverter.IsLittleEndian ? high : BinaryPrimitives.ReverseEndianness(high);
    }
}
