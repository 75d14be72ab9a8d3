using Capstan.Decoding.Fragments;
using Capstan.Flows.Streams;

namespace Capstan.Flows.Fragments;

/// <summary>The fragments of one IP packet. Of two copies of a byte, the one captured first counts.</summary>
internal sealed class PartialDatagram(Datagram id, long time)
{
    private const int Overhead = 256;

    private HeldSegments? _pieces = new();
    private byte[] _headers = [];
    private bool _hasFirst;
    private int _end, _count;
    private int? _length;
    private uint _wireLength;
    private long _first = long.MaxValue, _last = Flow.NoTime;

    public Datagram Id => id;

    public long StartTime => time;

    /// <summary>The packet, once it has been put together. It is kept for a while, to know further copies of its fragments.</summary>
    public IPDatagram? Result { get; private set; }

    public long Size => Overhead + _headers.Length + (_pieces?.Size ?? Result?.Captured ?? 0);

    public bool IsComplete => _hasFirst && _length is { } length && _pieces!.Covered >= length && _pieces.IsUnbroken(0, length);

    /// <param name="fragment">The fragment.</param>
    /// <param name="origin">The packets that it came in.</param>
    public void Add(in Fragment fragment, in IPDatagram origin)
    {
        if (!_hasFirst && fragment is { Offset: 0, HasHeaders: true })
            (_headers, _hasFirst) = (fragment.CopyHeadersOfWhole(), true);
        else if (_count == 0)
            _headers = fragment.CopyHeaders();
        if (fragment.IsLast)
            _length ??= fragment.Offset + fragment.Length;

        _pieces!.Add(fragment.Offset, fragment.Length, fragment.Captured, origin.Last, arrival: 0);
        (_end, _count) = (Math.Max(_end, fragment.Offset + fragment.Length), _count + origin.FragmentCount);
        _wireLength = uint.CreateSaturating((long)_wireLength + origin.WireLength);
        if (origin.Last != Flow.NoTime)
            (_first, _last) = (Math.Min(_first, origin.First), Math.Max(_last, origin.Last));
    }

    /// <summary>Whether a fragment only repeats a part of the result.</summary>
    public bool IsRepeatedBy(in Fragment fragment)
    {
        ReadOnlySpan<byte> payload = Result.GetValueOrDefault().Data.Span[_headers.Length..];
        int common = Math.Clamp(payload.Length - fragment.Offset, 0, fragment.Captured.Length);
        return fragment.Offset + fragment.Length <= _length && (common == 0 || payload.Slice(fragment.Offset, common).SequenceEqual(fragment.Captured[..common]));
    }

    /// <summary>Joins what there is, up to the first byte that is missing.</summary>
    public IPDatagram Join()
    {
        int length = _hasFirst ? _length ?? _end : 0, captured = 0;
        byte[] bytes = new byte[_headers.Length + Math.Min(length, _pieces!.Size)];
        _headers.CopyTo(bytes, 0);
        while (_pieces.Count > 0 && _pieces.First.Start == captured && captured < length)
        {
            byte[] piece = _pieces.Take().Data;
            int taken = Math.Min(piece.Length, length - captured);
            piece.AsSpan(0, taken).CopyTo(bytes.AsSpan(_headers.Length + captured));
            captured += taken;
        }

        if (_hasFirst)
            Fragment.SetLength(bytes.AsSpan(0, _headers.Length), _headers.Length + length);
        _pieces = null;
        Result = new()
        {
            Bytes = bytes,
            Captured = _headers.Length + captured,
            Length = _headers.Length + length,
            IsWhole = _hasFirst && captured == _length,
            FragmentCount = _count,
            WireLength = _wireLength,
            First = _last == Flow.NoTime ? Flow.NoTime : _first,
            Last = _last,
        };
        return Result.Value;
    }
}
