using Capstan.Files.Compression;

namespace Capstan.Files.Sinks;

/// <summary>Cuts the output into pieces of a fixed length, compresses several at once, and writes them in order on the caller's thread.</summary>
/// <remarks>
/// Until a whole piece comes between two flushes, one ordinary compressor does the work: a short output starts no thread, and one that
/// is flushed often keeps its history. The bytes depend only on the content and on where it was flushed.
/// </remarks>
internal sealed class ParallelSink(Stream stream, PieceFormat format) : Sink
{
    /// <summary>Two more than the cores, so that none waits while the caller writes one piece and fills the next.</summary>
    private static readonly int MostPieces = Math.Min(Environment.ProcessorCount + 2, 6);

    private readonly Queue<Task<Piece>> _running = [];
    private readonly Stack<Piece> _spare = [];
    private Piece _filling = new(format);
    private CompressorSink? _opening;
    private bool _isLong;

    private CompressorSink Opening => _opening ??= new(stream, format.Compression);

    /// <summary>An opening without bytes would leave it in doubt whether the header is written.</summary>
    private bool HasOpeningBytes => _opening is not null || _filling.Length > 0;

    public override void Write(ReadOnlyMemory<byte> bytes)
    {
        while (Fill(ref bytes))
        {
            if (!Interlocked.Exchange(ref _isLong, true))
            {
                if (_opening is null)
                    stream.Write(format.Header.Span);
                else if (!format.IsOneFrame)
                    _opening.Flush(isFinal: true);
            }

            Piece full = StartPiece();
            if (_running.Count == MostPieces)
                stream.Write(Retire(_running.Dequeue().GetAwaiter().GetResult()).Span);
            Follow(full);
        }
    }

    public override async ValueTask WriteAsync(ReadOnlyMemory<byte> bytes, CancellationToken cancellationToken)
    {
        while (Fill(ref bytes))
        {
            if (!Interlocked.Exchange(ref _isLong, true))
            {
                if (_opening is null)
                    await stream.WriteAsync(format.Header, cancellationToken).ConfigureAwait(false);
                else if (!format.IsOneFrame)
                    await _opening.FlushAsync(isFinal: true, cancellationToken).ConfigureAwait(false);
            }

            Piece full = StartPiece();
            if (_running.Count == MostPieces)
                await stream.WriteAsync(Retire(await _running.Dequeue().ConfigureAwait(false)), cancellationToken).ConfigureAwait(false);
            Follow(full);
        }
    }

    public override void Flush(bool isFinal)
    {
        if (_isLong)
        {
            Piece? last = PackRest();
            while (_running.TryDequeue(out Task<Piece>? oldest))
                stream.Write(Retire(oldest.GetAwaiter().GetResult()).Span);
            if (last is not null)
                Follow(last);
            if (isFinal)
                stream.Write(format.Trailer());
        }
        else if (isFinal || HasOpeningBytes)
        {
            Opening.Write(_filling.TakePlain());
            Opening.Flush(isFinal);
        }
    }

    public override async ValueTask FlushAsync(bool isFinal, CancellationToken cancellationToken)
    {
        if (_isLong)
        {
            Piece? last = PackRest();
            while (_running.TryDequeue(out Task<Piece>? oldest))
                await stream.WriteAsync(Retire(await oldest.ConfigureAwait(false)), cancellationToken).ConfigureAwait(false);
            if (last is not null)
                Follow(last);
            if (isFinal)
                await stream.WriteAsync(format.Trailer(), cancellationToken).ConfigureAwait(false);
        }
        else if (isFinal || HasOpeningBytes)
        {
            await Opening.WriteAsync(_filling.TakePlain(), cancellationToken).ConfigureAwait(false);
            await Opening.FlushAsync(isFinal, cancellationToken).ConfigureAwait(false);
        }
    }

    /// <summary>Moves as many bytes as fit into the current piece. True if that fills it.</summary>
    private bool Fill(ref ReadOnlyMemory<byte> bytes)
    {
        ReadOnlySpan<byte> part = bytes.Span[..Math.Min(bytes.Length, format.PieceLength - _filling.Length)];
        format.AddToChecksum(part);
        _filling.Add(part);
        bytes = bytes[part.Length..];
        return _filling.Length == format.PieceLength;
    }

    private Piece StartPiece()
    {
        _running.Enqueue(Task.Run(_filling.Pack));
        return _filling;
    }

    /// <summary>Compresses a part-filled piece on the caller's thread, which would only wait otherwise.</summary>
    private Piece? PackRest()
    {
        if (_filling.Length == 0)
            return null;
        _running.Enqueue(Task.FromResult(_filling.Pack()));
        return _filling;
    }

    /// <summary>Gives a piece's compressed bytes, which last until the next piece is begun.</summary>
    private ReadOnlyMemory<byte> Retire(Piece piece)
    {
        _spare.Push(piece);
        return piece.Packed;
    }

    private void Follow(Piece previous)
    {
        _filling = _spare.TryPop(out Piece? spare) ? spare : new(format);
        _filling.Follow(previous);
    }
}
