using System.Buffers.Binary;

namespace Capstan.Decoding;

/// <summary>What an ARP packet asks or tells. Other numbers occur too.</summary>
public enum ArpOperation
{
    /// <summary>A reserved number.</summary>
    None = 0,

    /// <summary>Asks who has an address.</summary>
    Request = 1,

    /// <summary>Answers a request.</summary>
    Reply = 2,

    /// <summary>RARP: asks which address a hardware address has.</summary>
    ReverseRequest = 3,

    /// <summary>RARP: answers a reverse request.</summary>
    ReverseReply = 4,
}

/// <summary>An ARP or RARP packet, borrowed from its frame.</summary>
public readonly ref struct ArpHeader
{
    private readonly ReadOnlySpan<byte> _bytes;

    internal ArpHeader(ReadOnlySpan<byte> bytes) => _bytes = bytes;

    /// <summary>The kind of link: 1 for Ethernet.</summary>
    public ushort HardwareType => BinaryPrimitives.ReadUInt16BigEndian(_bytes);

    /// <summary>The Ethernet type of the protocol whose addresses these are: 0x0800 for IPv4.</summary>
    public ushort ProtocolType => BinaryPrimitives.ReadUInt16BigEndian(_bytes[2..]);

    /// <summary>Request, reply or another.</summary>
    public ArpOperation Operation => (ArpOperation)BinaryPrimitives.ReadUInt16BigEndian(_bytes[6..]);

    /// <summary>The sender's hardware address: six bytes on Ethernet.</summary>
    public ReadOnlySpan<byte> SenderHardware => IsAtm ? AtmAddress(0) : _bytes.Slice(8, _bytes[4]);

    /// <summary>The sender's protocol address: four bytes for IPv4.</summary>
    public ReadOnlySpan<byte> SenderAddress => IsAtm ? AtmAddress(2) : _bytes.Slice(8 + _bytes[4], _bytes[5]);

    /// <summary>The target's hardware address, which means nothing in a request.</summary>
    public ReadOnlySpan<byte> TargetHardware => IsAtm ? AtmAddress(3) : _bytes.Slice(8 + _bytes[4] + _bytes[5], _bytes[4]);

    /// <summary>The target's protocol address.</summary>
    public ReadOnlySpan<byte> TargetAddress => IsAtm ? AtmAddress(5) : _bytes.Slice(8 + (2 * _bytes[4]) + _bytes[5], _bytes[5]);

    private bool IsAtm => HardwareType == Arp.ClassicalAtm;

    /// <summary>ATMARP has a number, a subaddress and a protocol address for each side, all with lengths of their own.</summary>
    private ReadOnlySpan<byte> AtmAddress(int index)
    {
        ReadOnlySpan<int> lengths = [_bytes[4] & 0x3F, _bytes[5] & 0x3F, _bytes[8], _bytes[9] & 0x3F, _bytes[10] & 0x3F, _bytes[11]];
        int start = 12;
        foreach (int length in lengths[..index])
            start += length;
        return _bytes.Slice(start, lengths[index]);
    }
}
