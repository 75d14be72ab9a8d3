using System.Text;
using Capstan.Filtering.Graphs;
using Capstan.Filtering.Syntax;

namespace Capstan.Filtering.Lowering;

internal sealed partial class Lowerer
{
    private Condition LowerKeyword(KeywordTest test)
    {
        uint number = test.Number.GetValueOrDefault();
        return test.Keyword switch
        {
            "vlan" => Shift(_frame.EnterVlan(test.Number)),
            "mpls" => Shift(_frame.EnterMpls(test.Number)),
            "pppoes" => EnterPppoe(Tunnels.EnterPppoe(Carrier.Frame, test.Number)),
            "geneve" => Enter(Tunnels.EnterGeneve(Carrier, test.Number)),
            "vxlan" => Enter(Tunnels.EnterVxlan(Carrier, test.Number)),
            "pppoed" => Network.Frame.Carries(0x8863),
            "llc" => Network.Frame.HasLlc() & (Network.Frame.Payload.Byte(2) & (number >> 8)).Is(number & 0xFF),
            "broadcast" or "multicast" => LowerCast(test.Text, isBroadcast: test.Keyword == "broadcast"),
            "inbound" or "outbound" => LowerDirection(isInbound: test.Keyword == "inbound"),
            "ifindex" => HeaderOf(LinkType.LinuxSll2, "interface index").Word(4).Is(number),
            "wlan" => LowerFrameControl(number >> 16, number & 0xFFFF),
            "action" => Pflog().Byte(2).Is(number),
            "reason" => Pflog().Byte(3).Is(number),
            "on" => (Pflog() + 4).StartsWith(Encoding.ASCII.GetBytes(test.Text ?? "")),
            "rset" => (Pflog() + 20).StartsWith(Encoding.ASCII.GetBytes(test.Text ?? "")),
            "rnr" => Pflog().Word(36).Is(number),
            "srnr" => Pflog().Word(40).Is(number),
            "lane" => Enter((LowerAtm(test), AtmTests.EnterLane(_start))),
            _ when test.Keyword is "vpi" or "vci" || Keywords.AtmTests.Contains(test.Keyword) => LowerAtm(test),
            _ => MtpTests.Lower(_start + (Outermost.Layer.Mtp2 ?? throw Outermost.Lacks("MTP2 header")), test.Keyword, test.Text ?? "=", number),
        };
    }

    private Condition Shift((Condition Test, Frame Inside) tag)
    {
        _frame = tag.Inside;
        return tag.Test;
    }

    private Condition Enter((Condition Test, Frame Inside) tunnel)
    {
        Lazy<NetworkLayer> inside = SeeThrough(tunnel.Inside);
        _deep = (_sight is { IsInnermost: true } ? _deep.Tested : inside, inside);
        return Shift(tunnel);
    }

    /// <summary>The decoders have passed PPPoE already, in any framing.</summary>
    private Condition EnterPppoe((Condition Test, Frame Inside) session) => IsLocated && Carrier is not ExtendedNetworkLayer ? Shift(session) : Enter(session);

    private Offset HeaderOf(LinkType linkType, string what) => _target.LinkType == linkType ? _start : throw Outermost.Lacks(what);

    private Offset Pflog() => HeaderOf(LinkType.Pflog, "pf log header");

    private Condition LowerAtm(KeywordTest test) => AtmTests.Lower(HeaderOf(LinkType.Sunatm, "SunATM header"), test.Keyword, test.Text ?? "=", test.Number.GetValueOrDefault());

    private Condition LowerFrameControl(uint mask, uint value)
    {
        if (!_frame.Layer.Features.HasFlag(LinkFeatures.Wlan))
            throw _frame.Lacks("802.11 header");
        return _frame.HasHeader & (mask > 0xFF ? (_frame.Header.Byte() & (mask >> 8)).Is(value >> 8) : (_frame.Header.Byte(1) & mask).Is(value));
    }

    private Condition LowerCast(string? protocol, bool isBroadcast)
    {
        if (protocol == "link")
            return EndpointTests.LinkCast(_frame, isBroadcast);
        if (protocol == "ip6")
            return Network.IsIPv6 & Network.Start.Byte(24).Is(0xFF);

        uint hostBits = ~_target.Netmask;
        return Network.IsIPv4 & (isBroadcast ? (Network.Start.Word(16) & hostBits).IsAny(0, hostBits) : Network.Start.Byte(16).Compare(">=", 224));
    }

    private Condition LowerDirection(bool isInbound)
    {
        DirectionField field = Outermost.Layer.Direction ?? throw Outermost.Lacks("field that says whether a packet was sent or received");
        Value value = _start.Load(field.Offset, field.Size) & field.Mask;
        (uint? wanted, uint? other) = isInbound ? (field.Inbound, field.Outbound) : (field.Outbound, field.Inbound);
        return wanted is { } code ? value.Is(code) : !value.Is(other.GetValueOrDefault());
    }
}
