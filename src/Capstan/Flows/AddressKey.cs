using System.Buffers.Binary;
using System.Net;
using System.Runtime.CompilerServices;

namespace Capstan.Flows;

/// <summary>An IP address, for a <see cref="KeyTable{TKey, TValue}"/>.</summary>
internal readonly record struct AddressKey(ulong High, ulong Low, byte Version)
{
    public uint Hash
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => KeyHash.Of(High, Low, Version);
    }

    public IPAddress ToAddress()
    {
        Span<byte> bytes = stackalloc byte[16];
        BinaryPrimitives.WriteUInt128BigEndian(bytes, new UInt128(High, Low));
        return new IPAddress(Version == 6 ? bytes : bytes[12..]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Equals(AddressKey other) => ((High ^ other.High) | (Low ^ other.Low) | (uint)(Version ^ other.Version)) == 0;

    public override int GetHashCode() => (int)Hash;
}
