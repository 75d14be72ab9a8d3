using Capstan.PcapNg;

namespace Capstan.Tests.Integrity;

public enum Damage
{
    Cut,
    Zeroed,
    Missing,
    Inserted,
    BadLength,
    LostHeader,
    OverwrittenHeader,
}

/// <summary>Makes captures and damages them, by seed.</summary>
internal static class DamagedCaptures
{
    /// <summary>UDP packets of many sizes. The seed decides the byte order and the precision.</summary>
    public static byte[] Generate(int seed, CaptureFormat format, LinkType linkType = LinkType.Ethernet, byte[]? payload = null, long seconds = 1_700_000_000, int count = 200)
    {
        var random = new Random(seed);
        var source = new CaptureInterface(linkType, resolution: seed % 4 < 2 ? TimestampResolution.Microseconds : TimestampResolution.Nanoseconds);
        return Captures.Write(
            writer =>
            {
                for (int index = 0; index < count; index++)
                {
                    byte[] data = payload ?? Noise(random, random.Next(1, 600));
                    (int total, int udp) = (data.Length + 28, data.Length + 8);
                    byte[] link = linkType == LinkType.Ethernet ? [2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 8, 0] : [];
                    byte[] frame = [.. link, 0x45, 0, (byte)(total >> 8), (byte)total, 0, (byte)index, 0, 0, 64, 17, 0, 0, 10, 0, 0, 1, 10, 0, 0, 2, 9, 9, 9, 9, (byte)(udp >> 8), (byte)udp, 0, 0, .. data];
                    writer.Write(new PacketView(source, Timestamp.FromUnixTime(seconds + index, random.Next(1_000_000_000)), frame));
                }
            },
            new() { Format = format, ByteOrder = (ByteOrder)(seed % 2) });
    }

    /// <summary>A pcap file as Ixia writes it, with a longer header; or else as modified pcap, with 8 more bytes before each packet.</summary>
    public static byte[] AsVariant(byte[] file, bool isIxia)
    {
        RawCapture raw = file[0] == 0xA1 ? RawCapture.Big : RawCapture.Little;
        if (isIxia)
            return [.. raw.U32(file.AsSpan(0, 4).Contains((byte)0x4D) ? 0x1C00_01AC : 0x1C00_01AB), .. file[4..24], .. raw.U32(file.Length - 24), .. file[24..]];
        IEnumerable<byte> records = Captures.Packets(file).SelectMany(packet => (byte[])[.. file.AsSpan((int)packet.Offset, 16), .. raw.U32(2), 8, 0, 4, 0, .. packet.Data.Span]);
        return [.. raw.U32(0xA1B2_CD34), .. file[4..24], .. records];
    }

    public static byte[] Apply(Damage damage, byte[] file, int seed)
    {
        var random = new Random(seed);
        List<Packet> packets = Captures.Packets(file);
        int first = (int)packets[0].Offset, start = random.Next(first, file.Length), length = Math.Min(random.Next(1, Math.Min(2000, file.Length / 4)), file.Length - start);
        bool isPcap = packets[0].Interface.Section!.Format == CaptureFormat.Pcap;
        int field = (int)packets[random.Next(packets.Count)].Offset + (isPcap ? 8 : 4), header = isPcap || seed % 3 > 0 ? first : Captures.Blocks(file).OfType<SectionHeaderBlock>().First().Length;
        return damage switch
        {
            Damage.Cut => file[..start],
            Damage.Zeroed => [.. file[..start], .. new byte[length], .. file[(start + length)..]],
            Damage.Missing => [.. file[..start], .. file[(start + length)..]],
            Damage.Inserted => [.. file[..start], .. Noise(random, length), .. file[start..]],
            Damage.BadLength => [.. file[..field], .. Noise(random, 4), .. file[(field + 4)..]],
            Damage.LostHeader => file[header..],
            _ => [.. Noise(random, header), .. file[header..]],
        };
    }

    public static byte[] Noise(Random random, int length)
    {
        byte[] bytes = new byte[length];
        random.NextBytes(bytes);
        return bytes;
    }

    /// <summary>The repaired file, which is empty if nothing can be recovered.</summary>
    public static byte[] Repair(byte[] file, List<RepairNote>? notes = null)
    {
        try
        {
            using CaptureReader reader = CaptureRepair.Open(new MemoryStream(file), new() { OnNote = note => notes?.Add(note) });
            return Captures.Write(reader.CopyTo, new() { Format = reader.Format });
        }
        catch (CaptureFormatException error) when (error.Reason.StartsWith("nothing can be recovered", StringComparison.Ordinal))
        {
            return [];
        }
    }
}
