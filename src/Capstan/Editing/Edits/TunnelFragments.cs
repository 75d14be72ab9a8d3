using System.Buffers.Binary;
using System.Runtime.InteropServices;
using Capstan.Decoding;

namespace Capstan.Editing.Edits;

/// <summary>One piece of an IP packet.</summary>
/// <param name="Datagram">The addresses and the identification, which all its pieces share.</param>
/// <param name="IsFirst">Whether it starts the packet.</param>
internal readonly record struct Fragment((UInt128 Source, UInt128 Destination, uint Id) Datagram, bool IsFirst)
{
    /// <summary>Describes the fragment whose IPv4 header, or IPv6 fragment header, was just read from <paramref name="start"/>.</summary>
    public static Fragment Of(in Dissector walk, int start)
    {
        ReadOnlySpan<byte> ip = walk.Data[walk.Found.IP..];
        bool isFirst = walk.Found.Upper >= 0;
        if (ip[0] >> 4 == 6)
        {
            uint id = BinaryPrimitives.ReadUInt32BigEndian(walk.Data[(start + 4)..]);
            return new((BinaryPrimitives.ReadUInt128BigEndian(ip[8..]), BinaryPrimitives.ReadUInt128BigEndian(ip[24..]), id), isFirst);
        }

        var header = new IPv4Header(ip);
        uint protocolAndId = ((uint)header.Protocol << 16) | header.Identification;
        return new((BinaryPrimitives.ReadUInt32BigEndian(header.Source), BinaryPrimitives.ReadUInt32BigEndian(header.Destination), protocolAndId), isFirst);
    }
}

/// <summary>Counts the fragments of tunnel packets. Only a first fragment shows the tunnel, and the others can come before or after it.</summary>
internal sealed class TunnelFragments
{
    public const int MaxDatagrams = 1 << 16;

    private const long Tunnel = -1, NoTunnel = -2;

    /// <summary>What each datagram's first fragment showed, or else how many later ones wait for it.</summary>
    private readonly Dictionary<(UInt128, UInt128, uint), long> _datagrams = [];

    public long Count { get; private set; }

    public void Add(Fragment fragment, bool showsTunnel)
    {
        if (_datagrams.Count >= MaxDatagrams && !_datagrams.ContainsKey(fragment.Datagram))
            _datagrams.Clear();
        ref long state = ref CollectionsMarshal.GetValueRefOrAddDefault(_datagrams, fragment.Datagram, out _);
        if (fragment.IsFirst)
            (Count, state) = showsTunnel ? (Count + 1 + Math.Max(0, state), Tunnel) : (Count, NoTunnel);
        else if (state == Tunnel)
            Count++;
        else if (state != NoTunnel)
            state++;
    }
}
