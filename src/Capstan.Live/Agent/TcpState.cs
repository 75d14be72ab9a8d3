using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace Capstan.Live.Agent;

/// <summary>What Linux's <c>tcp_info</c> says of a connection.</summary>
/// <param name="IsEstablished">Whether neither side has closed it.</param>
/// <param name="Unanswered">The retransmissions or probes that have been sent since the peer last acknowledged anything.</param>
/// <param name="Silence">The time since then.</param>
/// <param name="IsWindowOpen">Whether the peer has room for data. False also where the kernel does not say.</param>
internal readonly record struct TcpState(bool IsEstablished, int Unanswered, TimeSpan Silence, bool IsWindowOpen)
{
    private const int TcpInfo = 11, Established = 1;
    private const int RetransmitsOffset = 2, ProbesOffset = 3, SinceLastAckOffset = 56, SendWindowOffset = 228;

    /// <summary>
    /// A peer that has stopped reading closes its window and answers each probe, however far apart they become. With an open window it is
    /// sent data or keep-alive probes within three seconds, though none is counted while this machine's own link or firewall refuses them.
    /// </summary>
    public bool IsCutOff => (Unanswered > 1 && Silence > TimeSpan.FromSeconds(3)) || (IsWindowOpen && Silence > TimeSpan.FromSeconds(6));

    /// <summary>Null on other systems.</summary>
    public static TcpState? Of(Socket socket)
    {
        Span<byte> info = stackalloc byte[SendWindowOffset + sizeof(uint)];
        info.Clear();
        if (!OperatingSystem.IsLinux() || socket.GetRawSocketOption((int)SocketOptionLevel.Tcp, TcpInfo, info) < SinceLastAckOffset + sizeof(uint))
            return null;
        return new TcpState(
            info[0] == Established,
            Math.Max(info[RetransmitsOffset], info[ProbesOffset]),
            TimeSpan.FromMilliseconds(MemoryMarshal.Read<uint>(info[SinceLastAckOffset..])),
            MemoryMarshal.Read<uint>(info[SendWindowOffset..]) != 0);
    }
}
