using Capstan.Decoding;
using static Capstan.Tests.Decoding.TestPacket;

namespace Capstan.Tests.Decoding;

/// <summary>Fields whose meaning depends on another field.</summary>
public sealed class FieldMeaningTests
{
    [SkippableFact]
    public void AtmArpHasItsOwnLayout() =>
        new TestPacket(LinkType.Sunatm, "02000020 aaaa03 000000 0806 0013 0800 14 00 0001 04 00 00 04 404142434445464748494a4b4c4d4e4f50515253 0a000001 0a000002")
            .HasLayers("sunAtm llc snap arp").AgreesWithTshark("arp.senderAddress=arp.src.proto_ipv4; arp.targetAddress=arp.dst.proto_ipv4");

    [Theory]
    [InlineData(2, 1, "input")]
    [InlineData(3, 1, "out")]
    [InlineData(5, 0, "ingress")]
    [InlineData(5, 1, "egress")]
    [InlineData(7, 5, "brouting")]
    [InlineData(1, 5, "ingress")]
    public void EachNetfilterFamilyNamesItsHooks(int family, int hook, string name) =>
        new TestPacket(LinkType.Nflog, $"{family:x2} 00 0000 0800 0100 0800 {hook:x2} 00").Has($"nflog.hook:label={name}");

    [Theory]
    [InlineData("0a", "8120", 7, "AUX_SYNC_IND")]
    [InlineData("0a", "8100", 7, "AUX_ADV_IND")]
    [InlineData("0a", "8100", 3, "AUX_SCAN_REQ")]
    [InlineData("0a", "0100", 5, "AUX_CONNECT_REQ")]
    [InlineData("0c", "0100", 7, "ADV_EXT_IND")]
    [InlineData("27", "0100", 3, "SCAN_REQ")]
    public void SecondaryAdvertisingHasItsOwnNames(string channel, string flags, int type, string name) =>
        new TestPacket(LinkType.BluetoothLeLlWithPhdr, $"{channel} 000000 00000000 {flags} d6be898e {type:x2} 0c {Macs} 000000").Has($"bluetoothLe.type:label={name}");

    [Theory]
    [InlineData("0000", "bandwidth=; radiotap.vht.groupId=; radiotap.vht.stbc=")]
    [InlineData("c100", "bandwidth:label=20 MHz; radiotap.vht.groupId=0; radiotap.vht.stbc=false; radiotap.vht.beamformed=")]
    public void RadiotapLeavesOutWhatIsMarkedUnknown(string known, string fields) =>
        new TestPacket(LinkType.Ieee80211Radiotap, $"0000 1400 00002000 {known} 0000 00000000 00000000 d400 0000 020000000001").Has($"radiotap.vht.{fields}");

    [Fact]
    public void APppoeSessionIsNamedOnce()
    {
        var fields = new FieldList();
        ((PacketView)new TestPacket(LinkType.PppEther, $"1100 0009 0020 0021 {Udp4}").Packet).ListFields(fields);
        Assert.Equal("session", fields.Fields[0].Text);
    }
}
