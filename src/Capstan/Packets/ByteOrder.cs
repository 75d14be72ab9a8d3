namespace Capstan;

/// <summary>The order in which a file, or one section of it, stores the bytes of a number.</summary>
public enum ByteOrder
{
    /// <summary>Least significant byte first, as on x86 and ARM.</summary>
    LittleEndian,

    /// <summary>Most significant byte first.</summary>
    BigEndian,
}
