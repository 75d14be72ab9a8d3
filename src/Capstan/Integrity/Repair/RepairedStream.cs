using Capstan.Files;

namespace Capstan.Integrity.Repair;

/// <summary>The bytes of a sound capture, made from a damaged one as they are read.</summary>
internal sealed class RepairedStream(Salvage salvage) : ReadOnlyStream
{
    private const int ChunkLength = 256 << 10;

    private IRecovery? _recovery;
    private int _taken;
    private bool _hasEnded;

    public override int Read(Span<byte> buffer)
    {
        if (_taken == salvage.Output.WrittenCount)
        {
            salvage.Output.ResetWrittenCount();
            _taken = 0;
            while (!_hasEnded && salvage.Output.WrittenCount < ChunkLength)
                Step();
        }

        int count = Math.Min(buffer.Length, salvage.Output.WrittenCount - _taken);
        salvage.Output.WrittenSpan.Slice(_taken, count).CopyTo(buffer);
        _taken += count;
        return count;
    }

    public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
        cancellationToken.IsCancellationRequested ? ValueTask.FromCanceled<int>(cancellationToken) : new(Read(buffer.Span));

    protected override void Dispose(bool disposing)
    {
        if (disposing)
            salvage.Input.Dispose();
        base.Dispose(disposing);
    }

    private void Step()
    {
        if (salvage.Input.EndsAt(salvage.Position))
            Finish();
        else if (_recovery?.Step() != true)
            _recovery = PcapRecovery.AtHeader(salvage) ?? PcapNgRecovery.AtHeader(salvage) ?? FindRecords();
    }

    private void Finish()
    {
        if (salvage.Input.Fault is { } fault)
            salvage.Note(RepairKind.Gap, fault);
        if (salvage is { Packets: 0, HasOtherContent: false } and ({ HasGaps: true } or { Position: 0 }))
            throw new CaptureFormatException(CaptureErrorKind.NotACapture, "nothing can be recovered: no whole packet was found", 0, 1);
        _hasEnded = true;
    }

    /// <summary>Looks for the first records of any format, where no header says which it is.</summary>
    private IRecovery? FindRecords()
    {
        const string Reason = "no usable file header";
        ByteWindow input = salvage.Input;
        var blocks = new BlockChains(salvage);
        RecordChains[] layouts = RecordChains.ForLostHeader(salvage);
        for (long offset = salvage.Position; input.Reaches(offset + 1); offset++)
        {
            input.Floor = offset;
            if (offset > salvage.Position && RecordChains.StartsConvincingFile(salvage, offset))
            {
                salvage.SkipTo(offset, Reason);
                return null;
            }

            if (blocks.Confirm(offset, salvage.Position, 0, ByteOrder.LittleEndian) is { } order)
            {
                salvage.SkipTo(offset, Reason);
                return new PcapNgRecovery(salvage, order);
            }

            foreach (RecordChains layout in layouts)
            {
                if (!layout.Confirms(offset, null))
                    continue;
                salvage.SkipTo(offset, Reason);
                return PcapRecovery.WithoutHeader(salvage, layout);
            }
        }

        salvage.SkipTo(input.End, Reason);
        return null;
    }
}
