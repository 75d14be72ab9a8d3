using Capstan.Files.Index;
using Capstan.Files.Pieces;
using Capstan.Live;
using Capstan.Tests.Limits;
using Capstan.Tests.Live;
using Microsoft.Win32.SafeHandles;
using static Capstan.Tests.Store.Traffic;

namespace Capstan.Tests.Store;

public sealed class QueryTests : StoreTest
{
    [Theory]
    [MemberData(nameof(Compressions))]
    public void SelectionsGiveWhatTcpdumpGives(CaptureCompression compression)
    {
        byte[] input = Numbered(0, 5000);
        string path = Folder.Write("in.pcapng", input);
        TakeIn(Store, new() { Compression = compression, FileSize = 1 << 20 }, input);

        foreach (string filter in (string[])["host 10.0.9.9", "net 10.0.7.0/26 or port 4000", "src portrange 1900-2100 and not port 2000", "tcp", "udp[1] = 7"])
        {
            List<Packet> expected = Captures.Packets(Tool.Tcpdump.Run("-r", path, "-w", "-", filter).Expect(0).Bytes);
            Assert.Equal(expected.Select(NumberOf), Answer.Of(Store, filter).Numbers);
            Assert.Equal(expected.Select(NumberOf).Where(number => number is >= 1800 and < 2050), Answer.Of(Store, filter, At(1800), At(2050)).Numbers);
        }
    }

    [Theory]
    [InlineData(1 << 20, 1)]
    [InlineData(1 << 20, 2)]
    [InlineData(20_000, 3)]
    [InlineData(20_000, 4)]
    [Limit("Packets that a query holds to put them in order")]
    public void AnyDisorderIsSortedAndPacketsOfOneTimeKeepTheirOrder(int memory, int seed)
    {
        Assert.Equal(new LimitAttribute("Packets that a query holds to put them in order").Value, new StoreQueryOptions().SortMemory);
        var random = new Random(seed);
        int clock = 5000;
        int[] times = [.. Enumerable.Range(0, 4000).Select(_ => (clock += random.Next(600) == 0 ? -random.Next(1500) : random.Next(3)) + random.Next(seed * seed))];
        TakeIn(Store, new() { FileSize = 50 << 10 }, FileOf(times.Select((time, number) => (At(time), VethFixture.Udp(number)))));

        IEnumerable<int> sorted = Enumerable.Range(0, times.Length).OrderBy(number => times[number]);
        Answer answer = Answer.Of(Store, new(), new() { SortMemory = memory });
        Assert.Equal(sorted, answer.Numbers);
        Assert.Equal(Enumerable.Range(1, times.Length), answer.Packets.Select(packet => (int)packet.Number));
        Assert.Equal(sorted.Take(10), Answer.Of(Store, new() { Limit = 10 }, new() { SortMemory = memory }).Numbers);
    }

    [Fact]
    public void NumbersAndRelativeTimesCountThroughTheStore()
    {
        TakeIn(Store, new() { FileSize = 16 << 10 }, Numbered(0, 300));

        Assert.Equal([0, 99, 100, 101, 298, 299], Answer.Of(Store, new PacketSelector { Ranges = PacketRange.ParseList("1,100-102,299-") }).Numbers);
        Assert.Equal([200, 201], Answer.Of(Store, new PacketSelector { From = TimeBound.Parse("+200s"), To = TimeBound.Parse("+202s") }).Numbers);
        Assert.Empty(Answer.Of(Store, new PacketSelector { Limit = 0 }).Packets);
    }

    [Theory]
    [InlineData("10:00Z", "11:00Z", 60)]
    [InlineData("18:00Z", "19:00Z", 44)]
    [InlineData("23:00Z", "00:30Z", 49, 50)]
    public void ATimeOfDayIsTheStoresLatest(string from, string to, params int[] hours)
    {
        // Packet 0 is at 22:13, and the last at 12:13 three days later.
        TakeIn(Store, new(), FileOf(Enumerable.Range(0, 63).Select(hour => (At(hour * 3600), VethFixture.Udp(hour)))));

        Assert.Equal(hours, Answer.Of(Store, new PacketSelector { From = TimeBound.Parse(from), To = TimeBound.Parse(to) }).Numbers);
    }

