using System.Buffers.Binary;

namespace Capstan.Decoding;

/// <summary>The checksum of RFC 1071.</summary>
internal static class InternetChecksum
{
    public static void SetOfIPv4Header(Span<byte> header)
    {
        header[10..12].Clear();
        uint sum = 0;
        for (int index = 0; index < header.Length; index += 2)
            sum += BinaryPrimitives.ReadUInt16BigEndian(header[index..]);
        sum = (sum >> 16) + (ushort)sum;
        BinaryPrimitives.WriteUInt16BigEndian(header[10..], (ushort)~(sum + (sum >> 16)));
    }
}
