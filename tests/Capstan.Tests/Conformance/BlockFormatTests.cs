using System.Globalization;
using System.Net;
using System.Text.RegularExpressions;
using Capstan.Integrity.Conformance;
using Capstan.PcapNg;
using Capstan.Tests.Integrity;

namespace Capstan.Tests.Conformance;

/// <summary>Each pcapng block, read from and written to bytes that were built apart from the library.</summary>
public sealed partial class BlockFormatTests
{
    /// <summary>Mending these would take an invented time or character, a change to a key that may be cut, or the loss of flags that a later draft may define.</summary>
    private static readonly string[] BreachesInDoubt = ["journal-time", "packet-flags", "secrets-length", "secrets-line", "simple-interfaces", "text-encoding"];

    private const uint ExampleEnterprise = 32473;
    private static readonly RawCapture[] Orders = [RawCapture.Little, RawCapture.Big];
    private static readonly byte[] End = new byte[4];

    [Theory, InlineData(1, 0, 1), InlineData(1, 2, 1), InlineData(1, 1, 0), InlineData(0, 0, 0)]
    public void OnlyKnownVersionsAreReadAndOneIsWritten(int major, int minor, int packets) => Assert.All(Orders, raw =>
    {
        byte[] header = raw.Section(major), rest = [.. raw.Interface(), .. raw.Enhanced(1, [1])], sound = [.. raw.Section(), .. rest];
        byte[] file = [.. header[..14], .. raw.U16(minor), .. header[16..], .. rest, .. sound];
        Assert.Equal(RandomCapture.Join(Enumerable.Repeat(sound, packets + 1)), Captures.Rewrite(file));
    });

    [Fact]
    public void AnInterfacesReservedFieldIsIgnoredAndWrittenAsZero() => Assert.All(Orders, raw => Assert.Equal(
        [.. raw.Section(), .. raw.Interface(0x0102, 9)], Captures.Rewrite([.. raw.Section(), .. raw.Block(1, [.. raw.U16(0x0102), 0xFF, 0xFF, .. raw.U32(9)])])));

    [Theory, InlineData(0u, 3, "010203"), InlineData(9u, 3, "010203"), InlineData(3u, 9, "010203"), InlineData(2u, 3, "0102")]
    public void ASimplePacketTakesItsLengthFromTheFirstInterface(uint snapLength, int originalLength, string data) => Assert.All(Orders, raw => Assert.Equal(
        [$"1 - {originalLength} {data}"], Captures.Lines([.. raw.Section(), .. raw.Interface(snap: snapLength), .. raw.Simple([1, 2, 3], originalLength)])));

    [Fact]
    public void NameRecords() => Assert.All(Orders, raw =>
    {
        byte[] known = [.. raw.Option(1, [192, 0, 2, 1, .. "a\0b\0"u8]), .. raw.Option(2, [.. new byte[15], 1, .. "c\0"u8])], rest = [.. End, .. raw.Option(2, "ns"), .. End];
        NameResolutionBlock block = Read<NameResolutionBlock>(raw, raw.Block(4, [.. raw.Option(999, [1, 2, 3, 4, 5]), .. known, .. rest]));
        Assert.Equal(["192.0.2.1 a b", "::1 c", "ns"], [.. block.Records.Select(record => record.ToString()), .. block.Options.GetAll(NameResolutionOptions.ServerName)]);

        NameRecord[] records = [new(IPAddress.Parse("192.0.2.1"), "a", "b"), new(IPAddress.IPv6Loopback, "c")];
        Assert.Equal(raw.Block(4, [.. known, .. rest]), Write(raw, new NameResolutionBlock(records, [NameResolutionOptions.ServerName.Create("ns")])));
        Assert.Equal(raw.Block(4, End), Write(raw, new NameResolutionBlock([])));
    });

