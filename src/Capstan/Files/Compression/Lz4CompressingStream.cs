using System.Buffers;
using K4os.Compression.LZ4;
using K4os.Hash.xxHash;

namespace Capstan.Files.Compression;

/// <summary>Writes one lz4 frame around the library's blocks. The library's own stream cannot flush a partial block without ending the frame.</summary>
internal sealed class Lz4CompressingStream(Stream output) : WriteOnlyStream
{
    public const int BlockLength = 64 << 10;
    private const uint StoredBlock = 0x8000_0000;

    private readonly ArrayBufferWriter<byte> _plain = new(), _packed = new();
    private XXH32.State _checksum;
    private bool _hasHeader, _hasEnded;

    /// <summary>Independent blocks of up to 64 KiB, and a checksum of the content. The last byte checks the two before it.</summary>
    public static ReadOnlySpan<byte> Header => [0x04, 0x22, 0x4D, 0x18, 0x64, 0x40, 0xA7];

    public static ReadOnlySpan<byte> HeaderWithoutChecksum => [0x04, 0x22, 0x4D, 0x18, 0x60, 0x40, 0x82];

    /// <summary>Writes a block behind its length, and returns the length of both.</summary>
    public static int PackBlock(ReadOnlySpan<byte> plain, Span<byte> block)
    {
        int length = LZ4Codec.Encode(plain, block.Slice(sizeof(uint), LZ4Codec.MaximumOutputSize(plain.Length)));
        bool isStored = length >= plain.Length;
        if (isStored)
            plain.CopyTo(block[sizeof(uint)..]);
        ByteOrder.LittleEndian.WriteUInt32(block, 0, isStored ? StoredBlock | (uint)plain.Length : (uint)length);
        return sizeof(uint) + Math.Min(length, plain.Length);
    }

    /// <summary>The end mark, and the checksum of the content.</summary>
    public static byte[] Trailer(uint checksum)
    {
        byte[] trailer = new byte[2 * sizeof(uint)];
        ByteOrder.LittleEndian.WriteUInt32(trailer, sizeof(uint), checksum);
        return trailer;
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        Add(buffer);
        output.Write(TakePacked().Span);
    }

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        Add(buffer.Span);
        return output.WriteAsync(TakePacked(), cancellationToken);
    }

    public override void Flush()
    {
        PackRest();
        Write([]);
    }

    public override Task FlushAsync(CancellationToken cancellationToken)
    {
        PackRest();
        return WriteAsync(default, cancellationToken).AsTask();
    }

    public override async ValueTask DisposeAsync()
    {
        if (TryEnd())
            await output.WriteAsync(TakePacked()).ConfigureAwait(false);
        await base.DisposeAsync().ConfigureAwait(false);
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing && TryEnd())
            output.Write(TakePacked().Span);
        base.Dispose(disposing);
    }

    private void Add(ReadOnlySpan<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            int count = Math.Min(bytes.Length, BlockLength - _plain.WrittenCount);
            _plain.Write(bytes[..count]);
            bytes = bytes[count..];
            if (_plain.WrittenCount == BlockLength)
                PackRest();
        }
    }

    private void PackRest()
    {
        ReadOnlySpan<byte> plain = _plain.WrittenSpan;
        if (plain.IsEmpty)
            return;
        if (!_hasHeader)
        {
            _packed.Write(Header);
            XXH32.Reset(ref _checksum);
            _hasHeader = true;
        }

        XXH32.Update(ref _checksum, plain);
        _packed.Advance(PackBlock(plain, _packed.GetSpan(sizeof(uint) + LZ4Codec.MaximumOutputSize(plain.Length))));
        _plain.ResetWrittenCount();
    }

    private bool TryEnd()
    {
        PackRest();
        if (!_hasHeader || Interlocked.Exchange(ref _hasEnded, true))
            return false;
        _packed.Write(Trailer(XXH32.Digest(_checksum)));
        return true;
    }

    private ReadOnlyMemory<byte> TakePacked()
    {
        ReadOnlyMemory<byte> packed = _packed.WrittenMemory;
        _packed.ResetWrittenCount();
        return packed;
    }
}
