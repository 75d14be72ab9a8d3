using System.Buffers.Binary;
using Capstan.Files.Compression;
using Capstan.Files.Index;

namespace Capstan.Fuzz.Targets;

/// <summary>
/// The input is a capture, whose index must change no result; or else an index of a fixed capture, which is given the right checksums so that
/// its fields are believed. Such an index can lie about the packets, but may cause nothing worse than a report of damage.
/// </summary>
internal sealed class IndexTarget : FuzzTarget
{
    private const int LengthField = 12, FirstStretch = 56, StretchLength = 72, EndField = 8, LandingField = 68;

    private static readonly RawCapture Raw = RawCapture.Little;

    private static readonly (string Expression, PacketFilterOptions Options)[] Filters =
    [
        ("host 10.0.0.14 or net 2001:db8::/32 or (vlan and portrange 1-1000)", new()),
        ("udp or port 80", new() { Deep = true }),
        ("net 128.0.0.0/1 and not tcp", new() { Inner = true }),
    ];

    /// <summary>A block after every third packet ends a stretch.</summary>
    private static readonly byte[] Fixed = RandomCapture.Join(Enumerable.Range(1, 18)
        .Select(static second => (byte[])[.. Raw.Enhanced(second * 1_000_000L, FrameFrom(second)), .. second % 3 == 0 ? Raw.Process(1) : []])
        .Prepend(Raw.Start()));

    public override IEnumerable<byte[]> Seeds()
    {
        using var folder = new TempFolder();
        string path = Save(folder, Fixed);
        Index(path);
        byte[] index = File.ReadAllBytes(CaptureIndex.PathFor(path));
        return [index, [.. index[..^4], .. "note"u8, .. Raw.U32(0), 0, 0, 0, 0], Fixed, Samples.Pcap, .. Enumerable.Range(0, 6).Select(RandomCapture.Bytes)];
    }

    protected override void Run(byte[] input)
    {
        using var folder = new TempFolder();
        if (input is [0x89, ..] && input.Length >= LengthField + 8)
        {
            string path = Save(folder, Fixed);
            File.WriteAllBytes(CaptureIndex.PathFor(path), Sealed([.. input]));
            Query(path, Timestamp.FromUnixTime(11), 14, useIndex: true);
        }
        else if (Compressors.FromMagic(input) == CaptureCompression.None && Captures.Attempt(input) is ({ Count: > 0 } lines, var error))
        {
            string path = Save(folder, input);
            Timestamp time = Captures.Packets(input[..(int)(error?.Offset ?? input.Length)])[lines.Count * 2 / 3].Timestamp;
            Assert.Equal(error?.Message, Index(path)?.Message);
            Assert.Equal(Query(path, time, lines.Count, useIndex: false), Query(path, time, lines.Count, useIndex: true));
        }
    }

    private static byte[] FrameFrom(int host) => [.. new byte[12], 8, 0, 0x45, 0, 0, 20, 0, 0, 0, 0, 64, 1, 0, 0, 10, 0, 0, (byte)host, 10, 0, 0, 99];

    /// <summary>A fixed time makes the file's fingerprint the same in every run.</summary>
    private static string Save(TempFolder folder, byte[] capture)
    {
        string path = folder.Write("capture", capture);
        File.SetLastWriteTimeUtc(path, DateTime.UnixEpoch.AddYears(50));
        return path;
    }

    private static CaptureFormatException? Index(string path)
    {
        using var reader = CaptureReader.Open(path);
        try
        {
            CaptureIndex.Create(reader, new(StretchLength: 16, GranuleShift: 6, KeyShare: 1));
            return null;
        }
        catch (CaptureFormatException damage)
        {
            return damage;
        }
    }

    private static byte[] Sealed(byte[] index)
    {
        int runsEnd = index.AsSpan().IndexOf("dirs"u8) is > 0 and int directory ? directory : index.Length;
        for (int entry = FirstStretch; entry + StretchLength <= runsEnd; entry += StretchLength)
        {
            int end = (int)Math.Clamp(BinaryPrimitives.ReadInt64LittleEndian(index.AsSpan(entry + EndField)), 0, Fixed.Length);
            Raw.U32(Fingerprint.Checksum(Fixed.AsSpan(end, Math.Min(64, Fixed.Length - end)))).CopyTo(index, entry + LandingField);
        }

        Raw.U32(index.Length).CopyTo(index, LengthField);
        SealKeys(index);
        Raw.U32(Fingerprint.Checksum(index.AsSpan(..^4))).CopyTo(index, index.Length - 4);
        return index;
    }

    /// <summary>Gives each page, each list of pages and the head the checksum that they should have.</summary>
    private static void SealKeys(byte[] index)
    {
        const int FirstSegment = 24, SegmentLength = 92, TableLength = 14, EntryLength = 28;
        int directory = index.AsSpan().IndexOf("dirs"u8);
        long end = directory + 8 + Word(directory + 4), pages = end + 8;
        if (directory < IndexFormat.HeaderLength || end > index.Length)
            return;

        for (long segment = directory + FirstSegment; segment + SegmentLength <= end; segment += SegmentLength)
        {
            for (long table = segment + 8; table < segment + SegmentLength; table += TableLength)
            {
                (long list, long length) = (pages + Word(table), EntryLength * Word(table + 4));
                for (long entry = list; entry < Math.Min(list + length, index.Length); entry += EntryLength)
                    Seal(entry + 24, pages + Word(entry + 16), Word(entry + 20));
                Seal(table + 8, list, length);
            }
        }

        Raw.U32(IndexFormat.ChecksumOfHead(index.AsSpan(0, (int)end - 4))).CopyTo(index, end - 4);

        long Word(long at) => at + 4 <= index.Length ? BinaryPrimitives.ReadUInt32LittleEndian(index.AsSpan((int)at)) : 0;

        void Seal(long at, long start, long length)
        {
            if (at + 4 <= index.Length && start + length <= index.Length)
                Raw.U32(Fingerprint.Checksum(index.AsSpan((int)start, (int)length))).CopyTo(index, at);
        }
    }

    /// <summary>The packets, damage and warnings that selections and seeks meet.</summary>
    private static List<string> Query(string path, Timestamp time, long number, bool useIndex)
    {
        List<string> results = [];
        using var reader = CaptureReader.Open(path, new() { UseIndex = useIndex });
        Attempt(() => Select(new() { From = TimeBound.At(time) }));
        Attempt(() => Select(new() { Ranges = [new(1, 1), new(number, number)], To = TimeBound.AfterFirstPacket(15_000_000_000) }));
        Attempt(() => results.Add($"{new PacketSelector { To = TimeBound.At(time) }.Count(reader)}"));
        foreach ((string expression, PacketFilterOptions options) in Filters)
            Attempt(() => Select(new() { Filter = PacketFilter.Parse(expression, options) }));
        Attempt(() => AddNext(reader.SeekToPacket(number)));
        Attempt(() => AddNext(reader.SeekToTime(time)));
        return [.. results, .. reader.Warnings.Select(static warning => warning.Message)];

        void Select(PacketSelector selector)
        {
            foreach (PacketBatch batch in selector.Read(reader))
            {
                foreach (PacketView packet in batch)
                    results.Add($"{packet.Number} at {packet.Offset}");
            }
        }

        void AddNext(bool isFound) => results.Add(isFound ? $"{reader.ReadBatch()![0].Offset}" : "none");

        void Attempt(Action query)
        {
            try
            {
                reader.Rewind();
                query();
            }
            catch (Exception error) when (error is CaptureFormatException or FilterException)
            {
                results.Add(error.Message);
            }
        }
    }
}
