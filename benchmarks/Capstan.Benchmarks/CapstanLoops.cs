using System.Net.Sockets;
using Capstan.Decoding;

namespace Capstan.Benchmarks;

/// <summary>What a library user would write. Each returns a checksum that its twin in <see cref="SharpPcapLoops"/> must equal.</summary>
internal static class CapstanLoops
{
    public static long Read(string path)
    {
        long sum = 0;
        using var reader = CaptureReader.Open(path);
        foreach (PacketView packet in reader)
            sum += packet.Data.Length + packet.Data[^1];
        return sum;
    }

    public static long SumPorts(string path)
    {
        long sum = 0;
        using var reader = CaptureReader.Open(path);
        foreach (PacketView packet in reader)
        {
            if (packet.Decode().TryGetTcp(out TcpHeader tcp))
                sum += tcp.DestinationPort;
        }

        return sum;
    }

    public static long CountTcpBytes(string path)
    {
        long sum = 0;
        using var reader = CaptureReader.Open(path);
        foreach (StreamPiece piece in reader.ReadStreams())
            sum += piece.Flow.Protocol == ProtocolType.Tcp ? piece.Data.Length : 0;
        return sum;
    }

    public static long Filter(string path, string expression)
    {
        long sum = 0;
        var filter = PacketFilter.Parse(expression);
        using var reader = CaptureReader.Open(path);
        foreach (PacketView packet in reader)
        {
            if (filter.Matches(packet))
                sum += packet.Data.Length + packet.Data[^1];
        }

        return sum;
    }
}
