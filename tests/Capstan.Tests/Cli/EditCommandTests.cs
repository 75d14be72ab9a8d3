using System.Text;
using Capstan.PcapNg;

namespace Capstan.Tests.Cli;

public class EditCommandTests : CommandTest
{
    private const string IPv4 = "4500001d0001000040110000c0000201c00002020fa0000900090000aa";
    private const string IPv6 = "600000000009114020010db800000000000000000000000120010db80000000000000000000000020fa0000900090000aa";

    private static readonly RawCapture Raw = RawCapture.Little;
    private static readonly string Keys = $"CLIENT_RANDOM {new string('a', 64)} {new string('b', 96)}\n";

    private Tool Editcap => new("editcap") { Folder = Folder.Root };

    [SkippableTheory]
    [InlineData("--snaplen 20", "-s 20")]
    [InlineData("--shift -1h0.25s", "-t -3600.25")]
    [InlineData("--link-type RAW", "-T rawip")]
    [InlineData("--dedup", "-d")]
    [InlineData("--dedup-window 40", "-D 40")]
    [InlineData("--dedup-window 20us", "-w 0.00002")]
    [InlineData("--precision micro", "-F pcap")]
    public void PacketsAgreeWithEditcap(string ours, string theirs)
    {
        var random = new Random(1);
        IEnumerable<byte[]> records = Enumerable.Range(0, 3000).Select(index => Raw.Record(1_700_000_000, (uint)index * 1250, [(byte)random.Next(9), .. new byte[random.Next(15, 25)]]));
        Folder.Write("in", [.. Raw.Pcap(0xA1B23C4D), .. RandomCapture.Join(records)]);
        Editcap.Run([.. theirs.Split(' '), "in", "theirs"]).Expect(0);
        Run(["convert", "in", "-o", "ours", .. ours.Split(' ')]).Expect(0);
        Assert.Equal(Captures.Lines(Read("theirs")), Captures.Lines(Read("ours")));
        Assert.NotEqual(Captures.Lines(Read("in")), Captures.Lines(Read("ours")));
    }

    [SkippableTheory]
    [InlineData(117, "3d020000000000000000000000000000000000000000000000000000000000000000000000000001ffffffff0102030405060708090a0b0c0d0e0f1001000000" + IPv4)]
    [InlineData(113, "0000011800000000000000000000000c230100000100000055")]
    [InlineData(276, "000c000000000001011800000000000000000000230100000100000055")]
    [InlineData(189, "0102030405060708430181020100" + "2d00" + "01020304000000000506070000000000010000000100000000000000000000" + "00aa")]
    [InlineData(239, "02000001080001000800010021000900" + IPv4 + "000000")]
    public void LibpcapSwapsHostOrderHeadersBack(int linkType, string packet)
    {
        byte[] file = [.. Raw.Pcap(link: (uint)linkType), .. Raw.Record(1, 0, Convert.FromHexString(packet))];
        byte[] big = (Command with { Input = file }).Run("convert", "-", "--byte-order", "big", "-o", "-").Expect(0).Bytes;
        Assert.NotEqual(Captures.Lines(file), Captures.Lines(big));
        Assert.Equal(Captures.Lines(file), Captures.Lines((Tool.Tcpdump with { Input = big }).Run("-r", "-", "-w", "-").Expect(0).Bytes));
    }

    [SkippableFact]
    public void CommentsAndSecretsAgreeWithEditcap()
    {
        Folder.Write("keys", Encoding.ASCII.GetBytes(Keys));
        Editcap.Run("--capture-comment", "all", "-a", "3:a: b", "--inject-secrets", "tls,keys", Web, "theirs").Expect(0);
        Run("convert", Web, "--comment", "all", "--packet-comment", "3:a: b", "--add-secrets", "tls:keys", "-o", "ours").Expect(0);
        new Tool("editcap") { Folder = Folder.Root }.Run("ours", "rewritten").Expect(0);
        Assert.Equal(Fields("theirs", "frame.comment", "frame.len"), Fields("ours", "frame.comment", "frame.len"));
        Assert.All((string[])["theirs", "ours"], name =>
        {
            List<PcapNgBlock> ahead = [.. Captures.Blocks(Read(name)).TakeWhile(block => block is not PacketBlock)];
            Assert.Equal(["all"], ahead[0].Options.Comments);
            Assert.Equal(Keys, Encoding.ASCII.GetString(ahead.OfType<DecryptionSecretsBlock>().Single().Secrets.Span));
        });
    }

