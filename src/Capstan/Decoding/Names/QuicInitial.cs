using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using Capstan.Decoding.Names;

namespace Capstan.Decoding;

/// <summary>The Initial packet that starts a datagram of QUIC version 1 or 2, borrowed from it. It can be cut.</summary>
public readonly ref struct QuicInitial
{
    private const int IdStart = 5, LongestId = 20;

    /// <summary>From this packet to the end of the datagram.</summary>
    private readonly ReadOnlySpan<byte> _bytes;
    private readonly QuicVersion _version;
    private readonly int _numberStart, _length;

    private QuicInitial(ReadOnlySpan<byte> bytes, QuicVersion version, int numberStart, int length)
    {
        _bytes = bytes;
        (_version, _numberStart, _length) = (version, numberStart, length);
    }

    /// <summary>The version as sent: 1, or 0x6B3343CF for version 2.</summary>
    public long Version => BinaryPrimitives.ReadUInt32BigEndian(_bytes[1..]);

    /// <summary>The identifier of the connection at the receiver.</summary>
    public ReadOnlySpan<byte> DestinationConnectionId => _bytes.Slice(IdStart + 1, _bytes[IdStart]);

    /// <summary>The packets that follow it in the datagram.</summary>
    internal ReadOnlySpan<byte> Rest => _bytes[Math.Min(_length, _bytes.Length)..];

    /// <summary>Takes a UDP payload.</summary>
    /// <returns>Whether it has an Initial packet of a known version, from either side.</returns>
    public static bool TryParse(ReadOnlySpan<byte> bytes, out QuicInitial initial)
    {
        initial = default;
        while (VersionOf(bytes) is { } version)
        {
            int type = (bytes[0] >> 4) & 3, at = IdStart;
            if (type == version.RetryType || !TrySkipId(bytes, ref at) || !TrySkipId(bytes, ref at))
                return false;
            if (type == version.InitialType)
            {
                long token = ReadNumber(bytes, ref at);
                if (token < 0 || token > bytes.Length - at)
                    return false;
                at += (int)token;
            }

            long length = ReadNumber(bytes, ref at);
            if (length is < 0 or > ushort.MaxValue)
                return false;
            if (type == version.InitialType)
            {
                initial = new(bytes, version, at, at + (int)length);
                return true;
            }

            bytes = bytes[Math.Min(at + (int)length, bytes.Length)..];
        }

        return false;
    }

    /// <summary>Decrypts what this datagram has of a client's hello, from its start. The result is a copy.</summary>
    /// <returns>False for a server's packet, for a later part of a hello, and on a system without AES, such as Linux without OpenSSL.</returns>
    public bool TryGetClientHello(out TlsClientHello hello)
    {
        ReadOnlySpan<byte> message = QuicScanner.Gather(null, _bytes) is { } scanner ? scanner.Start : default;
        return TlsClientHello.ReadMessage(message, out hello) != Extent.None && !message.IsEmpty;
    }

    /// <summary>The version of a packet with a long header, if it is known.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static QuicVersion? VersionOf(ReadOnlySpan<byte> bytes) =>
        bytes.Length > IdStart && bytes[0] >= 0x80 ? QuicVersion.Find(BinaryPrimitives.ReadUInt32BigEndian(bytes[1..])) : null;

    /// <summary>Reads an integer of variable length. If it is cut, this gives -1 and moves to the end.</summary>
    internal static long ReadNumber(ReadOnlySpan<byte> bytes, ref int at)
    {
        int end = at + (at < bytes.Length ? 1 << (bytes[at] >> 6) : 1);
        if (end > bytes.Length)
        {
            at = bytes.Length;
            return -1;
        }

        long number = bytes[at++] & 0x3F;
        while (at < end)
            number = (number << 8) | bytes[at++];
        return number;
    }

    internal QuicKeys DeriveKeys() => new(_version, DestinationConnectionId);

    internal bool IsCut => _length > _bytes.Length;

    internal byte[]? Open(QuicKeys keys) => keys.Open(_bytes[..Math.Min(_length, _bytes.Length)], _numberStart, _length);

    private static bool TrySkipId(ReadOnlySpan<byte> bytes, ref int at) => bytes[at] <= LongestId && (at += 1 + bytes[at]) < bytes.Length;
}
