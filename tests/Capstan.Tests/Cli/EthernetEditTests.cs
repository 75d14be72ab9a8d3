using Capstan.Editing.Edits;
using Capstan.Tests.Limits;

namespace Capstan.Tests.Cli;

/// <summary><c>--to-ethernet</c> and <c>--decapsulate</c>, which ask the decoders where a packet's content is.</summary>
public sealed class EthernetEditTests : CommandTest
{
    private const string Macs = "020000000001020000000002", NoMacs = "000000000000000000000000";
    private const string Arp = "0001080006040001020000000002c0000201000000000000c0000202";
    private const string Vxlan = "0800000000000100", Cooked = "00000001000602000000000700000800";
    private const string Wifi = "0000" + "0200000000aa" + "020000000002" + "020000000001" + "0000", Snap = "aaaa03000000";

    private static readonly RawCapture Raw = RawCapture.Little;
    private static readonly string Inner = Udp(53, "aabbccdd"), Frame = Macs + "0800" + Inner;

    public static TheoryData<int, string, string> LinkLayers => new()
    {
        { 239, "02000000" + "24000900" + Inner, NoMacs + "0800" + Inner },
        { 9, "ff030021" + Inner + "1234", NoMacs + "0800" + Inner },
        { 104, "0f000800" + Inner, NoMacs + "0800" + Inner },
        { 105, "0801" + Wifi + Snap + "0800" + Inner, Frame },
        { 105, "0801" + Wifi + Snap + "0806" + Arp + "00000000", Macs + "0806" + Arp },
        { 192, "0000080001000000" + Macs + "88cc0000", Macs + "88cc0000" },
    };

    public static TheoryData<string, string> Tunnels => new()
    {
        { Udp(4789, Vxlan + Frame), Frame },
        { Udp(4789, Vxlan + Macs + "0806" + Arp), Macs + "0806" + Arp },
        { Udp(4789, Vxlan + Macs + "88cc0000"), Macs + "88cc0000" },
        { Udp(6081, "0000655800000100" + Macs + "0800" + IP(47, "00000800" + Inner)), NoMacs + "0800" + Inner },
        { IP(47, "100088be00000001" + "1000000100000000" + Frame), Frame },
        { Udp(2152, "30ff002000000001" + Inner), NoMacs + "0800" + Inner },
        { IP(4, IP(4, Inner)), NoMacs + "0800" + Inner },
    };

    [SkippableTheory]
    [MemberData(nameof(LinkLayers))]
    public void AnyDecodedLinkTypeBecomesEthernet(int link, string packet, string frame)
    {
        Write(link, packet);
        Run("convert", "in", "--to-ethernet", "-o", "out.pcap").Expect(0);
        Assert.Equal([frame], Frames());
        Assert.Single(Tool.Tcpdump.Run("-qnr", Folder.PathOf("out.pcap")).Expect(0).Lines);
    }

    [SkippableFact]
    public void WhatCannotBecomeEthernetIsCountedAndNeverReplacesItsInput()
    {
        Write(105, "8000" + Wifi, "0801" + Wifi + Snap + "0800" + Inner, "d4000000020000000001");
        Assert.Contains("left out 2 packets", Run("convert", "in", "--to-ethernet", "-o", "out.pcap").Expect(1).Error, StringComparison.Ordinal);
        Assert.Equal([Frame], Frames());
        Run("convert", "in", "--to-ethernet", "-o", "in").Expect(2);
        Assert.Equal(3, Frames("in").Length);
    }

    [SkippableFact]
    [Limit("Subframes of an 802.11 aggregate that become Ethernet")]
    public void LaterSubframesAreReported()
    {
        string subframe = Macs + "0028" + Snap + "0800" + Inner;
        Write(105, "8801" + Wifi + "8000" + subframe + "0000" + subframe, "8801" + Wifi + "8000" + subframe);
        Assert.Contains("first subframe of 1 packet", Run("convert", "in", "--to-ethernet", "-o", "out.pcap").Expect(0).Error, StringComparison.Ordinal);
        Assert.Equal([Frame, Frame], Frames());
    }

    [SkippableTheory]
    [MemberData(nameof(Tunnels))]
    public void TheInnermostPacketIsWrittenFromAnyLinkType(string tunnel, string frame)
    {
        foreach ((int link, string header) in ((int, string)[])[(1, Macs + "0800"), (113, Cooked), (101, "")])
        {
            Write(link, header + tunnel + "00000000");
            Run("convert", "in", "--decapsulate", "-o", "out.pcap").Expect(0);
            Assert.Equal([frame], Frames());
        }

        Assert.Equal(Innermost("in"), Innermost("out.pcap"));
    }

    [SkippableFact]
    public void AnotherPortCanBeNamed()
    {
        Write(101, Udp(9999, Vxlan + Frame));
        Run("convert", "in", "--decapsulate", "--tunnel-port", "vxlan=9999", "-o", "out.pcap").Expect(0);
        Assert.Equal([Frame], Frames());
    }

    [SkippableFact]
    public void FragmentsAndPlainPacketsStay()
    {
        string first = Udp(4789, Vxlan + Frame + "0000", fragment: 0x2000), later = IP(17, "0011223344556677", fragment: 8);
        string[] packets = [.. ((string[])[later, first, later, Inner + "0000", IP(17, "00", fragment: 8, id: 2)]).Select(packet => Macs + "0800" + packet)];
        Write(1, packets);
        Assert.Contains("left 3 packets wrapped", Run("convert", "in", "--decapsulate", "-o", "out.pcap").Expect(0).Error, StringComparison.Ordinal);
        Assert.Equal(packets, Frames());
    }

