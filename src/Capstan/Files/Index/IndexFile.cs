using Microsoft.Win32.SafeHandles;

namespace Capstan.Files.Index;

/// <summary>The index of one capture, open for use.</summary>
internal sealed class IndexFile : IDisposable
{
    private readonly Fingerprint _capture;

    private IndexFile(string path) => (Path, (_capture, Stretches, ContentLength, Pieces)) = (path, IndexFormat.Read(path));

    public string Path { get; }

    public Stretch[] Stretches { get; }

    /// <summary>The length of the capture once it is unpacked.</summary>
    public long ContentLength { get; }

    /// <summary>The table of a capture that is compressed in pieces; empty for any other.</summary>
    public ReadOnlyMemory<byte> Pieces { get; }

    /// <summary>Null if the capture has no index.</summary>
    /// <exception cref="InvalidDataException">It is damaged or out of date. The message completes "the index ...".</exception>
    public static IndexFile? Open(string capturePath, SafeFileHandle capture)
    {
        string path = IndexFormat.PathFor(capturePath);
        if (!File.Exists(path))
            return null;
        var index = new IndexFile(path);
        return index._capture == Fingerprint.Of(capture) ? index : throw new InvalidDataException("is out of date");
    }

    /// <summary>Checks every byte.</summary>
    /// <exception cref="InvalidDataException">It is damaged.</exception>
    public void Verify() => IndexFormat.Read(Path);

    public void Dispose()
    {
    }
}
