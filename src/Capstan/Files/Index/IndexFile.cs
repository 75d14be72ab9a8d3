using Microsoft.Win32.SafeHandles;
using static System.Buffers.Binary.BinaryPrimitives;
using static Capstan.Files.Index.IndexFormat;

namespace Capstan.Files.Index;

/// <summary>The index of one capture. Opening reads its head, and a search only the pages that it needs. Threads can share it.</summary>
internal sealed class IndexFile : IDisposable
{
    /// <summary>An index up to this length is checked whole, which costs next to nothing.</summary>
    private const int LongestSmallIndex = 64 << 10, FirstReadLength = 16 << 10;

    private readonly SafeFileHandle _file;
    private readonly int _length;
    private readonly IndexHead _head;

    /// <summary>Where the body of the chunk of pages starts.</summary>
    private readonly int _pagesStart;

    private IndexFile(string path, SafeFileHandle file)
    {
        (Path, _file) = (path, file);
        long length = RandomAccess.GetLength(file);
        Require(length >= HeaderLength + ChecksumLength);
        byte[] bytes = Read(0, length <= LongestSmallIndex ? (int)length : FirstReadLength);
        _length = ReadHeader(bytes, length);

        int end = HeaderLength, lastEnd = _length - ChecksumLength;
        bool isSealed = false;
        while (end < lastEnd && !isSealed)
        {
            Require(lastEnd - end >= ChunkHeaderLength);
            Extend(ref bytes, end + ChunkHeaderLength);
            uint bodyLength = ReadUInt32LittleEndian(bytes.AsSpan(end + 4));
            Require(bodyLength <= lastEnd - end - ChunkHeaderLength);
            isSealed = bytes.AsSpan(end).StartsWith(DirectoryTag);
            end += ChunkHeaderLength + (int)bodyLength;
        }

        Extend(ref bytes, isSealed ? end : _length);
        if (isSealed)
            Require(ChecksumOfHead(bytes.AsSpan(0, end - ChecksumLength)) == ReadUInt32LittleEndian(bytes.AsSpan(end - ChecksumLength)));
        if (!isSealed || _length <= LongestSmallIndex)
            RequireChecksum(bytes);
        _head = ReadHead(bytes.AsSpan(HeaderLength..end));
        (_pagesStart, MayListZeros) = (end + ChunkHeaderLength, !isSealed);
    }

    public string Path { get; }

    public Stretch[] Stretches => _head.Stretches;

    /// <summary>Whether it is of version 1.0. Release 0.1.0 took the zeros in a damaged pcap file for packets of time 0.</summary>
    public bool MayListZeros { get; }

    /// <summary>The length of the capture once it is unpacked.</summary>
    public long ContentLength => _head.ContentLength;

    /// <summary>The table of a capture that is compressed in pieces; empty for any other.</summary>
    public ReadOnlyMemory<byte> Pieces => _head.Pieces;

    /// <summary>Null if the capture has no index.</summary>
    /// <exception cref="InvalidDataException">It is damaged or out of date. The message completes "the index ...".</exception>
    public static IndexFile? Open(string capturePath, SafeFileHandle capture)
    {
        string path = PathFor(capturePath);
        if (!File.Exists(path))
            return null;

        // Asked before opening, which would wait for ever on a FIFO.
        Require(FilePaths.LengthOf(path) >= HeaderLength + ChecksumLength);
        SafeFileHandle file = File.OpenHandle(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
        try
        {
            var index = new IndexFile(path, file);
            return index._head.Capture == Fingerprint.Of(capture) ? index : throw new InvalidDataException("is out of date");
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    /// <summary>Checks every byte.</summary>
    /// <exception cref="InvalidDataException">It is damaged.</exception>
    public void Verify() => RequireChecksum(Read(0, _length));

    /// <summary>The parts of the capture that lack the keys, in order. There are none if the index has no keys.</summary>
    /// <inheritdoc cref="KeySearch.FindHoles"/>
    public Hole[] FindHoles(KeyNeed need, bool readsOnAllCores) =>
        _head.Directory is { } directory ? new KeySearch(this, directory).FindHoles(need, readsOnAllCores) : [];

    /// <summary>Reads and checks a page, or a list of them.</summary>
    public byte[] ReadPages(int offset, long length, uint checksum)
    {
        Require(offset >= 0 && length >= 0 && (long)_pagesStart + offset + length <= _length - ChecksumLength);
        byte[] bytes = Read(_pagesStart + offset, (int)length);
        Require(Fingerprint.Checksum(bytes) == checksum);
        return bytes;
    }

    public void Dispose() => _file.Dispose();

    private static void RequireChecksum(ReadOnlySpan<byte> bytes) =>
        Require(Fingerprint.Checksum(bytes[..^ChecksumLength]) == ReadUInt32LittleEndian(bytes[^ChecksumLength..]));

    private void Extend(ref byte[] bytes, int length)
    {
        int had = bytes.Length;
        if (had >= length)
            return;
        Array.Resize(ref bytes, Math.Min(_length, length + FirstReadLength));
        Fill(bytes.AsSpan(had), had);
    }

    private byte[] Read(int offset, int length)
    {
        byte[] bytes = GC.AllocateUninitializedArray<byte>(length);
        Fill(bytes, offset);
        return bytes;
    }

    private void Fill(Span<byte> bytes, int offset)
    {
        for (int done = 0, count; done < bytes.Length; done += count)
        {
            count = RandomAccess.Read(_file, bytes[done..], offset + done);
            Require(count > 0);
        }
    }
}