    [SkippableFact]
    public void APacketThatCannotBecomeEthernetKeepsItsLinkType()
    {
        string can = "0000011800000000000000000000000c" + "0000000000000000";
        Write(113, can, Cooked + Udp(4789, Vxlan + Frame), can);
        Run("convert", "in", "--decapsulate", "--dedup-window", "2", "--shift", "1s", "-o", "out.pcapng").Expect(0);
        Assert.Equal([can, Frame, can], Frames("out.pcapng"));
        Assert.Equal(["25", "1", "25"], Tool.Tshark.Run("-r", Folder.PathOf("out.pcapng"), "-Tfields", "-eframe.encap_type").Expect(0).Lines);
    }

    [Fact]
    public void ACutPacketKeepsItsTrueLengthAndLosesStaleOptions()
    {
        byte[] whole = Convert.FromHexString(Macs + "0800" + Udp(9999, Vxlan + Frame) + "01020304");
        byte[] options = [.. Raw.Option(3, [2, 1, 2, 3, 4]), .. Raw.Option(2, Raw.U32(0x81))];
        using CaptureReader reader = Captures.Open([.. Raw.Section(), .. Raw.Interface(options: Raw.Option(13, [4])), .. Raw.Enhanced(1, whole, options: options)]);
        var (cutter, editor) = (new PacketEditor { SnapLength = 70 }, new PacketEditor { Decapsulate = true, TunnelPorts = TunnelPorts.Default.With("vxlan=9999") });
        Packet packet = Captures.Packets(Captures.Write(writer =>
        {
            while (reader.ReadBatch() is { } batch)
                writer.Write(editor.Apply(cutter.Apply(batch)));
        })).Single();
        Assert.Equal((Frame[..40], Frame.Length / 2), (Convert.ToHexStringLower(packet.Data.Span), (int)packet.OriginalLength));
        Assert.Null(packet.Interface.FcsLength);
        Assert.Equal([1, 0, 0, 0], Assert.Single(packet.Options).Value.ToArray());
    }

    [Fact]
    public void DamagedPacketsAreKeptOrCounted()
    {
        var random = new Random(14);
        (int Link, string Packet)[] seeds = [.. LinkLayers.Select(row => ((int)row[0], (string)row[1])), .. Tunnels.Select(row => (101, (string)row[0]))];
        foreach ((int link, string seed) in seeds)
        {
            byte[] file = [.. Raw.Pcap(link: (uint)link), .. Enumerable.Range(0, 2000).SelectMany(_ => Damaged(Convert.FromHexString(seed)))];
            foreach (PacketEditor editor in (PacketEditor[])[new() { Decapsulate = true }, new() { ToEthernet = true }])
            {
                using CaptureReader reader = Captures.Open(file);
                List<Packet> packets = Captures.Packets(Captures.Write(writer =>
                {
                    while (reader.ReadBatch() is { } batch)
                        writer.Write(editor.Apply(batch));
                }));
                Assert.Equal(2000, packets.Count + editor.PacketsLeftOut);
                Assert.DoesNotContain(packets, packet => packet.CapturedLength > packet.OriginalLength || packet.OriginalLength > (seed.Length / 2) + 14);
            }
        }

        byte[] Damaged(byte[] bytes)
        {
            bytes[random.Next(bytes.Length)] = (byte)random.Next(256);
            return Raw.Record(1, 0, bytes[..Math.Min(bytes.Length, random.Next(2 * bytes.Length))], bytes.Length);
        }
    }

    [Fact]
    [Limit("Fragmented packets that `--decapsulate` remembers")]
    public void TheOldestFragmentsAreForgotten()
    {
        var fragments = new TunnelFragments();
        for (uint id = 0; id < 65_536; id++)
            fragments.Add(new((0, 0, id), IsFirst: true), showsTunnel: id == 0);
        fragments.Add(new((0, 0, 0), IsFirst: false), showsTunnel: false);
        Assert.Equal(2, fragments.Count);
        fragments.Add(new((0, 0, 65_536), IsFirst: true), showsTunnel: false);
        fragments.Add(new((0, 0, 0), IsFirst: false), showsTunnel: false);
        Assert.Equal(2, fragments.Count);
    }

    private static string IP(int protocol, string payload, int fragment = 0, int id = 1) =>
        $"4500{20 + (payload.Length / 2):x4}{id:x4}{fragment:x4}40{protocol:x2}0000c00002{protocol:x2}c0000202{payload}";

    private static string Udp(int port, string payload, int fragment = 0) => IP(17, $"0fa0{port:x4}{8 + (payload.Length / 2):x4}0000{payload}", fragment);

    private void Write(int link, params string[] packets) =>
        Folder.Write("in", [.. Raw.Pcap(link: (uint)link), .. packets.SelectMany(packet => Raw.Record(1, 0, Convert.FromHexString(packet)))]);

    private string[] Frames(string name = "out.pcap")
    {
        List<Packet> packets = [.. CaptureReader.ReadPackets(Folder.PathOf(name))];
        Assert.All(packets, packet => Assert.Equal(packet.CapturedLength, (int)packet.OriginalLength));
        return [.. packets.Select(packet => Convert.ToHexStringLower(packet.Data.Span))];
    }

    /// <summary>The last protocol that TShark finds, and where.</summary>
    private string Innermost(string name) =>
        Tool.Tshark.Run("-nr", Folder.PathOf(name), "-Tfields", "-e_ws.col.Protocol", "-e_ws.col.Source", "-e_ws.col.Destination").Expect(0).Output;
}
