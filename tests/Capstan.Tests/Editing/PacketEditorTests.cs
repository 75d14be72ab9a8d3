using System.Text;
using Capstan.Editing.Edits;
using Capstan.PcapNg;

namespace Capstan.Tests.Editing;

public class PacketEditorTests
{
    private static readonly RawCapture Raw = RawCapture.Big;

    [Fact]
    public void EditsKeepAllElseOfRandomCaptures()
    {
        for (int seed = 0; seed < 200; seed++)
        {
            byte[] file = RandomCapture.Bytes(seed);
            Assert.Equal(Captures.Rewrite(file), Edit(file, new() { LinkType = LinkType.Ethernet }));

            long shift = seed % 3 == 0 ? 7_000_000_000 : 1_000_123_000;
            var editor = new PacketEditor { SnapLength = seed + 1, ShiftNanoseconds = shift, PacketComments = Enumerable.Range(2, 1).ToLookup(number => (long)number, _ => "new") };
            List<Packet> before = Captures.Packets(file), after = Captures.Packets(Edit(file, editor));
            Assert.Equal(before.Select(packet => packet.Data.ToArray().Take(seed + 1)), after.Select(packet => packet.Data.ToArray().AsEnumerable()));
            Assert.Equal(before.Select(packet => packet.OriginalLength), after.Select(packet => packet.OriginalLength));
            Assert.Equal(before.Select(packet => packet.Options.Comments.Concat(packet.Number == 2 ? ["new"] : [])), after.Select(packet => packet.Options.Comments));
            Assert.All(before.Zip(after).Where(pair => pair.First.HasTimestamp), pair => Assert.Equal(pair.First.Timestamp.AddNanoseconds(shift), pair.Second.Timestamp));
            Assert.All(after.Where(packet => packet.OriginalLength > seed + 1), packet => Assert.False(packet.Options.TryGet(PacketOptions.Hash, out _)));
        }
    }

    [Theory]
    [InlineData(false, 0)]
    [InlineData(true, 0)]
    [InlineData(false, 1)]
    public void StrippingLeavesOnlyTheBytesThatAreNeeded(bool byPacket, int batchesSkipped)
    {
        byte[] note = [.. Raw.Option(1, "private"), .. Raw.Option(700, "private")], clock = Raw.Option(9, [9]), end = [0, 0, 0, 0];
        byte[] file =
        [
            .. Raw.Section(options: note), .. Raw.Secrets([.. "private"u8]), .. Raw.Process(7), .. Raw.Interface(options: [.. Raw.Option(2, "private"), .. clock]),
            .. Raw.Block(0x777, [.. "private"u8]), .. Raw.Enhanced(5, [1, 2, 3], options: [.. note, .. Raw.Option(2, Raw.U32(0x81))]),
            .. Raw.Block(5, [.. new byte[12], .. note]), .. Raw.Enhanced(6, [4], options: note),
        ];
        byte[] bare =
        [
            .. Raw.Section(), .. Raw.Interface(options: [.. clock, .. end]),
            .. Raw.Enhanced(5, [1, 2, 3], options: [.. Raw.Option(2, Raw.U32(0x80)), .. end]), .. Raw.Enhanced(6, [4]),
        ];
        Assert.Equal(bare, Edit(file, new() { StripMetadata = true }, byPacket, batchesSkipped));

        List<PcapNgBlock> blocks = Captures.Blocks(Edit(file, new() { StripSecrets = true }, byPacket, batchesSkipped));
        Assert.Empty(blocks.OfType<DecryptionSecretsBlock>());
        Assert.Single(blocks.OfType<DarwinProcessBlock>());
        Assert.Single(Captures.Blocks(Edit(file, new() { SnapLength = 2 }, byPacket, batchesSkipped)).OfType<DecryptionSecretsBlock>());
    }

    [Fact]
    public void AShiftMovesStatisticsAndNeverWraps()
    {
        byte[] file = [.. Raw.Start(), .. Raw.Enhanced(5_000_000, [1]), .. Raw.Block(5, [.. Raw.U32(0), .. Raw.U64(9_000_000), .. Raw.Option(2, Raw.U64(4_000_000))])];
        InterfaceStatisticsBlock statistics = Captures.Blocks(Edit(file, new() { ShiftNanoseconds = -1_000_000_000 })).OfType<InterfaceStatisticsBlock>().Single();
        Assert.Equal((8_000_000ul, 3_000_000ul), (statistics.Ticks, statistics.Options.GetAll(StatisticsOptions.StartTicks).Single()));
        Assert.Equal(Timestamp.FromUnixTime(5, 1), Captures.Packets(Edit(file, new() { ShiftNanoseconds = 1 })).Single().Timestamp);
        Assert.Throws<NotSupportedException>(() => Edit(file, new() { ShiftNanoseconds = -5_000_000_001 }));
        Assert.Throws<NotSupportedException>(() => Edit(file, new() { ShiftNanoseconds = (Int128)ulong.MaxValue * 1000 }));
    }

