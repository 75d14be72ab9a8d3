using System.Runtime.CompilerServices;
using Capstan.Files;
using Capstan.Files.Compression;
using Capstan.Files.PcapNg;
using Capstan.PcapNg;

namespace Capstan;

/// <summary>Reads a pcap or pcapng capture, compressed or not, from a file or any stream. The format is found from the content.</summary>
/// <remarks>
/// Read packets with <c>foreach</c>, <see cref="ReadAllAsync"/> or <see cref="ReadBatch"/>, or blocks with <see cref="ReadBlocks"/>.
/// A reader passes through its capture once; <see cref="ReadPackets"/> gives a sequence that can be enumerated again.
/// Damage throws <see cref="CaptureFormatException"/> after the packets before it, and again on every later read.
/// </remarks>
public sealed partial class CaptureReader : IPacketSource, IDisposable, IAsyncDisposable
{
    /// <summary>A smaller compressed file takes less time than starting a thread to decompress it.</summary>
    private const int SmallestReadAhead = 1 << 20;

    private readonly Stream _stream;
    private readonly long _origin;
    private readonly CaptureReaderOptions _options;
    private readonly SourceStream _source;
    private readonly InputBuffer _input;
    private readonly CaptureParser _parser;
    private Stream _content;
    private bool _hasEnded;
    private bool _isCompressionKnown;
    private bool _isDisposed;

    /// <summary>Whether the batch with the file's header, which opening parsed, has yet to be handed out.</summary>
    private bool _isAtStart;

    /// <summary>The first packet of the current batch that no enumeration has reached.</summary>
    private int _next;

    private CaptureReader(Stream stream, CaptureReaderOptions options)
    {
        _stream = stream;
        _origin = stream.CanSeek ? stream.Position : 0;
        _options = options;
        _input = MayHaveIndex(stream, options) ? new(FirstReadWithIndex) : new();
        _content = _source = new SourceStream(stream, options);
        _parser = new CaptureParser(_input, options, new WarningLog(options.OnWarning));
        _parser.Batch.ReadAhead = this;

        // Devices and files under /proc can seek, yet have no length.
        Length = stream.CanSeek && !options.Follow && stream.Length > _origin ? stream.Length - _origin : null;
    }

    /// <summary>The format of the file's first section.</summary>
    public CaptureFormat Format { get; private set; }

    /// <summary>How the file is compressed.</summary>
    public CaptureCompression Compression { get; private set; }

    /// <summary>The interfaces that the current section has declared so far.</summary>
    public IReadOnlyList<CaptureInterface> Interfaces => _parser.Interfaces;

    /// <summary>The warnings so far.</summary>
    public IReadOnlyList<CaptureWarning> Warnings => _parser.Warnings.Warnings;

    /// <summary>The size of the file as stored when it was opened; null for a pipe or a followed file.</summary>
    public long? Length { get; }

    /// <summary>The bytes read from the file as stored. Another thread may poll this to show progress.</summary>
    public long BytesRead => _source.BytesRead;

    /// <summary>Opens a file and reads its header. Other programs can go on writing the file.</summary>
    /// <exception cref="CaptureFormatException">It is not a capture, or its header is damaged.</exception>
    public static CaptureReader Open(string path, CaptureReaderOptions? options = null) => Open(InputFile.Open(path), (options ?? new()) with { LeaveOpen = false });

    /// <summary>Reads a capture's header from the current position of a stream, which need not be seekable.</summary>
    /// <exception cref="CaptureFormatException">It is not a capture, or its header is damaged.</exception>
    public static CaptureReader Open(Stream stream, CaptureReaderOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(stream);
        var reader = new CaptureReader(stream, options ?? new());
        try
        {
            return reader.Started(reader.ReadBatch());
        }
        catch
        {
            reader.Dispose();
            throw;
        }
    }

    /// <summary>Reads the next blocks and packets; null at the end. It waits only if no whole packet has arrived.</summary>
    /// <remarks>The batch is valid until the next read or seek.</remarks>
    public PacketBatch? ReadBatch()
    {
        PacketBatch? batch;
        while (!TryParse(out batch))
        {
            try
            {
                Filled(_content.Read(_input.MakeRoom(_parser.Needed).Span));
            }
            catch (Exception error) when (IsCompressionDamage(error))
            {
                FailCompression(error);
            }
        }

        return batch;
    }

