using System.Buffers.Binary;
using System.Net;
using System.Net.NetworkInformation;
using System.Security.Cryptography;
using PacketDotNet;

namespace Capstan.Benchmarks;

/// <summary>Builds the same UDP frames of 106 bytes with each library, from the same address objects. No two neighbours share a port or a payload.</summary>
internal sealed class BuildingLoops(bool hashes) : IDisposable
{
    private static readonly byte[] SourceMac = [2, 0, 0, 0, 0, 1], DestinationMac = [2, 0, 0, 0, 0, 2];
    private static readonly IPAddress Source = IPAddress.Parse("192.0.2.1"), Destination = IPAddress.Parse("198.51.100.2");

    private readonly IncrementalHash? _hash = hashes ? IncrementalHash.CreateHash(HashAlgorithmName.SHA256) : null;
    private readonly byte[] _payload = [.. Enumerable.Range(0, 64).Select(static index => (byte)index)];
    private long _sum;

    /// <summary>A digest of every byte, or for a timed run only the sum of the checksums' low bytes.</summary>
    public string Result => _hash is null ? $"{_sum}" : Convert.ToHexStringLower(_hash.GetCurrentHash());

    public void WithCapstan(int count)
    {
        Span<byte> buffer = new byte[1514];
        for (int number = 0; number < count; number++)
        {
            BinaryPrimitives.WriteInt32BigEndian(_payload, number);
            Use(new PacketBuilder(buffer)
                .Ethernet(SourceMac, DestinationMac)
                .IPv4(Source, Destination).Identification((ushort)number, dontFragment: false)
                .Udp((ushort)(32_768 | number), 9)
                .Build(_payload));
        }
    }

    public void WithPacketDotNet(int count)
    {
        (PhysicalAddress from, PhysicalAddress to) = (new(SourceMac), new(DestinationMac));
        for (int number = 0; number < count; number++)
        {
            BinaryPrimitives.WriteInt32BigEndian(_payload, number);
            var udp = new UdpPacket((ushort)(32_768 | number), 9) { PayloadData = _payload };
            var ip = new IPv4Packet(Source, Destination) { TimeToLive = 64, Id = (ushort)number, PayloadPacket = udp };
            var ethernet = new EthernetPacket(from, to, EthernetType.IPv4) { PayloadPacket = ip };
            udp.UpdateCalculatedValues();
            udp.UpdateUdpChecksum();
            ip.UpdateIPChecksum();

            // PacketDotNet leaves a checksum that comes to zero, which in UDP says that there is none.
            if (udp.Checksum == 0)
                udp.Checksum = ushort.MaxValue;
            Use(ethernet.Bytes);
        }
    }

    public void Dispose() => _hash?.Dispose();

    private void Use(ReadOnlySpan<byte> frame)
    {
        _sum += frame[25] + frame[41];
        _hash?.AppendData(frame);
    }
}
