namespace Capstan.Decoding;

internal enum PlaceKind : byte
{
    /// <summary>Numbers and flags that were understood, and name nobody.</summary>
    Plain,
    Mac,
    Address,

    /// <summary>An IPv6 prefix, whose length in bits is <see cref="Place.Bits"/>.</summary>
    Prefix,

    /// <summary>An IPv4 or TCP option that is not understood. With zeros for a value it would look broken.</summary>
    UnknownOption,
}

/// <summary>Bytes of a packet whose meaning is known. Whatever lies in no place is not understood.</summary>
internal readonly record struct Place(PlaceKind Kind, int Start, int Length, byte Bits = 0)
{
    public int End => Start + Length;
}
