using Capstan.Files.Index;
using Capstan.Files.Pieces;
using Capstan.Live.Store.Folder;
using Capstan.Reading.Indexing;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Live.Store.Writing;

/// <summary>Gives closed files their indexes, and puts right what a crash or damage has left of a file, its entry or its index.</summary>
internal sealed class Mender(Disk disk, Inventory files, StoreLog log)
{
    /// <summary>Removes what an interrupted recorder left beside its files: half-written ones, and indexes whose capture it had deleted.</summary>
    public void RemoveLeftovers(StoreIdentity identity)
    {
        foreach (string partial in Directory.EnumerateFiles(disk.Folder.StatePath, "*.partial"))
            File.Delete(partial);
        HashSet<string> held = [.. files.ToArray().Select(static file => file.Name.Text)];
        foreach (string index in Directory.EnumerateFiles(disk.Folder.Path, IndexFormat.PathFor("*")))
        {
            if (FileName.Parse(Path.GetFileNameWithoutExtension(index)) is { } name && name.StoreId == identity.Id && !held.Contains(name.Text))
                File.Delete(index);
        }
    }

    /// <summary>For a file that may not have reached the disk: cuts it back to its sound part, and describes that.</summary>
    /// <param name="held">The file.</param>
    /// <param name="head">The last that the recorder said of the file that it was writing.</param>
    public void Mend(HeldFile held, FileEntry? head)
    {
        string path = disk.Folder.PathOf(held.Name);
        using SafeFileHandle file = Disk.Open(path, FileMode.Open);
        (long length, long written) = (RandomAccess.GetLength(file), Period.Of(new DateTimeOffset(File.GetLastWriteTimeUtc(file))));
        FileScan scan = FileScan.Run(file, held.Name, indexes: true);
        FileEntry? told = held.Entry ?? (head?.Number == held.Name.Number && head.NameChecksum == FileEntry.ChecksumOf(held.Name.Text) ? head : null);
        if (scan.Tally.Label is null)
        {
            files.Remove(held);
            bool isBlank = IsBlank(file, length);
            if (!isBlank && told is null)
                return;

            // Nothing of it can be read, and it would only trouble whoever reads the folder.
            File.Delete(IndexFormat.PathFor(path));
            if (isBlank)
                File.Delete(path);
            else
                File.Move(path, disk.Folder.StateFile($"{held.Name}.damaged"), overwrite: true);
            log.Warn(CaptureWarningKind.Degraded, $"removed {held.Name}, of which nothing had reached the disk whole");
            return;
        }

        long sound = CutBack(file, held.Name, scan, length);
        FileEntry entry = Describe(scan.Tally, sound, told, written);
        if (entry != held.Entry)
        {
            string cut = sound < length ? $"; cut off {length - sound} bytes that were not whole" : "";
            log.Tell($"mended {held.Name}, which was not closed: it has {entry.Packets} packets{cut}");
            files.Catalogue(held, entry, disk);
            held.AgedFrom = files.AgedFrom(held.Name, entry);
        }

        RandomAccess.FlushToDisk(file);
        WriteIndex(held, scan.Index!, scan.Pieces, entry.ContentLength);
    }

    /// <summary>For a file that did reach the disk: makes its entry and its index again if they are lost. The capture is not changed.</summary>
    public void Check(HeldFile held)
    {
        string path = disk.Folder.PathOf(held.Name);
        if (held.IsGone || !File.Exists(path))
            return;
        using SafeFileHandle file = File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete);
        string? fault = FindFault(path, file, held.Name);
        if (fault is null && held.Entry is not null)
            return;

        FileScan scan = FileScan.Run(file, held.Name, indexes: true);
        if (scan.Tally.Label is null && held.Entry is null)
        {
            files.Remove(held);
            return;
        }

