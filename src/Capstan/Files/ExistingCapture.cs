namespace Capstan.Files;

/// <summary>What appending to a file must agree with.</summary>
internal sealed record ExistingCapture(CaptureFormat Format, CaptureCompression Compression, ByteOrder Order, PcapHeader? Header)
{
    /// <summary>Reads a file to its end, since anything added after damage would be out of reach. Null if there is nothing to append to.</summary>
    public static ExistingCapture? Inspect(string path, CaptureWriterOptions options)
    {
        if (FilePaths.LengthOf(path) == 0)
            return null;

        using var reader = CaptureReader.Open(path);
        CaptureSection? last = null;
        while (reader.ReadBatch() is { } batch)
            last = batch.Section;

        if (last is null)
            return null;
        if (options.Format is { } format && format != last.Format)
            throw new NotSupportedException($"cannot append {Name(format)} to a {Name(last.Format)} file");
        if (last.Format == CaptureFormat.PcapNg)
            return new(last.Format, reader.Compression, last.ByteOrder, null);
        if (last is not { Variant: null, Version: { Major: 2, Minor: 4 } })
            throw new NotSupportedException("cannot append to this variant of pcap; convert the file first");

        CaptureInterface source = reader.Interfaces[0];
        if ((options.ByteOrder ?? last.ByteOrder) != last.ByteOrder || (options.Resolution ?? source.Resolution) != source.Resolution)
            throw new NotSupportedException("appended packets take the byte order and precision that the pcap file has");
        return new(last.Format, reader.Compression, last.ByteOrder, new PcapHeader
        {
            Order = last.ByteOrder,
            IsNanosecond = source.Resolution == TimestampResolution.Nanoseconds,
            SnapLength = source.SnapLength,
            LinkType = source.LinkType,
            FcsLength = source.FcsLength,
        });
    }

    private static string Name(CaptureFormat format) => format.ToString().ToLowerInvariant();
}
