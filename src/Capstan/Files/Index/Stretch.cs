namespace Capstan.Files.Index;

/// <summary>A run of sound packet records with nothing else between them, so that passing over it changes nothing but the packet count.</summary>
/// <param name="Start">The offset of its first record.</param>
/// <param name="End">The offset after its last record.</param>
/// <param name="PacketsBefore">The packets of the file before it.</param>
/// <param name="Packets">The packets in it.</param>
/// <param name="Earliest">Its earliest time. If no packet has a time, this is after <paramref name="Latest"/>.</param>
/// <param name="Latest">Its latest time.</param>
/// <param name="LongestRecord">The lowest <see cref="CaptureReaderOptions.MaxRecordLength"/> that is sure to read it.</param>
/// <param name="LandingChecksum">The checksum of the bytes at <paramref name="End"/>.</param>
internal readonly record struct Stretch(long Start, long End, long PacketsBefore, long Packets, Timestamp Earliest, Timestamp Latest, uint LongestRecord, uint LandingChecksum)
{
    public long LastNumber => PacketsBefore + Packets;

    public bool HasTimes => Earliest <= Latest;
}