    [SkippableFact]
    public void SecretsMoveToAPrivateFileBeforeTheCaptureLosesThem()
    {
        byte[] file = [.. Raw.Start(), .. Raw.Secrets(Encoding.ASCII.GetBytes(Keys.TrimEnd())), .. Raw.Enhanced(1, [1])];
        Folder.Write("in", file);
        Run("convert", "in", "--extract-secrets", "./in").Expect(2);
        Run("convert", "in", "--extract-secrets", "no/keys", "--strip-secrets", "-o", "in").Expect(2);
        Assert.Equal(file, Read("in"));
        Assert.Equal(Keys, Run("convert", "in", "--extract-secrets", "-").Expect(0).Output);

        Folder.Write("keys", "older and readable by all"u8);
        Run("convert", "in", "--extract-secrets", "keys", "--strip-secrets", "-o", "in").Expect(0);
        Assert.Equal([.. Raw.Start(), .. Raw.Enhanced(1, [1])], Read("in"));
        Assert.Equal(Keys, Encoding.ASCII.GetString(Read("keys")));
        if (!OperatingSystem.IsWindows())
            Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(Folder.PathOf("keys")));
    }

    [SkippableFact]
    public void MixedInterfacesBecomeOneEthernetPcap()
    {
        (int Link, string Packet)[] packets =
        [
            (113, "00010001000602000000000700000800" + IPv4), (276, "86dd000000000002000104060200000000070000" + IPv6), (0, "02000000" + IPv4), (0, "0000001e" + IPv6),
            (108, "00000018" + IPv6), (101, IPv4), (12, IPv6), (228, IPv4), (229, IPv6), (1, "0200000000010200000000020800" + IPv4),
        ];
        Folder.Write("in", [.. Raw.Section(), .. packets.SelectMany((each, id) => Raw.Interface(each.Link).Concat(Raw.Enhanced(id, Convert.FromHexString(each.Packet), id)))]);
        Run("convert", "in", "--to-ethernet", "-o", "out.pcap").Expect(0);
        string[] fields = ["frame.time_epoch", "ip.src", "ipv6.src", "udp.srcport", "udp.payload"];
        Assert.Equal(Fields("in", fields), Fields("out.pcap", fields));
        List<Packet> frames = Captures.Packets(Read("out.pcap"));
        Assert.Equal("ffffffffffff0200000000070800" + IPv4, Convert.ToHexStringLower(frames[0].Data.Span));
        Assert.All(frames, frame => Assert.Equal((LinkType.Ethernet, frame.Data.Length), (frame.Interface.LinkType, (int)frame.OriginalLength)));
    }

    [SkippableTheory]
    [InlineData("--link-type 147 --to-ethernet", "packet 1 cannot become Ethernet")]
    [InlineData("--shift -30000d", "before 1970")]
    [InlineData("--shift 40000d", "2106")]
    [InlineData("--snaplen 0", "from 1")]
    [InlineData("--dedup-window 0.5", "unit")]
    [InlineData("--dedup-ignore ip", "mac, vlan, ttl")]
    [InlineData("--packet-comment hello", "packet number")]
    [InlineData("--comment hello -F pcap", "write pcapng")]
    [InlineData("--add-secrets tls:notes", "not a TLS key log")]
    [InlineData("--add-secrets notes", "tls:FILE")]
    [InlineData("--extract-secrets out", "of its own")]
    public void WhatCannotBeDoneLeavesNoFile(string flags, string message)
    {
        Folder.Write("notes", "no keys here"u8);
        Assert.Contains(message, Run(["convert", Web, "-o", "out", .. flags.Split(' ')]).Expect(2).Error, StringComparison.Ordinal);
        Assert.Equal(["notes"], Folder.Names);
    }

    private byte[] Read(string name) => File.ReadAllBytes(Folder.PathOf(name));

    private string[] Fields(string name, params string[] fields) =>
        Tool.Tshark.Run(["-n", "-r", Folder.PathOf(name), "-T", "fields", .. fields.Select(field => "-e" + field)]).Expect(0).Lines;
}
