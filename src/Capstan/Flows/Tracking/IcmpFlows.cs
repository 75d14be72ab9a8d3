namespace Capstan.Flows.Tracking;

/// <summary>ICMP has no ports. As in the Community ID, a request and its reply use their types as ports, and any other message its type and code.</summary>
internal static class IcmpFlows
{
    private const byte Icmp = 1, IcmpV6 = 58;

    public static bool IsIcmp(in ConversationKey key) => key.Protocol is Icmp or IcmpV6;

    /// <summary>Gives the key of two addresses the ports of a message.</summary>
    public static ConversationKey WithMessage(in ConversationKey key, byte type, byte code, ref bool isReversed)
    {
        int partner = PartnerOf(key.Protocol, type);
        ConversationKey ends = key;
        if (partner < 0)
        {
            // It has no way back, so its sender comes first.
            ends = isReversed ? new(key.SecondHigh, key.SecondLow, key.FirstHigh, key.FirstLow, key.Rest) : key;
            isReversed = false;
        }
        else if (key.First == key.Second)
        {
            isReversed = type > partner;
        }

        (uint own, uint other) = (type, partner < 0 ? code : (uint)partner);
        return ends with { Rest = key.Rest | (1ul << 48) | (isReversed ? other | (own << 16) : own | (other << 16)) };
    }

    private static int PartnerOf(byte protocol, byte type) => (protocol, type) switch
    {
        (Icmp, 0) => 8,
        (Icmp, 8) => 0,
        (Icmp, 9 or 13 or 15 or 17) or (IcmpV6, 128 or 130 or 133 or 135 or 139 or 144) => type + 1,
        (Icmp, 10 or 14 or 16 or 18) or (IcmpV6, 129 or 131 or 134 or 136 or 140 or 145) => type - 1,
        _ => -1,
    };
}
