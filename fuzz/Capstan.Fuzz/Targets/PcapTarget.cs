namespace Capstan.Fuzz.Targets;

/// <summary>The input is a pcap file, which may be compressed.</summary>
internal sealed class PcapTarget : ReaderTarget
{
    private static readonly uint[] Magics = [0xA1B2C3D4, 0xA1B23C4D, 0xA1B2CD34];

    public override IEnumerable<byte[]> Seeds() =>
    [
        Samples.Pcap,
        .. Enum.GetValues<CaptureCompression>().Select(static compression => Captures.Copy(RandomCapture.Bytes(2), Captures.AsPcap with { Compression = compression })),
        .. from raw in (RawCapture[])[RawCapture.Little, RawCapture.Big]
           from magic in Magics
           from link in (uint[])[1, 117, 189, 220, 227, 239, 0x5000_0001]
           let extra = new byte[magic == Magics[2] ? 8 : 0]
           select (byte[])[.. raw.Pcap(magic, link), .. raw.Record(1, 2, Samples.Frames[0]), .. extra, .. raw.Record(3, 4, [], 60), .. extra],
    ];

    public override IEnumerable<byte[]> Words() => [.. Magics.Select(static magic => RawCapture.Little.U32(magic)), .. Magics.Select(static magic => RawCapture.Big.U32(magic))];

    protected override void CheckSound(byte[] file, List<string> lines)
    {
        List<Packet> packets = Captures.Packets(file);

        // An empty record that starts with a magic number can be the same bytes as a file header.
        if (packets.Exists(static packet => packet.CapturedLength == 0 && IsMagic(packet.Timestamp.Seconds)))
            return;

        // Joined files are written in one byte order, which changes the headers that are in the order of the host.
        bool isOneOrder = packets.TrueForAll(packet => packet.Interface.ByteOrder == (file[0] is 0xA1 or 0x1C ? ByteOrder.BigEndian : ByteOrder.LittleEndian));
        foreach (byte[] copy in ((CaptureWriterOptions?[])[Captures.AsPcap, null]).Select(options => Refusable(() => Captures.Copy(file, options))).OfType<byte[]>())
        {
            Assert.Equal(packets.Select(static packet => packet.Timestamp), Captures.Packets(copy).Select(static packet => packet.Timestamp));
            Assert.True(!isOneOrder || lines.SequenceEqual(Captures.Lines(copy)), "a packet has changed");
        }

        CheckConversion(file, Captures.AsPcap with { ByteOrder = (ByteOrder)(file.Length % 2), Resolution = TimestampResolution.Microseconds });
    }

    private static bool IsMagic(long seconds) => PcapHeader.IsMagic(RawCapture.Little.U32((uint)seconds)) || seconds == 0x0A0D_0D0A;
}
