using System.Buffers;
using Capstan.Files;

namespace Capstan.Reading.Scanning;

/// <summary>
/// Fills stripes with a run of packets, from where a reader stands. Copying from the file is most of the cost, and any number of threads do that
/// at once. They then take turns to parse, since only the record before tells where a record starts, and which number it has.
/// </summary>
internal sealed class StripeSource
{
    private readonly CaptureReader _reader;
    private readonly InputBuffer _input = new([]);
    private readonly CaptureParser _parser;
    private readonly Turnstile _turns = new();
    private readonly ArrayBufferWriter<byte> _cutRecord = new();
    private readonly long _start;
    private readonly int _length;
    private bool _hasEnded;

    public StripeSource(CaptureReader reader, int stripeLength, long end)
    {
        (_reader, _start, _length) = (reader, reader.Offset, stripeLength);
        _parser = reader.ForkParser(_input, reader.PacketsParsed);
        Count = (end / _length) - (_start / _length) + 1;
    }

    public long Count { get; }

    /// <summary>Has the section and the interfaces of all its packets.</summary>
    public PacketBatch Layout => _parser.Batch;

    /// <summary>Every number from 0 on must be filled, or later ones wait for good.</summary>
    public void Fill(Func<Stripe> take, long number, out Stripe stripe)
    {
        // All but the first start on a multiple of their length, and so on a page.
        long end = ((_start / _length) + number + 1) * _length, offset = Math.Max(_start, end - _length);
        bool hasTurn = false, isLast = true;
        try
        {
            stripe = take();
            int count = Volatile.Read(ref _hasEnded) ? 0 : Read(stripe.Buffer.AsSpan(stripe.ReadStart, (int)(end - offset)), offset);
            _turns.Enter(number);
            (hasTurn, stripe.SliceCount) = (true, 0);
            stripe.IsLast = isLast = _hasEnded || !Parse(stripe, offset, count) || count < end - offset;
        }
        finally
        {
            if (!hasTurn)
                _turns.Enter(number);
            Volatile.Write(ref _hasEnded, isLast);
            _turns.Leave();
        }
    }

    private int Read(Span<byte> bytes, long offset)
    {
        try
        {
            return _reader.ReadAt(offset, bytes);
        }
        catch (Exception error) when (error is IOException or ObjectDisposedException)
        {
            // The reader goes on from here, and meets the same thing itself.
            return 0;
        }
    }

    /// <summary>Returns whether packets can go on in the next stripe.</summary>
    private bool Parse(Stripe stripe, long offset, int count)
    {
        int start = stripe.Prepend(_cutRecord.WrittenSpan);
        _input.Use(stripe.Buffer, start..(stripe.ReadStart + count), origin: offset - stripe.ReadStart);
        for (; _parser.Error is null; stripe.SliceCount++)
        {
            Slice slice = stripe[stripe.SliceCount];
            _parser.Batch.RecordArray = slice.Records;
            if (!_parser.Parse(hasEnded: false))
                break;
            slice.Take(_parser.Batch);
        }

        _cutRecord.ResetWrittenCount();
        _cutRecord.Write(_parser.Error is null ? _input.Unread : []);
        return _parser.Error is null;
    }
}
