namespace Capstan.Decoding;

/// <summary>The four families of 802.11 frames.</summary>
public enum WlanFrameType
{
    /// <summary>Beacons, probes, and joining or leaving a network.</summary>
    Management = 0,

    /// <summary>Acknowledgments, and turns on the air.</summary>
    Control = 1,

    /// <summary>Frames that carry packets, and their empty forms.</summary>
    Data = 2,

    /// <summary>The beacons of 60 GHz and sub-1 GHz networks.</summary>
    Extension = 3,
}

/// <summary>An 802.11 header, borrowed from its frame. An address has six bytes, or none if the frame lacks that role or is cut before it.</summary>
public readonly ref struct WlanHeader
{
    /// <summary>That of an acknowledgment.</summary>
    internal const int ShortestLength = 10;

    private const int First = 4, Second = 10, Third = 16, Fourth = 24, Absent = -1;
    private const int Wrapper = 7, PowerSavePoll = 10, ClearToSend = 12, Acknowledgment = 13;

    private readonly ReadOnlySpan<byte> _bytes, _payload;
    private readonly byte _kind, _flags;

    /// <param name="bytes">The frame, from its header on.</param>
    /// <param name="isSwapped">Whether its first two bytes have changed places.</param>
    /// <param name="payload">What follows the packet's last header. In a management frame that is the body, without a check sequence.</param>
    internal WlanHeader(ReadOnlySpan<byte> bytes, bool isSwapped, ReadOnlySpan<byte> payload)
    {
        _bytes = bytes;
        _payload = payload;
        (_kind, _flags) = isSwapped ? (bytes[1], bytes[0]) : (bytes[0], bytes[1]);
    }

    /// <summary>Its family.</summary>
    public WlanFrameType Type => (WlanFrameType)((_kind >> 2) & 3);

    /// <summary>Its kind within the family, 0 to 15. Among management frames, 0 is an association request, 4 a probe request and 8 a beacon.</summary>
    public int Subtype => _kind >> 4;

    /// <summary>Whether it goes to the distribution system, as from a station to its access point.</summary>
    public bool ToDs => (_flags & 0x01) != 0;

    /// <summary>Whether it comes from the distribution system.</summary>
    public bool FromDs => (_flags & 0x02) != 0;

    /// <summary>Whether it was sent before.</summary>
    public bool IsRetry => (_flags & 0x08) != 0;

    /// <summary>Whether its body is encrypted.</summary>
    public bool IsProtected => (_flags & 0x40) != 0;

    /// <summary>The radio that is to receive it.</summary>
    public ReadOnlySpan<byte> Receiver => Address(Type == WlanFrameType.Extension ? Absent : First);

    /// <summary>The radio that sent it.</summary>
    public ReadOnlySpan<byte> Transmitter => Address(Type switch
    {
        WlanFrameType.Management or WlanFrameType.Data => Second,
        WlanFrameType.Control => ControlTransmitter,
        _ => Absent,
    });

    /// <summary>Where its content came from. An aggregate that was relayed has this only in its subframes.</summary>
    public ReadOnlySpan<byte> Source => Address(Type switch
    {
        WlanFrameType.Management => Second,
        WlanFrameType.Data => !FromDs ? Second : IsAggregate ? Absent : ToDs ? Fourth : Third,
        WlanFrameType.Extension when Subtype != 0 => First,
        _ => Absent,
    });

    /// <summary>Where its content is going. An aggregate that will be relayed has this only in its subframes.</summary>
    public ReadOnlySpan<byte> Destination => Address(Type switch
    {
        WlanFrameType.Management => First,
        WlanFrameType.Data => !ToDs ? First : IsAggregate ? Absent : Third,
        _ => Absent,
    });

    /// <summary>The address of the network, which is usually that of its access point.</summary>
    public ReadOnlySpan<byte> Bssid => Address(Type switch
    {
        WlanFrameType.Management => Third,
        WlanFrameType.Data => ToDs ? (FromDs ? Absent : First) : FromDs ? Second : Third,
        WlanFrameType.Control => Subtype == PowerSavePoll ? First : CarriedSubtype > Acknowledgment ? ControlTransmitter : Absent,
        _ => Subtype == 0 ? First : Absent,
    });

    internal int Version => _kind & 3;

    private int CarriedSubtype => Subtype == Wrapper ? Peek(Second) >> 4 : Subtype;

    private int ControlTransmitter => CarriedSubtype is <= 1 or ClearToSend or Acknowledgment ? Absent : Subtype == Wrapper ? Third : Second;

    /// <summary>QoS data with a body, whose QoS field has the A-MSDU bit.</summary>
    private bool IsAggregate => (Subtype & 0xC) == 0x8 && Peek(ToDs && FromDs ? Fourth + 6 : Fourth) >= 0x80;

    /// <summary>Gets the network's name from a beacon, a probe request or response, or an association or reassociation request.</summary>
    /// <param name="ssid">Any bytes, though mostly UTF-8. It is empty in a probe for any network, and empty or zeros for a hidden one.</param>
    /// <returns>Whether the frame has a name, and it was captured whole.</returns>
    public bool TryGetSsid(out ReadOnlySpan<byte> ssid)
    {
        // Fixed fields come before the elements.
        int start = Subtype switch { 0 => 4, 2 => 10, 4 => 0, 5 or 8 => 12, _ => Absent };
        bool isLaterFragment = (Peek(Third + 6) & 0x0F) != 0;
        ssid = default;
        if (Type != WlanFrameType.Management || start == Absent || IsProtected || isLaterFragment)
            return false;

        for (; start + 2 <= _payload.Length && start + 2 + _payload[start + 1] <= _payload.Length; start += 2 + _payload[start + 1])
        {
            if (_payload[start] != 0)
                continue;
            ssid = _payload.Slice(start + 2, _payload[start + 1]);
            return true;
        }

        return false;
    }

    private int Peek(int offset) => offset < _bytes.Length ? _bytes[offset] : 0;

    private ReadOnlySpan<byte> Address(int offset) => offset != Absent && offset + 6 <= _bytes.Length ? _bytes.Slice(offset, 6) : default;
}
