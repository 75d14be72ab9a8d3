namespace Capstan.Packets.Blocks;

/// <summary>A whole block, from its type to its trailing length.</summary>
internal readonly record struct BlockBytes(byte[] Bytes, ByteOrder Order);
