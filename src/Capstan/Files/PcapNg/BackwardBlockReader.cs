using Capstan.PcapNg;

namespace Capstan.Files.PcapNg;

/// <summary>Walks a seekable pcapng stream from its end, by the length that ends each block.</summary>
internal sealed class BackwardBlockReader(Stream stream, long origin, CaptureReaderOptions options, WarningLog warnings)
{
    /// <summary>How far back a section's header is looked for, so that the end of a large file is still shown at once.</summary>
    public const int HeaderReach = 16 << 20;

    private readonly byte[] _window = new byte[InputBuffer.ReadLength];
    private long _windowStart;
    private int _windowLength;

    public IEnumerable<PcapNgBlock> Read()
    {
        ByteOrder? order = null;
        bool isSkipped = false;
        for (long end = stream.Length - origin; end > 0;)
        {
            options.CancellationToken.ThrowIfCancellationRequested();
            if (order is null)
            {
                order = FindByteOrder(end);
                isSkipped = HasUnknownVersion(FindHeader(end, order.Value) ?? 0, order.Value);
            }

            int length = Measure(end, order.Value) ?? throw NoBlockEndsAt(end);
            byte[] bytes = new byte[length];
            end -= length;
            ReadAt(end, bytes);

            var stored = new BlockBytes(bytes, order.Value);
            bool isHeader = order.Value.ReadUInt32(bytes) == (uint)BlockType.SectionHeader;
            PcapNgBlock block = isSkipped && !isHeader ? new PcapNgBlock(stored) : PcapNgBlock.Parse(stored);
            block.Offset = end;
            if (block is SectionHeaderBlock header)
                ReportVersion(header, isSkipped);
            yield return block;
            if (block.Type == BlockType.SectionHeader)
                order = null;
        }
    }

    private static CaptureFormatException NoBlockEndsAt(long end) =>
        new(CaptureErrorKind.Malformed, "no whole block ends here, so the file is cut short or damaged; read it forwards", end, 0);

    private void ReportVersion(SectionHeaderBlock header, bool wasSkipped)
    {
        if (header.IsKnownVersion == wasSkipped)
        {
            warnings.Add(
                CaptureWarningKind.Unreliable,
                $"the long section at offset {header.Offset} has version {header.Version}, and its blocks were taken for another; read it forwards");
        }
        else if (wasSkipped)
        {
            PcapNgParser.WarnSkipped(warnings, header.Offset, header.Version);
        }
    }

    /// <summary>The offset of the header of the section that ends there; null if it is out of reach, or behind damage.</summary>
    private long? FindHeader(long end, ByteOrder order)
    {
        for (long start = end; end - start < HeaderReach && Measure(start, order) is { } length;)
        {
            start -= length;
            if (ReadWord(start, order) == (uint)BlockType.SectionHeader)
                return start;
        }

        return null;
    }

    private bool HasUnknownVersion(long header, ByteOrder order)
    {
        Span<byte> fields = stackalloc byte[8];
        if (stream.Length - origin < header + 16)
            return false;
        ReadAt(header + 8, fields);
        return order.ReadUInt32(fields) == SectionHeaderBlock.ByteOrderMagic && (order.ReadUInt16(fields, 4), order.ReadUInt16(fields, 6)) is not (1, 0 or 2);
    }

    // A section states its byte order at its start, which we meet last. A length nearly always fits in one order only.
    private ByteOrder FindByteOrder(long end) => (Measure(end, ByteOrder.LittleEndian), Measure(end, ByteOrder.BigEndian)) switch
    {
        (not null, null) => ByteOrder.LittleEndian,
        (null, not null) => ByteOrder.BigEndian,
        (null, null) => throw NoBlockEndsAt(end),
        _ => LeadsToHeader(end, ByteOrder.LittleEndian) ? ByteOrder.LittleEndian : ByteOrder.BigEndian,
    };

    private bool LeadsToHeader(long end, ByteOrder order)
    {
        while (Measure(end, order) is { } length)
        {
            end -= length;
            if (ReadWord(end, order) == (uint)BlockType.SectionHeader)
                return ReadWord(end + 8, order) == SectionHeaderBlock.ByteOrderMagic;
        }

        return false;
    }

    /// <summary>The length of the block that ends there, if its two lengths agree in that byte order.</summary>
    private int? Measure(long end, ByteOrder order)
    {
        if (end < PcapNgBlock.FrameLength)
            return null;
        long length = (ReadWord(end - 4, order) + 3L) & ~3;
        return length >= PcapNgBlock.FrameLength && length <= Math.Min(end, options.MaxRecordLength) && ((ReadWord(end - length + 4, order) + 3L) & ~3) == length
            ? (int)length
            : null;
    }

    private uint ReadWord(long offset, ByteOrder order)
    {
        Span<byte> word = stackalloc byte[4];
        ReadAt(offset, word);
        return order.ReadUInt32(word);
    }

    private void ReadAt(long offset, Span<byte> bytes)
    {
        long end = offset + bytes.Length;
        if (bytes.Length > _window.Length)
        {
            stream.Position = origin + offset;
            stream.ReadExactly(bytes);
            return;
        }

        if (offset < _windowStart || end > _windowStart + _windowLength)
        {
            _windowStart = Math.Max(0, end - _window.Length);
            _windowLength = (int)(end - _windowStart);
            stream.Position = origin + _windowStart;
            stream.ReadExactly(_window, 0, _windowLength);
        }

        _window.AsSpan((int)(offset - _windowStart), bytes.Length).CopyTo(bytes);
    }
}
