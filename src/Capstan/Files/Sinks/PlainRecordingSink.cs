namespace Capstan.Files.Sinks;

/// <summary>A recording without compression. It is valid after each write, and a cut keeps every whole record of a write that failed.</summary>
internal sealed class PlainRecordingSink(Stream file, Func<long> countPackets) : RecordingSink(file, countPackets)
{
    /// <summary>The bytes of a write that has not succeeded.</summary>
    private ReadOnlyMemory<byte> _inDoubt;

    public override void Write(ReadOnlyMemory<byte> bytes)
    {
        _inDoubt = bytes;
        File.Write(bytes.Span);
        _inDoubt = default;
        NoteValidEnd();
    }

    public override void Flush(bool isFinal)
    {
    }

    public override bool TryResume()
    {
        if (!IsCut || !HasHeader)
            return false;
        File.Position = ValidEnd;
        (_inDoubt, IsCut) = (default, false);
        return true;
    }

    protected override void Cut(CaptureEncoder encoder, CaptureFormat format)
    {
        long end = File.Length;
        ReadOnlySpan<byte> rest = _inDoubt.Span;
        while (!rest.IsEmpty && encoder.LengthAt(ValidEnd - Origin, rest) is int length && ValidEnd + length <= end)
        {
            bool isPacket = format == CaptureFormat.Pcap ? ValidEnd > Origin : IsPacketBlock(rest);
            HeldPackets += isPacket ? 1 : 0;
            ValidEnd += length;
            rest = rest[length..];
        }

        base.Cut(encoder, format);
    }

    /// <summary>Whether a pcapng block, in either byte order, is an enhanced or a simple packet.</summary>
    private static bool IsPacketBlock(ReadOnlySpan<byte> block) => block is [3 or 6, 0, 0, 0, ..] or [0, 0, 0, 3 or 6, ..];
}
