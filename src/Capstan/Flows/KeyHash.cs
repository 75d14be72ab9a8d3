using System.Runtime.CompilerServices;

namespace Capstan.Flows;

/// <summary>
/// A hash that traffic cannot be made to collide. It is NH (Black, Halevi, Krawczyk, Krovetz and Rogaway, 1999) under secrets that each process
/// draws, so any two keys collide by a chance of about one in four billion, whoever chose them. No result may depend on it.
/// </summary>
internal static class KeyHash
{
    private static readonly Secrets Secret = new(Draw(), Draw(), Draw(), Draw(), Draw(), Draw() | 1, Draw() | 1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Of(ulong first, ulong second, ulong third) => Fold(Mix(first, Secret.A) + Mix(second, Secret.B) + Mix(third, Secret.C));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Of(ulong first, ulong second, ulong third, ulong fourth, ulong fifth) =>
        Fold(Mix(first, Secret.A) + Mix(second, Secret.B) + Mix(third, Secret.C) + Mix(fourth, Secret.D) + Mix(fifth, Secret.E));

    /// <summary>Halves are multiplied, since a product of 128 bits is slow on the processors that the native command must still run on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Mix(ulong word, ulong secret) => (ulong)((uint)word + (uint)secret) * ((uint)(word >> 32) + (uint)(secret >> 32));

    /// <summary>Keys that count up would otherwise give hashes that do, which linear probing takes badly.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Fold(ulong sum)
    {
        ulong spread = (sum ^ (sum >> 32)) * Secret.F;
        return (uint)(((spread ^ (spread >> 32)) * Secret.G) >> 32);
    }

    /// <summary>The runtime seeds this generator from the system's secure one, and it needs no cryptographic library.</summary>
    private static ulong Draw() => (ulong)Random.Shared.NextInt64() ^ ((ulong)Random.Shared.NextInt64() << 32);

    private readonly record struct Secrets(ulong A, ulong B, ulong C, ulong D, ulong E, ulong F, ulong G);
}
