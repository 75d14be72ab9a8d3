namespace Capstan.Tests.Changing;

/// <summary>The public captures as one file, so that TShark starts once, and what it finds in such a file.</summary>
internal static class Witnessed
{
    private static readonly string[] Checked = ["ip", "tcp", "udp", "icmp", "icmpv6", "igmp", "gre", "sctp", "dccp", "vrrp", "wlan.fcs"];

    private static readonly string[] Preferences =
    [
        "ip.check_checksum:TRUE", "tcp.check_checksum:TRUE", "udp.check_checksum:TRUE", "sctp.checksum:CRC-32C", "wlan.check_checksum:TRUE",
        "tcp.desegment_tcp_streams:FALSE", "tcp.analyze_sequence_numbers:FALSE",
    ];

    /// <summary>TShark ends its reading at a packet of a link type that it does not know, or whose header it takes apart by itself.</summary>
    public static IEnumerable<(string Path, Packet[] Packets)> Files =>
        from path in Corpus.Files.Select(static file => file.Path).Concat(Directory.GetFiles(Corpus.DataPath("named-flows"), "*.pcap*").Order())
        select (path, Captures.Packets(File.ReadAllBytes(path)).Where(static packet => IsReadable(packet)).ToArray());

    public static byte[] Joined(IEnumerable<Packet> packets) => Captures.Write(writer =>
    {
        Dictionary<LinkType, CaptureInterface> interfaces = [];
        foreach (Packet packet in packets)
        {
            LinkType type = packet.Interface.LinkType;
            writer.Write(new Packet(interfaces.TryGetValue(type, out CaptureInterface? known) ? known : interfaces[type] = new(type), default, packet.Data.Span, packet.OriginalLength));
        }
    });

    public static byte[] Edit(byte[] file, PacketEditor editor, CaptureWriterOptions? options = null) => Captures.Write(
        writer =>
        {
            using CaptureReader reader = Captures.Open(file);
            foreach (PacketBatch batch in editor.Read(reader))
                writer.Write(batch);
            editor.Finish();
        },
        options);

    /// <summary>For each packet and field, all of its values.</summary>
    public static string[][][] Fields(byte[] file, params string[] fields)
    {
        using var folder = new TempFolder();
        string[] arguments =
        [
            "-n", "-r", folder.Write("in.pcapng", file), "-T", "fields", "-e", "frame.number", .. fields.SelectMany(static field => (string[])["-e", field]),
            .. Preferences.SelectMany(static preference => (string[])["-o", preference]),
        ];
        return [.. Tool.Tshark.Run(arguments).Expect(0).Lines.Select(static line => line.Split('\t')[1..].Select(static cell => cell.Split(',', StringSplitOptions.RemoveEmptyEntries)).ToArray())];
    }

    /// <summary>For each packet, its checksums as in <c>tcp=1</c>, where 0 is bad, 1 good, and higher numbers not verified.</summary>
    public static string[][] Checksums(byte[] file) =>
    [
        .. Fields(file, [.. Checked.Select(static name => name.Contains('.', StringComparison.Ordinal) ? $"{name}.status" : $"{name}.checksum.status")])
            .Select(static row => row.Zip(Checked).SelectMany(static cell => cell.First.Select(status => $"{cell.Second}={status}")).ToArray()),
    ];

    private static bool IsReadable(Packet packet) => packet.Interface.LinkType is LinkType.Ethernet or LinkType.Ieee80211 or LinkType.Ieee80211Radiotap
        || (packet.Decode() is var decoded && (decoded.IPVersion != 0 || decoded.Found.Arp >= 0) && packet.Interface.ByteOrder == ByteOrder.LittleEndian);
}
