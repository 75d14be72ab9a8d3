using System.Net;
using Capstan.Decoding;

namespace Capstan.Tests.Decoding;

/// <summary>Reads every member of the typed views.</summary>
internal static class HeaderViews
{
    /// <summary>The values under TShark's names and in its forms. A name without a dot has no counterpart there.</summary>
    public static Dictionary<string, string> Read(DecodedPacket packet)
    {
        Dictionary<string, string> found = [];
        void Add(string name, object? value)
        {
            if ($"{value}" is { Length: > 0 } text)
                found[name] = text;
        }

        if (packet.TryGetArp(out ArpHeader arp))
        {
            Add("arp.opcode", (int)arp.Operation);
            Add("arp.hw.type", arp.HardwareType);
            Add(arp.HardwareType == 1 && arp.SenderHardware.Length == 6 ? "arp.src.hw_mac" : "sender", Mac(arp.SenderHardware));
            Add(arp.HardwareType == 1 && arp.TargetHardware.Length == 6 ? "arp.dst.hw_mac" : "target", Mac(arp.TargetHardware));
            Add("arp.src.proto_ipv4", arp.SenderAddress.Length == 4 && arp.ProtocolType == 0x0800 ? new IPAddress(arp.SenderAddress) : null);
            Add("arp.dst.proto_ipv4", arp.TargetAddress.Length == 4 && arp.ProtocolType == 0x0800 ? new IPAddress(arp.TargetAddress) : null);
        }

        if (packet.TryGetIcmp(out IcmpHeader icmp))
        {
            Add("icmp.type", icmp.Type);
            Add("icmp.code", icmp.Code);
            Add("icmp.checksum", $"0x{icmp.Checksum:x4}");
            Add("icmp.ident", icmp.Identifier);
            Add("icmp.seq", icmp.Sequence);
            Add("icmp.mtu", icmp.Mtu);
            Add("lengths", $"{icmp.Body.Length} {icmp.Quoted.Length}");
        }

        if (packet.TryGetIcmpV6(out IcmpV6Header six))
        {
            Add("icmpv6.type", six.Type);
            Add("icmpv6.code", six.Code);
            Add("icmpv6.checksum", $"0x{six.Checksum:x4}");
            Add("icmpv6.echo.identifier", six.Identifier is { } identifier ? $"0x{identifier:x4}" : null);
            Add("icmpv6.echo.sequence_number", six.Sequence);
            Add("icmpv6.mtu", six.Mtu);
            Add($"icmpv6.nd.{(six.Type == 135 ? "ns" : six.Type == 136 ? "na" : "rd")}.target_address", six.Target.IsEmpty ? null : new IPAddress(six.Target));
            Add("lengths", $"{six.Body.Length} {six.Quoted.Length}");
        }

        if (packet.TryGetWlan(out WlanHeader wlan))
        {
            Add("wlan.fc.type", (int)wlan.Type);
            Add("wlan.fc.subtype", wlan.Subtype);
            Add("wlan.ra", Mac(wlan.Receiver));
            Add("wlan.ta", Mac(wlan.Transmitter));
            Add("wlan.sa", Mac(wlan.Source));
            Add("wlan.da", Mac(wlan.Destination));
            Add("wlan.bssid", Mac(wlan.Bssid));
            Add("wlan.ssid", !wlan.TryGetSsid(out ReadOnlySpan<byte> ssid) ? null : ssid.IsEmpty ? "<MISSING>" : Convert.ToHexStringLower(ssid));
        }

        if (packet.TryGetTcp(out TcpHeader tcp))
        {
            Add("tcp.options.mss_val", tcp.MaximumSegmentSize);
            Add("tcp.options.wscale.shift", tcp.WindowScale);
            Add("tcp.options.timestamp.tsval", tcp.TryGetTimestamps(out uint value, out uint echo) ? value : null);
            Add("tcp.options.timestamp.tsecr", tcp.TryGetTimestamps(out _, out _) ? echo : null);
            foreach (TcpOption option in tcp.EnumerateOptions())
                Add("options", $"{found.GetValueOrDefault("options")}{option.Kind}:{Convert.ToHexString(option.Data)} ");
        }

        return found;
    }

    private static string Mac(ReadOnlySpan<byte> address) => BitConverter.ToString(address.ToArray()).Replace('-', ':').ToLowerInvariant();
}
