using System.Security.Cryptography;
using System.Text;

namespace Capstan.Tests.Support;

/// <summary>Messages that carry names, built without the code under test.</summary>
internal static class NamedMessages
{
    public const uint Quic1 = 1, Quic2 = 0x6B33_43CF, QuicDraft29 = 0xFF00_001D, QuicDraft27 = 0xFF00_001B;

    /// <summary>A pointer to the first question's name.</summary>
    public static byte[] FirstName => [0xC0, 12];

    public static byte[] Bytes(string text) => Encoding.Latin1.GetBytes(text);

    public static byte[] Sized(byte[] bytes) => [.. U16(bytes.Length), .. bytes];

    public static byte[] Labels(string name) => [.. name.Split('.').SelectMany(Short), 0];

    public static byte[] Query(params byte[][] names) => [0, 7, 1, 0, .. U16(names.Length), 0, 0, 0, 0, 0, 0, .. names.SelectMany(static name => (byte[])[.. name, 0, 1, 0, 1])];

    public static byte[] Response(string name, params (int Type, byte[] Data)[] answers) =>
    [
        0, 7, 0x81, 0x80, 0, 1, .. U16(answers.Length), 0, 0, 0, 0, .. Labels(name), 0, 1, 0, 1,
        .. answers.SelectMany(static answer => (byte[])[.. FirstName, .. U16(answer.Type), 0, 1, 0, 0, 0, 60, .. Sized(answer.Data)]),
    ];

    /// <summary>A handshake message that offers h2 and http/1.1, and ends with its name.</summary>
    public static byte[] Hello(string name, int padding = 0) => [1, 0, .. Sized([3, 3, .. new byte[32], 0, .. HelloEnd(name, padding)])];

    public static byte[] DtlsHello(string name)
    {
        byte[] body = [0xFE, 0xFD, .. new byte[32], 0, 2, 9, 9, .. HelloEnd(name, 0)];
        return [22, 0xFE, 0xFD, .. new byte[8], .. Sized([1, 0, .. U16(body.Length), 0, 0, 0, 0, 0, 0, .. Sized(body)])];
    }

    public static byte[] Records(byte[] message, int size = 16384) => [.. message.Chunk(size).SelectMany(static part => (byte[])[22, 3, 1, .. Sized(part)])];

    public static byte[] Request(string host, string headers = "", string method = "GET") => Bytes($"{method} /a HTTP/1.1\r\n{headers}hOsT: {host}\r\n\r\n");

    public static byte[] Crypto(byte[] hello, Range part) =>
        [6, .. U16(0x4000 | part.Start.GetOffset(hello.Length)), .. U16(0x4000 | hello[part].Length), .. hello[part]];

    /// <summary>A client's Initial packet to an identifier, under the keys of that one or of an earlier one.</summary>
    public static byte[] Initial(uint version, byte[] frames, byte number = 0, string id = "12345678", string? firstId = null, string token = "")
    {
        string salt = version switch
        {
            Quic1 => "38762cf7f55934b34d179ae6a4c80cadccbb7f0a",
            Quic2 => "0dede3def700a6db819381be6e269dcbf9bd2ed9",
            QuicDraft29 => "afbfec289993d24c9e9786f19c6111e04390a899",
            _ => "c3eef712c72ebb5a11a7d2432bb46365bef9f502",
        };
        byte[] secret = Expand(HKDF.Extract(HashAlgorithmName.SHA256, Bytes(firstId ?? id), Convert.FromHexString(salt)), "client in", 32);
        string prefix = version == Quic2 ? "quicv2" : "quic";
        frames = [.. frames, 0, 0];
        byte[] header =
        [
            (byte)(version == Quic2 ? 0xD1 : 0xC1), .. RawCapture.Big.U32(version), .. Short(id), 0, .. Short(token), .. U16(0x4000 | (frames.Length + 18)), 0, number,
        ];
        byte[] nonce = Expand(secret, prefix + " iv", 12), body = new byte[frames.Length + 16];
        nonce[^1] ^= number;
        using var sealer = new AesGcm(Expand(secret, prefix + " key", 16), 16);
        sealer.Encrypt(nonce, frames, body.AsSpan(..^16), body.AsSpan(^16..), header);

        using var masker = Aes.Create();
        masker.Key = Expand(secret, prefix + " hp", 16);
        byte[] mask = masker.EncryptEcb(body.AsSpan(2, 16), PaddingMode.None);
        return [(byte)(header[0] ^ (mask[0] & 15)), .. header[1..^2], mask[1], (byte)(number ^ mask[2]), .. body];
    }

    private static byte[] U16(int value) => RawCapture.Big.U16(value);

    private static byte[] Short(string text) => [(byte)text.Length, .. Bytes(text)];

    private static byte[] Expand(byte[] secret, string label, byte length) => HKDF.Expand(HashAlgorithmName.SHA256, secret, length, [0, length, .. Short("tls13 " + label), 0]);

    private static byte[] HelloEnd(string name, int padding) =>
    [
        0, 2, 0x13, 1, 1, 0,
        .. Sized([0, 21, .. Sized(new byte[padding]), 0, 16, .. Sized(Sized([.. Short("h2"), .. Short("http/1.1")])), 0, 0, .. Sized(Sized([0, .. Sized(Bytes(name))]))]),
    ];
}
