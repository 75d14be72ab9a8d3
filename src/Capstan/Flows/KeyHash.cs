using System.Runtime.CompilerServices;

namespace Capstan.Flows;

/// <summary>
/// A hash that traffic cannot be made to collide. It is NH (Black, Halevi, Krawczyk, Krovetz and Rogaway, 1999) under secrets that each process draws,
/// so any two keys collide with negligible chance, whoever chose them. No result may depend on it.
/// </summary>
internal static class KeyHash
{
    private static readonly Secrets Secret = new(Draw(), Draw(), Draw(), Draw(), Draw(), Draw(), Draw(), Draw());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Of(ulong first, ulong second, ulong third) => Fold(Math.BigMul(first + Secret.A, second + Secret.B) + Math.BigMul(third + Secret.E, Secret.F));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Of(ulong first, ulong second, ulong third, ulong fourth, ulong fifth) =>
        Fold(Math.BigMul(first + Secret.A, second + Secret.B) + Math.BigMul(third + Secret.C, fourth + Secret.D) + Math.BigMul(fifth + Secret.E, Secret.F));

    /// <summary>Keys that count up would otherwise give hashes that do, which linear probing takes badly.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Fold(UInt128 sum)
    {
        ulong high = Math.BigMul((ulong)sum ^ Secret.G, (ulong)(sum >> 64) ^ Secret.H, out ulong low);
        return (uint)((high ^ low) >> 16);
    }

    /// <summary>The runtime seeds this generator from the system's secure one, and it needs no cryptographic library.</summary>
    private static ulong Draw() => (ulong)Random.Shared.NextInt64() ^ ((ulong)Random.Shared.NextInt64() << 32);

    private readonly record struct Secrets(ulong A, ulong B, ulong C, ulong D, ulong E, ulong F, ulong G, ulong H);
}
