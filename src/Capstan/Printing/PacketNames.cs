using Capstan.Decoding;
using Capstan.Decoding.Names;
using Capstan.Flows;

namespace Capstan.Printing;

/// <summary>Finds the names of packets that come in order, also where a message began in an earlier packet. Unlike a flow, it does not reorder segments.</summary>
internal sealed class PacketNames
{
    private const int MaxHeld = 20 << 10, SlotBits = 10;

    /// <summary>Each waits in the place of the packet that would continue it, and a newer one displaces it.</summary>
    private readonly Waiting?[] _slots = new Waiting?[1 << SlotBits];

    /// <summary>Whether a packet has a payload of TCP or UDP.</summary>
    public static bool Concerns(in DecodedPacket packet) => packet.Found is { Transport: >= 0, Protocol: IPProtocols.Tcp or IPProtocols.Udp } && !packet.Payload.IsEmpty;

    /// <summary>The ports and the sequence number of a packet, or of the one that starts so many bytes later.</summary>
    public static ulong TagOf(in DecodedPacket packet, int later = 0) =>
        ((ulong)packet.SourcePort << 48) | ((ulong)packet.DestinationPort << 32) | (packet.TryGetTcp(out TcpHeader tcp) ? tcp.Sequence + (uint)later : 0);

    public bool Awaits(ulong tag) => SlotOf(tag)?.Tag == tag;

    public FoundNames? Find(in DecodedPacket packet)
    {
        if (!Concerns(packet))
            return null;

        ulong tag = TagOf(packet);
        bool isTcp = packet.Found.Protocol == IPProtocols.Tcp;
        NameScanner? scanner = null;
        ref Waiting? slot = ref SlotOf(tag);
        if (slot?.Tag == tag && slot.Key == ConversationKey.Of(packet, out bool isReversed) && slot.IsReversed == isReversed)
            (scanner, slot) = (slot.Scanner, null);
        else if (!NameScanner.MayStart(isTcp, packet.SourcePort, packet.DestinationPort, packet.Payload))
            return null;

        FoundNames? found = null;
        NameScanner.Scan(ref scanner, isTcp, packet.SourcePort, packet.DestinationPort, packet.Payload, ref found);
        if (scanner is { HeldBytes: <= MaxHeld })
        {
            tag = TagOf(packet, packet.Payload.Length);
            SlotOf(tag) = new(tag, ConversationKey.Of(packet, out isReversed), isReversed, scanner);
        }

        return found;
    }

    /// <summary>The hash has no secret, so that each run prints the same.</summary>
    private ref Waiting? SlotOf(ulong tag) => ref _slots[(tag * 0x9E37_79B9_7F4A_7C15) >> (64 - SlotBits)];

    private sealed record Waiting(ulong Tag, ConversationKey Key, bool IsReversed, NameScanner Scanner);
}
