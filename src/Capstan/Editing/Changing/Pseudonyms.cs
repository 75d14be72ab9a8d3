using System.Buffers.Binary;
using System.Security.Cryptography;
using Capstan.Flows;

namespace Capstan.Editing.Changing;

/// <summary>What one key makes of each address, for one thread at a time. It remembers recent results, since an IPv6 address takes 128 encryptions.</summary>
internal sealed class Pseudonyms
{
    private const int Block = 16, Version4Slots = 1 << 16, OtherSlots = 1 << 13;

    private readonly ICryptoTransform _cipher, _macCipher;
    private readonly UInt128 _pad;
    private readonly byte[] _input = new byte[128 * Block], _output = new byte[128 * Block];

    /// <summary>Each starts filled with the result for zero, so that no slot needs a mark.</summary>
    private readonly (uint From, uint To)[] _version4 = new (uint, uint)[Version4Slots];
    private readonly (UInt128 From, UInt128 To)[] _version6 = new (UInt128, UInt128)[OtherSlots];
    private readonly (ulong From, ulong To)[] _macs = new (ulong, ulong)[OtherSlots];

    public Pseudonyms(byte[] key)
    {
        SystemCryptography.Require("anonymising");
        _cipher = CreateCipher(key[..Block]);
        _cipher.TransformBlock(key, Block, Block, _output, 0);
        _pad = BinaryPrimitives.ReadUInt128BigEndian(_output);

        // A key of their own, so that no MAC address tells anything of an IP address.
        _macCipher = CreateCipher(HMACSHA256.HashData(key, "capstan mac 1"u8)[..Block]);
        Array.Fill(_version4, (0u, (uint)(CryptoPan(0, 32) >> 96)));
        Array.Fill(_version6, (UInt128.Zero, CryptoPan(0, 128)));
    }

    /// <summary>Maps an address of 4 or 16 bytes.</summary>
    public void MapAddress(ReadOnlySpan<byte> address, Span<byte> result)
    {
        if (address.Length == 4)
        {
            uint from = BinaryPrimitives.ReadUInt32BigEndian(address);
            ref (uint From, uint To) slot = ref _version4[(from * 0x9E37_79B1) >> 16];
            if (slot.From != from)
                slot = (from, (uint)(CryptoPan((UInt128)from << 96, 32) >> 96));
            BinaryPrimitives.WriteUInt32BigEndian(result, slot.To);
        }
        else
        {
            UInt128 from = BinaryPrimitives.ReadUInt128BigEndian(address);
            ref (UInt128 From, UInt128 To) slot = ref _version6[KeyHash.Of((ulong)(from >> 64), (ulong)from, 0) % OtherSlots];
            if (slot.From != from)
                slot = (from, CryptoPan(from, 128));
            BinaryPrimitives.WriteUInt128BigEndian(result, slot.To);
        }
    }

    /// <summary>Maps the first bytes of an IPv6 address, and clears the bits past the prefix.</summary>
    public void MapPrefix(ReadOnlySpan<byte> prefix, int bits, Span<byte> result)
    {
        Span<byte> whole = stackalloc byte[Block];
        prefix.CopyTo(whole);
        bits = Math.Min(bits, 8 * prefix.Length);
        BinaryPrimitives.WriteUInt128BigEndian(whole, bits == 0 ? 0 : CryptoPan(BinaryPrimitives.ReadUInt128BigEndian(whole), bits) & (UInt128.MaxValue << (128 - bits)));
        whole[..prefix.Length].CopyTo(result);
    }

    /// <summary>Gives a locally administered address that is a group's if this one is. Broadcast and zero stay, and one of over 15 bytes is left out.</summary>
    public void MapMac(ReadOnlySpan<byte> address, Span<byte> result)
    {
        if (address.Length != 6)
        {
            MapAnyMac(address, result);
            return;
        }

        ulong from = ((ulong)BinaryPrimitives.ReadUInt16LittleEndian(address[4..]) << 32) | BinaryPrimitives.ReadUInt32LittleEndian(address);
        ref (ulong From, ulong To) slot = ref _macs[(from * 0x9E37_79B9_7F4A_7C15) >> 51];
        if (slot.From != from)
        {
            Span<byte> mapped = stackalloc byte[8];
            MapAnyMac(address, mapped[..6]);
            slot = (from, BinaryPrimitives.ReadUInt64LittleEndian(mapped));
        }

        BinaryPrimitives.WriteUInt32LittleEndian(result, (uint)slot.To);
        BinaryPrimitives.WriteUInt16LittleEndian(result[4..], (ushort)(slot.To >> 32));
    }

    private static ICryptoTransform CreateCipher(byte[] key)
    {
        using var aes = Aes.Create();
        (aes.Key, aes.Mode, aes.Padding) = (key, CipherMode.ECB, PaddingMode.None);
        return aes.CreateEncryptor();
    }

    private void MapAnyMac(ReadOnlySpan<byte> address, Span<byte> result)
    {
        if (!address.ContainsAnyExcept((byte)0) || !address.ContainsAnyExcept((byte)0xFF))
        {
            address.CopyTo(result);
        }
        else if (address.Length < Block)
        {
            _input.AsSpan(0, Block).Clear();
            address.CopyTo(_input);
            _input[Block - 1] = (byte)address.Length;
            _macCipher.TransformBlock(_input, 0, Block, _output, 0);
            _output.AsSpan(0, address.Length).CopyTo(result);
            result[0] = (byte)((result[0] & 0xFC) | 2 | (address[0] & 1));
        }
    }

    /// <summary>Crypto-PAn (Xu, Fan, Ammar and Moon, 2002), on the top bits. Each is flipped by the encryption of those before it, followed by the pad.</summary>
    private UInt128 CryptoPan(UInt128 address, int bits)
    {
        (UInt128 difference, UInt128 known, UInt128 flips) = (address ^ _pad, 0, 0);
        for (int bit = 0; bit < bits; bit++)
        {
            BinaryPrimitives.WriteUInt128BigEndian(_input.AsSpan(bit * Block), _pad ^ (difference & known));
            known = (known >> 1) | new UInt128(1ul << 63, 0);
        }

        _cipher.TransformBlock(_input, 0, bits * Block, _output, 0);
        for (int bit = 0; bit < bits; bit++)
            flips = (flips << 1) | (uint)(_output[bit * Block] >> 7);
        return address ^ (flips << (128 - bits));
    }
}