    /// <summary>Enumerates the packets not yet read, without allocating. Each is valid until the next read.</summary>
    public Enumerator GetEnumerator() => new(this);

    /// <summary>Enumerates copies of the packets not yet read, which can be kept.</summary>
    /// <remarks>Each packet comes once, so <c>Any()</c> uses one up and a later <c>Count()</c> misses it. For LINQ, use <see cref="ReadPackets"/>.</remarks>
    public IEnumerable<Packet> ReadAll()
    {
        while (ReadBatch() is { } batch)
        {
            for (_next = 0; _next < batch.HeldCount;)
                yield return batch[_next++].ToPacket();
        }
    }

    /// <summary>Enumerates every block not yet read, packet blocks included. Blocks own their bytes, and can be kept.</summary>
    /// <exception cref="NotSupportedException">The file is pcap.</exception>
    public IEnumerable<PcapNgBlock> ReadBlocks()
    {
        while (ReadBatch() is { } batch)
        {
            foreach (PcapNgBlock block in BlocksOf(batch))
                yield return block;
        }
    }

    /// <summary>Enumerates every block from the last to the first. Forward reading can go on afterwards.</summary>
    /// <remarks>An interface is met after its packets, so the blocks have no <see cref="PcapNgBlock.Interface"/>.</remarks>
    /// <exception cref="NotSupportedException">The file is pcap, compressed or not seekable.</exception>
    public IEnumerable<PcapNgBlock> ReadBlocksBackward()
    {
        if (Format != CaptureFormat.PcapNg || !IsSeekable)
            throw new NotSupportedException("only an uncompressed pcapng file can be read backwards, and not through a pipe");
        return Walk();

        IEnumerable<PcapNgBlock> Walk()
        {
            try
            {
                foreach (PcapNgBlock block in new BackwardBlockReader(_stream, _origin, _options, _parser.Warnings).Read())
                    yield return block;
            }
            finally
            {
                _stream.Position = _origin + _source.BytesRead;
            }
        }
    }

    /// <summary>Copies the rest of the capture. A whole pcapng file keeps every byte, and a pcap file every record, unless the writer changes the format, byte order or resolution.</summary>
    /// <exception cref="CaptureFormatException">The input is damaged. What came before is written, and the writer can be finished.</exception>
    public void CopyTo(CaptureWriter writer)
    {
        ArgumentNullException.ThrowIfNull(writer);
        bool isWhole = _isAtStart;
        try
        {
            while (ReadBatch() is { } batch)
                writer.Write(batch, isWhole);
        }
        catch (CaptureFormatException)
        {
            writer.EndCutCopy();
            throw;
        }
    }

    /// <summary>Closes the file, or the stream unless <see cref="CaptureReaderOptions.LeaveOpen"/> is set.</summary>
    public void Dispose()
    {
        _isDisposed = true;
        _content.Dispose();
        _source.Dispose();
        if (!_options.LeaveOpen)
            _stream.Dispose();
    }

    private bool IsSeekable => Length is not null && Compression == CaptureCompression.None;

    private static IEnumerable<PcapNgBlock> BlocksOf(PacketBatch batch) => batch.Section?.Format == CaptureFormat.Pcap
        ? throw new NotSupportedException("a pcap file has no blocks")
        : batch.Blocks.Concat(PacketBlocksOf(batch, batch.Version));

    private static IEnumerable<PacketBlock> PacketBlocksOf(PacketBatch batch, long version)
    {
        for (int index = 0; ; index++)
        {
            if (batch.Version != version)
                PacketBatch.ThrowStale();
            if (index >= batch.Count)
                yield break;
            if (batch.GetBlock(index) is { } block)
                yield return block;
        }
    }

    private CaptureReader Started(PacketBatch? header)
    {
        Format = header?.Section?.Format ?? default;
        _isAtStart = true;
        return this;
    }

