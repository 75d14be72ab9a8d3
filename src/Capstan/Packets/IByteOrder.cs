namespace Capstan.Packets;

/// <summary>A byte order as a type argument, so that a per-packet loop is compiled once for each and tests neither.</summary>
internal interface IByteOrder
{
    static abstract ByteOrder Order { get; }
}

internal readonly struct LittleEndian : IByteOrder
{
    public static ByteOrder Order => ByteOrder.LittleEndian;
}

internal readonly struct BigEndian : IByteOrder
{
    public static ByteOrder Order => ByteOrder.BigEndian;
}
