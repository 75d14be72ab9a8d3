using Capstan.Bpf;
using Capstan.Packets.Blocks;

namespace Capstan.Live.Sources;

/// <summary>
/// Finishes a deep filter. A kernel or an agent cannot ask the decoders, so its program passes whatever it cannot judge, with enough bytes
/// for the filter. Here the rest is left out, and the snap length applied.
/// </summary>
internal sealed class RefinedSource(LiveSource source, LiveCaptureOptions options) : LiveSource(source.Name)
{
    private volatile PacketFilter? _filter = options.Filter is { UsesDecoders: true } ? options.Filter : null;
    private long _rejected, _delivered;

    public override CaptureInterface? Interface => source.Interface;

    public override bool IsPunctual => source.IsPunctual;

    public override bool IsRunning => source.IsRunning;

    public override string? Failure => source.Failure;

    public override GapNotice? OpenGap => source.OpenGap;

    public override Timestamp? CoveredUntil => source.CoveredUntil;

    public override PacketBatch? Read(TimeSpan wait)
    {
        if (source.Read(wait) is not { } batch)
            return null;
        if (_filter is { } deep)
        {
            int count = batch.Count;
            deep.Apply(batch);
            Interlocked.Add(ref _rejected, count - batch.Count);
        }

        if (_rejected > 0 || options.KeptLength < options.SnapLength)
            RenumberAndCut(batch);
        _delivered += batch.Count;
        return batch;
    }

    public override void Wake() => source.Wake();

    public override void Stop() => source.Stop();

    public override void SetProgram(BpfProgram? program) => source.SetProgram(program);

    public override Action PrepareFilter(PacketFilter? filter)
    {
        Action change = source.PrepareFilter(filter);
        return () =>
        {
            // First, so that nothing that the wider program passes gets through unjudged.
            PacketFilter? old = _filter;
            _filter = filter is { UsesDecoders: true } || old is not null ? filter : null;
            try
            {
                change();
            }
            catch (LiveCaptureException)
            {
                _filter = old;
                throw;
            }
        };
    }

    public override SourceCounts GetCounts()
    {
        long rejected = Interlocked.Read(ref _rejected);
        SourceCounts counts = source.GetCounts();
        return counts with { Received = counts.Received - rejected };
    }

    public override Func<bool> RequestCounts() => source.RequestCounts();

    public override void Send(ReadOnlySpan<byte> packet) => source.Send(packet);

    public override void Dispose() => source.Dispose();

    private void RenumberAndCut(PacketBatch batch)
    {
        (batch.FirstNumber, batch.Version) = (_delivered + 1, batch.Version + 1);
        for (int index = 0; index < batch.Count; index++)
        {
            ref PacketRecord record = ref batch.RecordArray[index];
            record.Ordinal = (ushort)index;
            if (record.CapturedLength > options.KeptLength)
                Cut(batch.Buffer.AsSpan(record.DataStart, record.Length - record.HeaderLength), ref record);
        }
    }

    private void Cut(Span<byte> dataAndOptions, ref PacketRecord record)
    {
        int length = options.KeptLength, end = length;
        if (record.HasOptions)
        {
            Span<byte> stored = dataAndOptions[Padding.RoundUp(record.CapturedLength)..];
            stored.CopyTo(dataAndOptions[Padding.RoundUp(length)..]);
            dataAndOptions[length..Padding.RoundUp(length)].Clear();
            end = Padding.RoundUp(length) + stored.Length;
        }

        (record.CapturedLength, record.Length) = (length, record.HeaderLength + end);
    }
}