    [Theory]
    [MemberData(nameof(Compressions))]
    public void FollowingGivesEachPacketOnceAcrossFilesAndARestart(CaptureCompression compression)
    {
        var options = new StoreOptions { Compression = compression, FileSize = 32 << 10 };
        using var first = new ScriptedRecorder(Folder.PathOf("store"), At(0), options);
        first.Run(seconds: 1, packetsPerTick: 5);
        List<string> warnings = [];
        using var query = StoreQuery.Open(Store, options: new() { Follow = true, OnWarning = warning => warnings.Add(warning.Message) });
        List<int> numbers = [];
        foreach (int packetsPerTick in (int[])[0, 1, 50, 2])
        {
            first.Run(seconds: 1, packetsPerTick);
            ReadUpTo(first.Sent.Count);
        }

        // Without a stop the last file is left as a kill would leave it.
        first.Store.Dispose();
        using var second = new ScriptedRecorder(Store, At(9), options);
        second.Run(seconds: 1, packetsPerTick: 30, firstNumber: first.Sent.Count);
        ReadUpTo(first.Sent.Count + second.Sent.Count);
        query.Stop();

        Answer rest = Answer.Rest(query);
        Assert.Equal(Enumerable.Range(0, first.Sent.Count + second.Sent.Count), numbers.Concat(rest.Numbers));
        Assert.Equal(At(9), rest.Coverage.Gaps.Single().To);

        void ReadUpTo(int count)
        {
            while (numbers.Count < count)
            {
                foreach (PacketView packet in query.ReadBatch()!)
                    numbers.Add(NumberOf(packet.ToPacket()));
            }
        }
    }

    [Fact]
    public void DamageInTheFollowedFileRepeatsNoPacket()
    {
        using var recorder = new ScriptedRecorder(Store, At(0), new() { FileDuration = TimeSpan.FromSeconds(3) });
        recorder.Run(seconds: 1, packetsPerTick: 2);
        using (var file = new FileStream(CapturesIn(Store).Single(), FileMode.Open, FileAccess.Write, FileShare.ReadWrite))
        {
            file.Seek(-4, SeekOrigin.End);
            file.WriteByte(0xFF);
        }

        using var query = StoreQuery.Open(Store, new() { To = TimeBound.At(At(4)) }, new() { Follow = true });
        int read = 0;
        while (!query.GetCoverage().HasFailed)
            read += query.ReadBatch()!.Count;
        recorder.Run(seconds: 4, packetsPerTick: 2);

        Answer rest = Answer.Rest(query);
        Assert.Equal(7, read);
        Assert.Equal(Enumerable.Range(24, 8), rest.Numbers);
        rest.AssertAccountsFor(recorder.Sent.Skip(read).Where(each => each.Time < At(4)));
    }

    [Fact]
    public void AFollowerThatRetentionOvertakesFinishesItsFileAndStatesTheRest()
    {
        using var recorder = new ScriptedRecorder(Store, At(0), new() { MaxSize = 256 << 10 });
        recorder.Run(seconds: 0.25, packetsPerTick: 2);
        using var query = StoreQuery.Open(Store, new() { To = TimeBound.At(At(20)) }, new() { Follow = true });
        while (query.ReadBatch() is { Count: 0 })
        {
        }

        recorder.Run(seconds: 21, packetsPerTick: 20);

        Answer rest = Answer.Rest(query);
        rest.AssertAccountsFor(recorder.Sent.Skip(2).Where(each => each.Time < At(20)));
        Assert.Equal(2, rest.Numbers[0]);
        Assert.NotEmpty(rest.Coverage.Gaps);
    }

    [Theory]
    [InlineData(CaptureCompression.Gzip)]
    [InlineData(CaptureCompression.Zstd)]
    [InlineData(CaptureCompression.Lz4)]
    public void OnlyThePiecesThatAreNeededAreUnpacked(CaptureCompression compression)
    {
        TakeIn(Store, new() { Compression = compression }, Numbered(0, 20_000));
        string path = CapturesIn(Store).Single();
        using SafeFileHandle file = File.OpenHandle(path);
        using IndexFile index = IndexFile.Open(path, file)!;
        PieceCodec codec = PieceCodec.For(compression)!;
        using var view = new ContentView(file, codec, PieceTable.Decode(codec.Header.Length, index.Pieces.Span)) { Limit = index.ContentLength };
        using var reader = CaptureReader.Open(view, new() { Index = index, LeaveOpen = true });

        Assert.Equal(1, new PacketSelector { Filter = PacketFilter.Parse("host 10.0.50.1") }.Count(reader));
        Assert.InRange(view.StoredBytesRead, 1, RandomAccess.GetLength(file) / 20);
    }

    [Theory]
    [MemberData(nameof(Compressions))]
    public void AReaderOfTheFileBeingWrittenEndsWithoutAnError(CaptureCompression compression)
    {
        using var recorder = new ScriptedRecorder(Store, At(0), new() { Compression = compression });
        recorder.Run(seconds: 1, packetsPerTick: 5);
        string path = CapturesIn(Store).Single();
        using var reader = CaptureReader.Open(path);
        recorder.Run(seconds: 1, packetsPerTick: 5);

        // As if the last write were still going on.
        using (var file = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite))
            file.SetLength(file.Length - 20);
        Assert.InRange(reader.ReadAll().Count(), 20, 40);
        Assert.Throws<CaptureFormatException>(() => CaptureReader.ReadPackets(path).Count());
    }
}