    [Fact]
    public void Statistics() => Assert.All(Orders, raw =>
    {
        byte[] stored = raw.Block(5, [.. raw.U32(0), .. raw.U32(1), .. raw.U32(2), .. raw.Option(3, [.. raw.U32(3), .. raw.U32(4)]), .. raw.Option(5, raw.U64(6)), .. End]);
        InterfaceStatisticsBlock block = Read<InterfaceStatisticsBlock>(raw, stored);
        Assert.Equal("4294.967298000", block.Interface!.ToTimestamp(block.Ticks).ToString());
        Assert.Equal(stored, Write(raw, new InterfaceStatisticsBlock(0, 0x1_0000_0002, [StatisticsOptions.EndTicks.Create(0x3_0000_0004), StatisticsOptions.DroppedByInterface.Create(6)])));
    });

    [Fact]
    public void Journal() => Assert.All(Orders, raw =>
    {
        // The binary field holds a line that looks like the time.
        byte[] decoy = [.. "\n__REALTIME_TIMESTAMP=1\n"u8], entry = [.. "DATA\n"u8, .. RawCapture.Little.U64(decoy.Length), .. decoy, .. "\n__REALTIME_TIMESTAMP=2000003\n\n"u8];
        JournalBlock block = Read<JournalBlock>(raw, raw.Block(9, [.. entry, 0]));
        Assert.Equal(entry, block.Entry.ToArray());
        Assert.Equal("2.000003000", block.Timestamp.ToString());
        Assert.Equal(raw.Block(9, entry), Write(raw, new JournalBlock(entry)));
        Assert.Throws<ArgumentException>(() => new JournalBlock("MESSAGE=no time\n"u8));
    });

    [Theory]
    [InlineData(SecretsType.Tls, 0x544C534B, "a\r\n", "a\r\n")]
    [InlineData(SecretsType.Tls, 0x544C534B, "a\nbc", "a\nbc\n")]
    [InlineData(SecretsType.WireGuard, 0x57474B4C, "a", "a\n")]
    [InlineData(SecretsType.ZigBeeNwk, 0x5A4E574B, "0123456789abcdefPP", "0123456789abcdefPP")]
    [InlineData(SecretsType.ZigBeeAps, 0x5A415053, "0123456789abcdefPPLLHH", "0123456789abcdefPPLLHH")]
    public void Secrets(SecretsType type, uint code, string given, string written) => Assert.All(Orders, raw =>
    {
        byte[] secrets = System.Text.Encoding.ASCII.GetBytes(written);
        byte[] stored = raw.Block(10, [.. raw.U32(code), .. raw.U32(secrets.Length), .. RawCapture.Pad(secrets), .. raw.Option(1, "note"), .. End]);
        Assert.Equal(secrets, Read<DecryptionSecretsBlock>(raw, stored).Secrets.ToArray());
        Assert.Equal(stored, Write(raw, new DecryptionSecretsBlock(type, System.Text.Encoding.ASCII.GetBytes(given), [CommonOptions.Comment.Create("note")])));
    });

    [Fact]
    public void AZigBeeKeyOfAnotherLengthIsRefused() => Assert.Throws<ArgumentException>(() => new DecryptionSecretsBlock(SecretsType.ZigBeeNwk, new byte[16]));

    [Theory, InlineData(true, 0xBADu), InlineData(false, 0x40000BADu)]
    public void Custom(bool isCopyable, uint type) => Assert.All(Orders, raw =>
    {
        byte[] stored = raw.Block(type, [.. raw.U32(ExampleEnterprise), 1, 2, 3, 4, 5, 0, 0, 0, .. raw.Option(1, "note"), .. End]);
        CustomBlock block = Read<CustomBlock>(raw, stored);
        Assert.Equal((ExampleEnterprise, isCopyable, "note"), (block.EnterpriseNumber, block.IsCopyable, block.GetOptions(5).Comments.Single()));
        Assert.Equal(stored, Write(raw, new CustomBlock(ExampleEnterprise, [1, 2, 3, 4, 5], isCopyable, [CommonOptions.Comment.Create("note")])));
    });

