using System.Buffers.Binary;
using System.Net.Sockets;
using Capstan.Decoding;
using Capstan.Decoding.Fragments;

namespace Capstan.Flows.Fragments;

/// <summary>One fragment of an IPv4 (RFC 791) or IPv6 (RFC 8200) packet.</summary>
internal readonly ref struct Fragment
{
    private const int FragmentHeaderLength = 8;

    private readonly ReadOnlySpan<byte> _ip;

    /// <summary>The length of the headers that the whole packet keeps, and for IPv6 the place of the field that names the fragment header.</summary>
    private readonly int _kept, _naming;

    /// <param name="ip">The captured bytes, from the IP header of a packet that was decoded as a fragment.</param>
    /// <param name="originalLength">Their length on the wire, for a header that states none.</param>
    public Fragment(ReadOnlySpan<byte> ip, int originalLength)
    {
        _ip = ip;
        Id = Datagram.Of(ip, out int offset);
        int start, length;
        if (Id.Version == 4)
        {
            var header = new IPv4Header(ip);
            (_kept, start, length, IsLast) = (header.HeaderLength, header.HeaderLength, header.TotalLength, !header.MoreFragments);
        }
        else
        {
            (_naming, _kept) = (6, IPv6Header.Length);
            while (_kept + FragmentHeaderLength <= ip.Length && (ProtocolType)ip[_naming] is not ProtocolType.IPv6FragmentHeader and var next)
                (_naming, _kept) = (_kept, _kept + (next == ProtocolType.IPSecAuthenticationHeader ? 4 * (ip[_kept + 1] + 2) : 8 * (ip[_kept + 1] + 1)));
            start = _kept + FragmentHeaderLength;
            length = new IPv6Header(ip).PayloadLength is > 0 and var payload ? IPv6Header.Length + payload : 0;
            IsLast = start <= ip.Length && (ip[_kept + 3] & 1) == 0;
        }

        (Offset, Length) = (offset, Math.Clamp((length == 0 ? originalLength : length) - start, 0, ushort.MaxValue));
        HasHeaders = start <= ip.Length;
        Captured = HasHeaders ? ip.Slice(start, Math.Min(Length, ip.Length - start)) : default;
    }

    public Datagram Id { get; }

    public int Offset { get; }

    public int Length { get; }

    public bool IsLast { get; }

    public bool HasHeaders { get; }

    public ReadOnlySpan<byte> Captured { get; }

    /// <summary>Its headers as they are.</summary>
    public byte[] CopyHeaders() => _ip[..Math.Min(_ip.Length, Id.Version == 4 ? _kept : _kept + FragmentHeaderLength)].ToArray();

    /// <summary>Its headers as the whole packet has them, but for <see cref="SetLength"/>.</summary>
    public byte[] CopyHeadersOfWhole()
    {
        byte[] headers = _ip[.._kept].ToArray();
        if (Id.Version == 4)
            (headers[6], headers[7]) = ((byte)(headers[6] & 0xC0), 0);
        else
            headers[_naming] = _ip[_kept];
        return headers;
    }

    /// <summary>A length that the field cannot hold is left 0, as segmentation offload does.</summary>
    public static void SetLength(Span<byte> headers, int length)
    {
        bool isVersion4 = headers[0] >> 4 == 4;
        int stated = isVersion4 ? length : length - IPv6Header.Length;
        BinaryPrimitives.WriteUInt16BigEndian(headers[(isVersion4 ? 2 : 4)..], (ushort)(stated > ushort.MaxValue ? 0 : stated));
        if (isVersion4)
            InternetChecksum.SetOfIPv4Header(headers);
    }
}
