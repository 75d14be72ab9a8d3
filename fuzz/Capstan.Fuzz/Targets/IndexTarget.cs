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

    /// <summary>A block after every third packet ends a stretch.</summary>
    private static readonly byte[] Fixed = RandomCapture.Join(
        Enumerable.Range(1, 18).Select(static second => (byte[])[.. Raw.Enhanced(second * 1_000_000L, new byte[second]), .. second % 3 == 0 ? Raw.Process(1) : []]).Prepend(Raw.Start()));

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
            CaptureIndex.Create(reader, stretchLength: 16);
            return null;
        }
        catch (CaptureFormatException damage)
        {
            return damage;
        }
    }

    private static byte[] Sealed(byte[] index)
    {
        for (int entry = FirstStretch; entry + StretchLength <= index.Length; entry += StretchLength)
        {
            int end = (int)Math.Clamp(BinaryPrimitives.ReadInt64LittleEndian(index.AsSpan(entry + EndField)), 0, Fixed.Length);
            Raw.U32(Fingerprint.Checksum(Fixed.AsSpan(end, Math.Min(64, Fixed.Length - end)))).CopyTo(index, entry + LandingField);
        }

        Raw.U32(index.Length).CopyTo(index, LengthField);
        Raw.U32(Fingerprint.Checksum(index.AsSpan(..^4))).CopyTo(index, index.Length - 4);
        return index;
    }

    /// <summary>The packets, damage and warnings that selections and seeks meet.</summary>
    private static List<string> Query(string path, Timestamp time, long number, bool useIndex)
    {
        List<string> results = [];
        using var reader = CaptureReader.Open(path, new() { UseIndex = useIndex });
        Attempt(() => Select(new() { From = TimeBound.At(time) }));
        Attempt(() => Select(new() { Ranges = [new(1, 1), new(number, number)], To = TimeBound.AfterFirstPacket(15_000_000_000) }));
        Attempt(() => results.Add($"{new PacketSelector { To = TimeBound.At(time) }.Count(reader)}"));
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
            catch (CaptureFormatException damage)
            {
                results.Add(damage.Message);
            }
        }
    }
}
