using System.Runtime.InteropServices;

namespace Capstan.Packets;

/// <summary>How a packet was stored.</summary>
internal enum RecordKind : byte
{
    /// <summary>A pcap record.</summary>
    Pcap,
    Enhanced,
    Simple,
    Obsolete,

    /// <summary>Made by a program rather than read, so pcapng's copy rules do not apply to its options.</summary>
    Created,
}

/// <summary>Where one packet lies in its batch's buffer, with the header fields in native form.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct PacketRecord
{
    public ulong Ticks;

    /// <summary>The position of the stored header in the buffer.</summary>
    public int Start;

    /// <summary>The bytes of header, data, padding and options. A pcapng trailing length is not included.</summary>
    public int Length;
    public int CapturedLength;
    public uint OriginalLength;

    /// <summary>An index into the batch's interfaces.</summary>
    public int Interface;

    /// <summary>The position in the batch as it was read, which stays when other records are removed.</summary>
    public ushort Ordinal;
    public byte HeaderLength;
    public RecordKind Kind;

    public readonly int DataStart => Start + HeaderLength;

    public readonly bool HasOptions => Length - HeaderLength > Padding.RoundUp(CapturedLength);
}

internal static class Padding
{
    /// <summary>Rounds up to the 32-bit boundary on which everything in pcapng starts.</summary>
    public static int RoundUp(int length) => (length + 3) & ~3;
}