    [Fact]
    public void AnUnknownBlockIsPassedOverAndCopied() => Assert.All(Orders, raw =>
    {
        byte[] file = [.. raw.Start(), .. raw.Block(0x777, raw.Enhanced(1, [1])), .. raw.Block(0x778, []), .. raw.Enhanced(2, [2])];
        Assert.Equal(["1 2000 1 02"], Captures.Lines(file));
        Assert.Equal(file, Captures.Rewrite(file));
    });

    [Fact]
    public void AnEditWritesZerosAsPadding() => Assert.All(Orders, raw =>
    {
        byte[] Capture(byte pad) =>
        [
            .. raw.Start(),
            .. raw.Block(4, [.. raw.U16(1), .. raw.U16(6), 192, 0, 2, 1, .. "a\0"u8, pad, pad, .. End]),
            .. raw.Block(10, [.. raw.U32(1), .. raw.U32(1), 7, pad, pad, pad]),
            .. raw.Block(6, [.. new byte[12], .. raw.U32(1), .. raw.U32(1), 7, pad, pad, pad, .. raw.U16(1), .. raw.U16(1), (byte)'a', pad, pad, pad, .. End]),
        ];

        Assert.Equal(Capture(0), Captures.Rewrite(Capture(0xEE)));
    });

    [Fact]
    public void AnEditMendsEachBreachWhoseMeaningIsClear() => Assert.Empty(
        from rule in typeof(Rules).GetFields().Select(field => (Rule)field.GetValue(null)!)
        where rule.IsRequired && !BreachesInDoubt.Contains(rule.Id)
        from raw in (RawCapture[])[RawCapture.Little, RawCapture.Big]
        let file = new Breaches(raw).Of(rule.Id)
        where Captures.Attempt(file).Error is null
        let edited = Captures.Rewrite(file, file[0] == 0x0A ? null : Captures.AsPcap)
        where Captures.Attempt(new MemoryStream(edited), new() { Strict = true }).Error is not null
        select rule.Id);

    [Fact]
    public void AnEditKeepsWhatOnlyItsAuthorCouldCorrect() => Assert.All(BreachesInDoubt, rule =>
        Assert.Equal(rule, Assert.Single(CaptureChecker.Check(new MemoryStream(Captures.Rewrite(new Breaches(RawCapture.Little).Of(rule)))).Findings).Rule));

    [Fact]
    public void MendedBlocksKeepTheirMeaning()
    {
        Assert.Equal("49.50.51.52 host", Mended("name-record").OfType<NameResolutionBlock>().Single().Records.Single().ToString());
        Assert.Equal([9ul], Mended("interface-speed")[1].Options.GetAll(InterfaceOptions.Speed));

        static List<PcapNgBlock> Mended(string rule) =>
            Captures.Blocks(Captures.Rewrite(new Breaches(RawCapture.Little).Of(rule), new() { ByteOrder = ByteOrder.BigEndian }));
    }

    [SkippableFact]
    public void EveryAssignedCodeHasAName()
    {
        uint[] codes = [.. CodeRow().Matches(File.ReadAllText(Corpus.DataPath("specs/pcapng.md"))).Select(row => uint.Parse(row.Groups[1].Value, NumberStyles.HexNumber, null))];
        Assert.Equal(29, codes.Length);
        Assert.Equal([0u], codes.Where(code => PcapNgBlock.Create((BlockType)code, []).Name == "Unknown"));
    }

    private static T Read<T>(RawCapture raw, byte[] block) => Assert.IsType<T>(Captures.Blocks([.. raw.Start(), .. block])[^1]);

    private static byte[] Write(RawCapture raw, PcapNgBlock block)
    {
        var output = new MemoryStream();
        using (var writer = new PcapNgWriter(output))
        {
            writer.Write(new SectionHeaderBlock(byteOrder: raw.Order));
            writer.Write(new InterfaceDescriptionBlock(LinkType.Ethernet));
            writer.Write(block);
        }

        Assert.Equal(raw.Start(), output.ToArray()[..raw.Start().Length]);
        return output.ToArray()[raw.Start().Length..];
    }

    [GeneratedRegex(@"^\| *0x([0-9A-F]{8}) *\|", RegexOptions.Multiline)]
    private static partial Regex CodeRow();
}
