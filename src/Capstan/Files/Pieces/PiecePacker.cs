using System.Runtime.InteropServices;
using Capstan.Files.Index;

namespace Capstan.Files.Pieces;

/// <summary>Compresses pieces on other cores, a bundle at a time, and hands them on in order on the caller's thread. It serves one file after another.</summary>
internal sealed class PiecePacker(CaptureCompression compression) : IDisposable
{
    private const int BundleLength = 1 << 20;

    private static readonly int MostBundles = Math.Min(Environment.ProcessorCount + 2, 6);

    private readonly Queue<Task<Bundle>> _running = [];
    private readonly Stack<Bundle> _spare = [];
    private Bundle _filling = new(compression);

    /// <summary>Takes stored pieces, followed by the codec's <see cref="PieceCodec.End"/>, and their lengths and checksums.</summary>
    public delegate void Receiver(ReadOnlySpan<byte> stored, ReadOnlySpan<PieceTable.Entry> pieces);

    /// <summary>For the file's header and end.</summary>
    public PieceCodec Codec => _filling.Codec;

    /// <summary>The content that has been added to the piece that is not yet ended.</summary>
    public int OpenLength => _filling.OpenLength;

    /// <summary>Adds content, and ends a piece wherever one is full.</summary>
    public void Add(ReadOnlySpan<byte> content, Receiver receiver)
    {
        while (content.Length > PieceCodec.MaxContentLength - OpenLength)
        {
            int room = PieceCodec.MaxContentLength - OpenLength;
            _filling.Add(content[..room]);
            EndPiece(receiver);
            content = content[room..];
        }

        _filling.Add(content);
    }

    public void EndPiece(Receiver receiver)
    {
        _filling.EndPiece();
        if (_filling.Length < BundleLength)
            return;
        _running.Enqueue(Task.Run(_filling.Pack));
        _filling = _spare.TryPop(out Bundle? spare) ? spare : new(compression);
        while (_running.TryPeek(out Task<Bundle>? oldest) && (oldest.IsCompleted || _running.Count >= MostBundles))
            Retire(receiver);
    }

    /// <summary>Ends the open piece, and hands on all.</summary>
    public void Flush(Receiver receiver)
    {
        _filling.EndPiece();
        _filling.Pack();
        while (_running.Count > 0)
            Retire(receiver);
        _filling.HandTo(receiver);
    }

    /// <summary>Forgets what was not handed on, after a receiver failed.</summary>
    public void Reset()
    {
        while (_running.Count > 0)
            Retire(static (_, _) => { });
        _filling.Clear();
    }

    public void Dispose()
    {
        Reset();
        foreach (Bundle bundle in _spare.Append(_filling))
            bundle.Codec.Dispose();
    }

    private void Retire(Receiver receiver)
    {
        Bundle bundle = _running.Dequeue().GetAwaiter().GetResult();
        _spare.Push(bundle);
        bundle.HandTo(receiver);
    }

    private sealed class Bundle(CaptureCompression compression)
    {
        private readonly byte[] _content = GC.AllocateUninitializedArray<byte>(BundleLength + PieceCodec.MaxContentLength);
        private readonly List<PieceTable.Entry> _pieces = [];
        private byte[] _stored = [];
        private int _storedLength;

        public PieceCodec Codec { get; } = PieceCodec.For(compression) ?? throw new ArgumentOutOfRangeException(nameof(compression));

        public int Length { get; private set; }

        public int OpenLength { get; private set; }

        public void Add(ReadOnlySpan<byte> content)
        {
            content.CopyTo(_content.AsSpan(Length));
            (Length, OpenLength) = (Length + content.Length, OpenLength + content.Length);
        }

        public void EndPiece()
        {
            if (OpenLength > 0)
                _pieces.Add(new(Length - OpenLength, 0, OpenLength, 0, 0));
            OpenLength = 0;
        }

        public Bundle Pack()
        {
            for (int index = 0; index < _pieces.Count; index++)
            {
                if (_stored.Length - _storedLength < PieceCodec.MaxStoredLength)
                    Array.Resize(ref _stored, (2 * _storedLength) + PieceCodec.MaxStoredLength);
                PieceTable.Entry piece = _pieces[index];
                int length = Codec.Pack(_content.AsSpan((int)piece.ContentStart, piece.ContentLength), new(_stored, _storedLength, PieceCodec.MaxStoredLength));
                _pieces[index] = piece with { StoredLength = length, Checksum = Fingerprint.Checksum(_stored.AsSpan(_storedLength, length)) };
                _storedLength += length;
            }

            return this;
        }

        public void HandTo(Receiver receiver)
        {
            try
            {
                if (_pieces.Count == 0)
                    return;
                Codec.End.CopyTo(_stored.AsSpan(_storedLength));
                receiver(_stored.AsSpan(0, _storedLength + Codec.End.Length), CollectionsMarshal.AsSpan(_pieces));
            }
            finally
            {
                Clear();
            }
        }

        public void Clear()
        {
            _pieces.Clear();
            (Length, OpenLength, _storedLength) = (0, 0, 0);
        }
    }
}
