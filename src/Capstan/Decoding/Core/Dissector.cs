using System.Runtime.CompilerServices;

namespace Capstan.Decoding;

/// <summary>Decodes one header, and returns the decoder for what follows it, or null if that is payload.</summary>
internal delegate Decoder? Decoder(ref Dissector packet);

/// <summary>What a program wants from a packet, noted while its headers are walked. An offset is -1 until its header is found.</summary>
internal struct Landmarks()
{
    public int Ethernet = -1, Wlan = -1, IP = -1, Transport = -1, VlanId = -1;

    /// <summary>Where the IP packet ends by its own length, which is past the captured bytes if it was cut.</summary>
    public int IPEnd;

    /// <summary>
    /// Where the header that <see cref="Protocol"/> names starts, which can be past the captured bytes. A later fragment has none.
    /// </summary>
    public int Upper = -1;

    /// <summary>Where an ARP or RARP packet starts.</summary>
    public int Arp = -1;
    public ushort SourcePort, DestinationPort;
    public byte Protocol;
    public bool HasPorts, IsFragment, IsReverseArp, IsWlanSwapped;

    /// <summary>Whether the walk met a tunnel. One in UDP is looked for only by a walk that enters tunnels.</summary>
    public bool IsTunnel;

    /// <summary>Where the nearest IP packet around this one starts that is a first fragment.</summary>
    public int EnclosingFragment = -1;
}

/// <summary>
/// A cursor over one packet, and all the plumbing that decoders share. A decoder reads its fields in order, and checks no lengths:
/// a read past the end stops the walk, gives 0 or nothing, and silences all later ones. Names are recorded only if a list is given.
/// </summary>
internal ref partial struct Dissector
{
    public const int MaxLayers = 256;

    public Landmarks Found = new();

    private readonly ReadOnlySpan<byte> _data;
    private FieldList? _fields;
    private int _position, _end;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Dissector(ReadOnlySpan<byte> data, uint originalLength, ByteOrder hostOrder, TunnelPorts? tunnels, FieldList? fields)
    {
        _data = data;
        _end = data.Length;
        Tunnels = tunnels;
        _fields = fields;
        OriginalLength = (int)Math.Min(int.MaxValue, Math.Max(originalLength, (uint)data.Length));
        HostOrder = hostOrder;
    }

    public readonly ReadOnlySpan<byte> Data => _data;

    public int OriginalLength { get; }

    /// <summary>The ports of the tunnels to enter; null to stay in the outer packet.</summary>
    public TunnelPorts? Tunnels { get; private set; }

    /// <summary>The byte order of the file, which some pseudo-headers follow.</summary>
    public ByteOrder HostOrder { get; }

    /// <summary>The byte order of the reads that follow.</summary>
    public ByteOrder Order { get; set; }

    public DecodeStatus Status { get; private set; }

    public string? Layer { get; private set; }

    /// <summary>Why the layer is malformed.</summary>
    public string? Problem { get; private set; }

    public readonly bool IsOk => Status == DecodeStatus.Complete;

    /// <summary>Whether names are being recorded. Work that only finds fields for display can be skipped if not.</summary>
    public readonly bool WantsFields => _fields is not null;

    public readonly int Position => _position;

    /// <summary>The bytes left; 0 once the walk has stopped, so a loop over them ends.</summary>
    public readonly int Remaining => _end - _position;

    public readonly ReadOnlySpan<byte> Rest => _data[_position.._end];

    /// <summary>The bytes left, with those that the capture cut off.</summary>
    public readonly int RemainingOnWire => (_end == _data.Length ? OriginalLength : _end) - _position;

    /// <summary>A copy for looking ahead. It records nothing, and enters no further tunnel.</summary>
    public readonly Dissector Trial()
    {
        Dissector trial = this;
        (trial._fields, trial.Tunnels) = (null, null);
        return trial;
    }

    /// <summary>Walks from a first decoder to the payload, or to where the packet is cut or wrong.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Run(Decoder? decoder)
    {
        FieldList? fields = _fields;
        fields?.Clear();
        for (int layers = 0; decoder is not null && IsOk; layers++)
            decoder = layers < MaxLayers ? decoder(ref this) : Malformed("too many nested headers");
        fields?.EndLayer(_position, dropsIfEmpty: !IsOk);
    }

    /// <summary>Starts a layer.</summary>
    /// <param name="name">Its name, in camel case like a field's.</param>
    /// <param name="summary">The fields for a one-line summary, separated by spaces. Fields named source and destination are always shown.</param>
    /// <param name="order">The byte order of its numbers.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Begin(string name, string? summary = null, ByteOrder order = ByteOrder.BigEndian)
    {
        if (!IsOk)
            return;
        (Layer, Order) = (name, order);
        _fields?.BeginLayer(name, summary, _position);
    }

    /// <summary>Stops the walk, because the header breaks its own rules.</summary>
    public Decoder? Malformed(string problem)
    {
        if (IsOk)
            (Status, Problem, _end, _fields) = (DecodeStatus.Malformed, problem, _position, null);
        return null;
    }

    /// <summary>Goes on to a packet inside this IP packet, if the caller wants that. Otherwise it is payload.</summary>
    public Decoder? Tunnel(Decoder? inner)
    {
        Found.IsTunnel = true;
        return Tunnels is null ? null : inner;
    }

    /// <summary>The next bytes; empty, and the end of the walk, if there are too few.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Take(long count)
    {
        if ((ulong)count > (ulong)Remaining)
        {
            RunOut(count);
            return default;
        }

        ReadOnlySpan<byte> bytes = _data.Slice(_position, (int)count);
        _position += (int)count;
        return bytes;
    }

    public void Skip(long count) => Take(count);

    /// <summary>Moves forward to a position. Being past it already means that a length in the header is too small.</summary>
    public void SkipTo(long position) => Take(position - _position);

    /// <summary>Ends the packet so many bytes from here, unless it ends sooner. What follows is padding.</summary>
    public void Limit(long length) => _end = _position + (int)Math.Clamp(length, 0, Remaining);

    /// <summary>A byte ahead; -1 if there is none.</summary>
    public readonly int Peek(int ahead = 0) => (uint)ahead < (uint)Remaining ? _data[_position + ahead] : -1;

    /// <summary>Reads a checksum or the like from the frame's end, and ends the packet before it. A cut packet has none, and gives null.</summary>
    public uint? Trailer(string name, int size)
    {
        if (Remaining < size || (_end == _data.Length && OriginalLength > _end))
            return null;

        _end -= size;
        uint value = (uint)ToNumber(_data.Slice(_end, size));
        NoteHex(name, value, 2 * size);
        return value;
    }

    private void RunOut(long count)
    {
        if (!IsOk)
            return;
        if (count < 0 || _end < _data.Length)
            Malformed("a length field is too small for what it must hold");
        else
            (Status, _end, _fields) = (DecodeStatus.Truncated, _position, null);
    }
}
