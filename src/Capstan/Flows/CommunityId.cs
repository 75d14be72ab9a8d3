using System.Buffers.Binary;
using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;

namespace Capstan.Flows;

/// <summary>Community ID Flow Hashing, version 1. A key has its ends in the order that the hash wants.</summary>
internal static class CommunityId
{
    public const int Length = 30;

    /// <summary>Making a new one for each flow would take longer than the hash.</summary>
    [ThreadStatic]
    private static IncrementalHash? _hash;

    public static string Of(in ConversationKey key)
    {
        Span<byte> text = stackalloc byte[Length];
        Write(key, text);
        return Encoding.ASCII.GetString(text);
    }

    public static void Write(in ConversationKey key, Span<byte> text)
    {
        // The seed, 0, is the first two bytes.
        Span<byte> input = stackalloc byte[2 + 32 + 2 + 4], digest = stackalloc byte[SHA1.HashSizeInBytes];
        int length = 2;
        length += WriteAddress(key.First, input[length..]);
        length += WriteAddress(key.Second, input[length..]);
        input[length] = key.Protocol;
        BinaryPrimitives.WriteUInt16BigEndian(input[(length + 2)..], key.FirstPort);
        BinaryPrimitives.WriteUInt16BigEndian(input[(length + 4)..], key.SecondPort);

        IncrementalHash hash = _hash ??= CreateHash();
        hash.AppendData(input[..(length + (key.HasPorts ? 6 : 2))]);
        hash.GetHashAndReset(digest);
        "1:"u8.CopyTo(text);
        Base64.EncodeToUtf8(digest, text[2..], out _, out _);
    }

    private static IncrementalHash CreateHash()
    {
        SystemCryptography.Require("a Community ID");
        return IncrementalHash.CreateHash(HashAlgorithmName.SHA1);
    }

    private static int WriteAddress(AddressKey address, Span<byte> bytes)
    {
        if (address.Version == 4)
            BinaryPrimitives.WriteUInt32BigEndian(bytes, (uint)address.Low);
        else
            BinaryPrimitives.WriteUInt128BigEndian(bytes, new UInt128(address.High, address.Low));
        return address.Version == 4 ? 4 : 16;
    }
}
