using System.Runtime.CompilerServices;
using Capstan.PcapNg;

namespace Capstan.Decoding;

/// <summary>The frame check sequence that only the file can tell from payload, by its interface's FCS length or its packet's flags.</summary>
internal static class StatedCheckSequence
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int LengthOf(PacketView packet) => CanEnd(packet.Interface.LinkType) ? LengthOf(packet.Interface, packet.OptionBytes) : 0;

    /// <summary>Ends the packet before it. The snap length can have cut off some or all of it already.</summary>
    public static void Remove(ref ReadOnlySpan<byte> data, ref uint originalLength, int length)
    {
        uint whole = Math.Max(originalLength, (uint)data.Length);
        originalLength = whole - Math.Min(whole, (uint)length);
        data = data[..(int)Math.Min(originalLength, (uint)data.Length)];
    }

    /// <summary>The link types that can have one. Others settle it themselves, and on Ethernet it follows padding that no file states.</summary>
    private static bool CanEnd(LinkType linkType) => linkType is LinkType.Lapd or LinkType.LinuxLapd or LinkType.LapbWithDir
        or LinkType.Ppp or LinkType.PppHdlc or LinkType.PppWithDir or LinkType.CHdlc or LinkType.CHdlcWithDir or LinkType.Hdlc
        or LinkType.Frelay or LinkType.FrelayWithDir or LinkType.Mfr or LinkType.Mtp2 or LinkType.Mtp2WithPhdr
        or LinkType.Ieee80211 or LinkType.Ieee8025 or LinkType.Fddi;

    public static int LengthOf(CaptureInterface source, ReadOnlySpan<byte> options)
    {
        var walker = new OptionWalker(options, source.ByteOrder);
        while (walker.MoveNext())
        {
            if (walker.Code == PacketOptions.Flags.Code && walker.Value.Length == sizeof(uint)
                && new PacketStatus(source.ByteOrder.ReadUInt32(walker.Value)).FcsLength is > 0 and int length)
            {
                return length;
            }
        }

        return source.FcsLength ?? 0;
    }
}
