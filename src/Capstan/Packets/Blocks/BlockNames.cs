using Capstan.PcapNg;

namespace Capstan.Packets.Blocks;

internal static class BlockNames
{
    public static string Of(BlockType type) => (uint)type switch
    {
        0x0A0D_0D0A => "Section Header",
        1 => "Interface Description",
        2 => "Obsolete Packet",
        3 => "Simple Packet",
        4 => "Name Resolution",
        5 => "Interface Statistics",
        6 => "Enhanced Packet",
        7 => "IRIG Timestamp",
        8 => "ARINC 429",
        9 => "systemd Journal",
        10 => "Decryption Secrets",
        0x101 => "Hone Machine Info",
        0x102 => "Hone Connection Event",
        0x201 => "Sysdig Machine Info",
        0x202 or 0x207 or 0x209 or (>= 0x210 and <= 0x215) => "Sysdig Process List",
        0x203 or 0x218 => "Sysdig FD List",
        0x204 or 0x208 or 0x216 or 0x217 or 0x221 or 0x222 => "Sysdig Event",
        0x205 or 0x219 => "Sysdig Interface List",
        0x206 or 0x220 => "Sysdig User List",
        0xBAD or 0x4000_0BAD => "Custom",
        0x8000_0001 => "Darwin Process",
        >= 0x8000_0000 => "Local Use",
        _ => "Unknown",
    };
}