    [Fact]
    public void WrongOptionsGoWithOneWarning()
    {
        byte[] options = [.. Raw.Option(3, [2, 1, 2, 3, 4]), .. Raw.Option(2, Raw.U32(0x81)), .. Raw.Option(19372, [0, 0, 0, 1])];
        var editor = new PacketEditor { ToEthernet = true };
        Packet packet = Captures.Packets(Edit([.. Raw.Section(), .. Raw.Interface(101, options: Raw.Option(13, [4])), .. Raw.Enhanced(1, [0x45, 0], options: options)], editor)).Single();
        Assert.Null(packet.Interface.FcsLength);
        Assert.Equal([0, 0, 0, 1], Assert.Single(packet.Options).Value.ToArray());
        Assert.Single(editor.Warnings);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(700)]
    public void TheWindowIsExactWhenEveryHashCollides(int window)
    {
        var recent = new RecentPackets(DuplicateRule.WithinPackets(window), new WarningLog(null));
        var random = new Random(window);
        List<int> seen = [];
        for (int index = 0; index < 3000; index++)
        {
            int value = random.Next(2 * window);
            byte[] key = [.. BitConverter.GetBytes(value), .. new byte[value % 90]];
            key.CopyTo(recent.Reserve(key.Length, 0));
            Assert.Equal(seen.TakeLast(window - 1).Contains(value), recent.Add(key.Length, hash: 1, 0));
            seen.Add(value);
        }
    }

    [Theory]
    [InlineData(3, 100)]
    [InlineData(100, 3)]
    public void AFullWindowForgetsItsOldestAndWarns(int maxPackets, int maxBytes)
    {
        var warnings = new WarningLog(null);
        var recent = new RecentPackets(DuplicateRule.WithinNanoseconds(1), warnings, maxPackets, maxBytes);
        Assert.Equal([false, false, false, false, true], "abcac".Select(letter =>
        {
            recent.Reserve(1, 0)[0] = (byte)letter;
            return recent.Add(1, letter, 0);
        }));
        Assert.Single(warnings.Warnings);
    }

    [Fact]
    public void EachDifferenceIsIgnoredOnlyOnRequest()
    {
        static byte[] Frame(string mac = "01", string tag = "", string ttl = "40", string sum = "1111", string data = "aa") =>
            Convert.FromHexString($"0200000000{mac}020000000002{tag}08004500001d00010000{ttl}11{sum}c0000201c00002020001000200090000{data}".PadRight(120, '0'));

        byte[][] frames = [Frame(), Frame(mac: "09"), Frame(tag: "88a8000581000007"), Frame(ttl: "3f", sum: "1211"), Frame(data: "ab")];
        byte[] file = [.. Raw.Pcap(), .. frames.SelectMany(frame => Raw.Record(1, 0, frame))];
        for (int ignore = 0; ignore < 8; ignore++)
        {
            var editor = new PacketEditor { Duplicates = DuplicateRule.WithinPackets() with { Ignore = (DuplicateDifferences)ignore } };
            Assert.Equal(frames.Where((_, index) => index == 0 || (ignore & (1 << (index - 1))) == 0), Captures.Packets(Edit(file, editor)).Select(packet => packet.Data.ToArray()));
        }
    }

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    public void KeyLogsSavedOnWindowsWork(string name)
    {
        var encoding = Encoding.GetEncoding(name);
        string line = $"PRESHARED_KEY = {Convert.ToBase64String(new byte[32])}";
        byte[] saved = [.. encoding.Preamble, .. encoding.GetBytes($"# keys\r\n  {line} \r\nPRESHARED_KEY = AA")];
        List<CaptureWarning> warnings = [];
        Assert.Equal(line + "\n", Encoding.ASCII.GetString(KeyLog.Read(new MemoryStream(saved), SecretsType.WireGuard, warnings.Add).Single().Secrets.Span));
        Assert.EndsWith("line 3", Assert.Single(warnings).Message, StringComparison.Ordinal);
        Assert.Throws<FormatException>(() => KeyLog.Read(new MemoryStream(saved), SecretsType.Tls));
    }

    private static byte[] Edit(byte[] file, PacketEditor editor, bool byPacket = false, int batchesSkipped = 0) => Captures.Write(writer =>
    {
        using CaptureReader reader = Captures.Open(file);
        foreach (PacketBatch batch in new PacketSelector().Read(reader).Skip(batchesSkipped).Select(editor.Apply))
        {
            if (!byPacket)
                writer.Write(batch);
            for (int index = 0; byPacket && index < batch.Count; index++)
                writer.Write(batch[index]);
        }
    });
}