    /// <summary>The step that synchronous and asynchronous reading share. False means that the buffer must be filled.</summary>
    private bool TryParse(out PacketBatch? batch)
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        _options.CancellationToken.ThrowIfCancellationRequested();
        batch = _parser.Batch;
        batch.Renew();
        if (_isAtStart)
        {
            _isAtStart = false;
            return true;
        }

        if (_next < batch.Count)
        {
            // An enumeration stopped within this batch.
            batch.Records[_next..].CopyTo(batch.RecordArray);
            batch.Count -= _next;
            batch.BlockList.Clear();
            _next = PacketBatch.Capacity;
            return true;
        }

        _next = PacketBatch.Capacity;
        if (_parser.Error is null && (_isCompressionKnown || _hasEnded) && _parser.Parse(_hasEnded))
            return true;
        if (_parser.Error is null && _hasEnded)
            _parser.Finish();
        else if (_parser.Error is null && _parser.Needed > _input.Bytes.Length && !_input.IsShort && IsSeekable)
            _parser.CheckLongRecord(_stream.Length - _origin - _input.Offset, PeekWord);

        if (_hasEnded || _parser.Error is not null)
            batch.Expire();
        batch = _parser.Error is null || HasMetRecorder(_parser.Error) ? null : throw _parser.Error;
        return _hasEnded || _parser.Error is not null;
    }

    private void Filled(int count)
    {
        _input.End += count;
        _hasEnded = count == 0;
        if (_isCompressionKnown || (_input.Unread.Length < 4 && !_hasEnded))
            return;

        _isCompressionKnown = true;
        Compression = Compressors.FromMagic(_input.Unread);
        if (Compression != CaptureCompression.None)
        {
            _source.PutBack(_input.Unread.ToArray());
            _input.Reset(0);
            _content = new DecompressingStream(_source, Compression, found => Compression = found);
            if (_stream is FileStream && Length >= SmallestReadAhead && Environment.ProcessorCount > 1)
                _content = new ReadAheadStream(_content);
            _hasEnded = false;
        }
    }

    private bool IsCompressionDamage(Exception error) => Compression != CaptureCompression.None && error is EndOfStreamException or InvalidDataException;

    private void FailCompression(Exception error) =>
        _parser.FailCompression(error is EndOfStreamException ? CaptureErrorKind.Truncated : CaptureErrorKind.Malformed, error.Message);

    private uint PeekWord(long offset)
    {
        Span<byte> word = stackalloc byte[4];
        _stream.Position = _origin + offset;
        _stream.ReadExactly(word);
        _stream.Position = _origin + _source.BytesRead;
        return ByteOrder.LittleEndian.ReadUInt32(word);
    }

    private bool StartNextBatch()
    {
        while (ReadBatch() is { } batch)
        {
            if (batch.Count > 0)
            {
                _next = 1;
                return true;
            }
        }

        return false;
    }

    /// <summary>Enumerates a reader's packets.</summary>
    public ref struct Enumerator
    {
        private readonly CaptureReader _reader;
        private readonly PacketBatch _batch;
        private long _version;
        private int _index;

        internal Enumerator(CaptureReader reader)
        {
            _reader = reader;
            _batch = reader._parser.Batch;
        }

        /// <summary>The current packet, valid until the next <see cref="MoveNext"/> or other read.</summary>
        /// <exception cref="InvalidOperationException">The reader has ended, or was read in another way since <see cref="MoveNext"/>.</exception>
        public readonly PacketView Current
        {
            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            get
            {
                if (_batch.Version != _version)
                    PacketBatch.ThrowStale();
                return _batch.View(in _batch.RecordArray[_index]);
            }
        }

        /// <summary>Moves to the next packet; false at the end of the file.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public bool MoveNext()
        {
            _index = _reader._next;
            if (_index < _batch.HeldCount)
                _reader._next = _index + 1;
            else if (_reader.StartNextBatch())
                _index = 0;
            else
                return false;

            // Read in one place, so that the compiler can drop the checks that follow in a plain loop.
            _version = _batch.Version;
            return true;
        }
    }
}
