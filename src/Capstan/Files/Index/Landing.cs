namespace Capstan.Files.Index;

/// <summary>The first packet record of a granule, on which a jump can land.</summary>
/// <param name="Offset">Where it starts.</param>
/// <param name="PacketsBefore">The packets of the file before it.</param>
/// <param name="Checksum">The low bits of the checksum of its first <see cref="CheckedLength"/> bytes.</param>
internal readonly record struct Landing(long Offset, long PacketsBefore, ushort Checksum)
{
    /// <summary>No record is shorter.</summary>
    public const int CheckedLength = 16;

    public UInt128 Number => new((ulong)Offset, ((ulong)PacketsBefore << 16) | Checksum);

    public static Landing Of(UInt128 number) => new((long)(number >> 64), (long)((ulong)number >> 16), (ushort)number);
}

/// <summary>A part of a capture in which no packet record starts that can match a filter.</summary>
/// <param name="Start">Its offset.</param>
/// <param name="End">The offset after it.</param>
/// <param name="Next">The record at its end; null if the keys end there.</param>
internal readonly record struct Hole(long Start, long End, Landing? Next);