        if (held.Entry is null)
            files.Catalogue(held, scan.Tally.ToEntry(RandomAccess.GetLength(file)), disk);
        if (scan.Tally.ContentLength < held.Entry?.ContentLength)
        {
            log.Warn(CaptureWarningKind.Malformed, $"{held.Name} is damaged after {scan.Tally.ContentLength} bytes; 'capstan repair' may recover the rest");
        }
        else if (fault is not null)
        {
            WriteIndex(held, scan.Index!, scan.Pieces, scan.Tally.ContentLength);
            log.Tell($"indexed {held.Name} again, as its index {fault}");
        }
    }

    /// <summary>Puts a file that was just closed on the disk, and writes its index.</summary>
    public void Seal(HeldFile held, IndexBuilder index, PieceTable? pieces, long contentLength)
    {
        if (held.IsGone)
            return;
        WriteIndex(held, index, pieces, contentLength);
        Disk.Sync(disk.Folder.PathOf(held.Name));
    }

    /// <summary>What was last said of a file counts only if the file has all that it had then.</summary>
    private static FileEntry Describe(FileTally tally, long storedLength, FileEntry? told, long written)
    {
        FileEntry found = tally.ToEntry(storedLength);
        if (found.Has(FileTraits.Whole))
            return found;

        if (told is not null && found.ContentLength >= told.ContentLength)
        {
            Period recorded = found.Has(FileTraits.Live) ? told.Recorded : found.Recorded.Join(told.Recorded);
            return found with { Recorded = recorded, Noted = found.Noted.Join(told.Noted), CutOff = Math.Max(found.CutOff, told.CutOff) };
        }

        // A packet's time may follow another clock.
        return found.Has(FileTraits.Live) ? found with { Recorded = found.Recorded with { To = Math.Min(found.Recorded.To, told?.Recorded.To ?? written) } } : found;
    }

    /// <summary>A power cut can leave a file with its length, and zeros for its content.</summary>
    private static bool IsBlank(SafeFileHandle file, long length)
    {
        const int ShorterThanAPacket = 256;
        byte[] bytes = new byte[64 << 10];
        for (long offset = ShorterThanAPacket; offset < length; offset += bytes.Length)
        {
            if (bytes.AsSpan(0, RandomAccess.Read(file, bytes, offset)).ContainsAnyExcept((byte)0))
                return false;
        }

        return true;
    }

    private static string? FindFault(string path, SafeFileHandle file, FileName name)
    {
        try
        {
            using IndexFile? index = IndexFile.Open(path, file);
            index?.Verify();
            return index is null ? "was missing" : index.Pieces.IsEmpty && name.Compression != CaptureCompression.None ? "lacked the pieces" : null;
        }
        catch (InvalidDataException error)
        {
            return error.Message.Replace("is ", "was ", StringComparison.Ordinal);
        }
    }

    /// <summary>Returns the new length.</summary>
    private long CutBack(SafeFileHandle file, FileName name, FileScan scan, long length)
    {
        using PieceCodec? codec = PieceCodec.For(name.Compression);
        ReadOnlySpan<byte> end = codec is null ? [] : codec.End;
        Span<byte> found = stackalloc byte[end.Length];
        long sound = scan.StoredEnd + end.Length;
        if (length == sound && RandomAccess.Read(file, found, scan.StoredEnd) == end.Length && found.SequenceEqual(end))
            return sound;
        RandomAccess.SetLength(file, scan.StoredEnd);
        disk.Write(file, end, scan.StoredEnd);
        return sound;
    }

    private void WriteIndex(HeldFile held, IndexBuilder index, PieceTable? pieces, long contentLength)
    {
        string path = disk.Folder.PathOf(held.Name);
        byte[] bytes;
        using (SafeFileHandle file = File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete))
        {
            using ContentView? content = pieces is null ? new ContentView(file, codec: null) { Limit = RandomAccess.GetLength(file) } : null;
            bytes = index.Encode(Fingerprint.Of(file), contentLength, content, pieces?.Encode());
        }

        disk.Replace(IndexFormat.PathFor(path), bytes);
        files.Measure(held);

        // Retention can have taken the capture meanwhile.
        if (held.IsGone)
            File.Delete(IndexFormat.PathFor(path));
    }
}
