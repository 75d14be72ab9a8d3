using System.Buffers.Binary;
using System.Security.Cryptography;

namespace Capstan.Decoding.Names;

/// <summary>The keys of a client's Initial packets, which anyone can work out from the first (RFC 9001, section 5).</summary>
internal sealed class QuicKeys
{
    public const int TagLength = 16;

    private const int Block = 16, NonceLength = 12, LongestNumber = 4;

    private readonly byte[] _key = new byte[Block], _iv = new byte[NonceLength], _headerKey = new byte[Block];

    public QuicKeys(QuicVersion version, ReadOnlySpan<byte> connectionId)
    {
        Span<byte> initial = stackalloc byte[SHA256.HashSizeInBytes], client = stackalloc byte[SHA256.HashSizeInBytes];
        HKDF.Extract(HashAlgorithmName.SHA256, connectionId, version.Salt, initial);
        Expand(initial, default, "client in"u8, client);
        Expand(client, version.LabelPrefix, "key"u8, _key);
        Expand(client, version.LabelPrefix, "iv"u8, _iv);
        Expand(client, version.LabelPrefix, "hp"u8, _headerKey);
    }

    public static bool IsAvailable => SystemCryptography.IsAvailable && AesGcm.IsSupported;

    public bool IsSameAs(QuicKeys other) => _key.AsSpan().SequenceEqual(other._key);

    /// <summary>The frames of a packet; null if it has other keys. Nothing can tell that of a packet that is cut.</summary>
    /// <param name="packet">What was captured of it.</param>
    /// <param name="numberStart">Where its packet number starts.</param>
    /// <param name="length">Its length as sent.</param>
    public byte[]? Open(ReadOnlySpan<byte> packet, int numberStart, int length)
    {
        if (packet.Length < numberStart + LongestNumber + Block)
            return null;

        using var cipher = Aes.Create();
        cipher.Key = _headerKey;
        byte[] mask = cipher.EncryptEcb(packet.Slice(numberStart + LongestNumber, Block), PaddingMode.None);
        int first = packet[0] ^ (mask[0] & 15), numberLength = (first & 3) + 1;
        byte[] header = packet[..(numberStart + numberLength)].ToArray(), nonce = [.. _iv];
        header[0] = (byte)first;
        for (int index = 0; index < numberLength; index++)
            nonce[NonceLength - numberLength + index] ^= header[numberStart + index] ^= mask[1 + index];

        ReadOnlySpan<byte> secret = packet[header.Length..Math.Min(packet.Length, length - TagLength)];
        return packet.Length < length ? OpenUnchecked(cipher, nonce, secret) : OpenWhole(nonce, secret, packet[^TagLength..], header);
    }

    private static void Expand(ReadOnlySpan<byte> secret, ReadOnlySpan<byte> prefix, ReadOnlySpan<byte> label, Span<byte> output)
    {
        ReadOnlySpan<byte> tls = "tls13 "u8;
        byte[] info = [0, (byte)output.Length, (byte)(tls.Length + prefix.Length + label.Length), .. tls, .. prefix, .. label, 0];
        HKDF.Expand(HashAlgorithmName.SHA256, secret, output, info);
    }

    private byte[]? OpenWhole(byte[] nonce, ReadOnlySpan<byte> secret, ReadOnlySpan<byte> tag, byte[] header)
    {
        using var cipher = new AesGcm(_key, TagLength);
        byte[] frames = new byte[secret.Length];
        try
        {
            cipher.Decrypt(nonce, secret, tag, frames, header);
            return frames;
        }
        catch (AuthenticationTagMismatchException)
        {
            return null;
        }
    }

    /// <summary>Without its tag, GCM is a counter mode that starts at 2.</summary>
    private byte[] OpenUnchecked(Aes cipher, byte[] nonce, ReadOnlySpan<byte> secret)
    {
        byte[] counters = new byte[(secret.Length + Block - 1) / Block * Block];
        for (int at = 0; at < counters.Length; at += Block)
        {
            nonce.CopyTo(counters, at);
            BinaryPrimitives.WriteInt32BigEndian(counters.AsSpan(at + NonceLength), 2 + (at / Block));
        }

        cipher.Key = _key;
        byte[] frames = cipher.EncryptEcb(counters, PaddingMode.None)[..secret.Length];
        for (int index = 0; index < frames.Length; index++)
            frames[index] ^= secret[index];
        return frames;
    }
}
