using System.Net;
using Capstan.Decoding;
using Capstan.Tests.Limits;

namespace Capstan.Tests.Building;

public sealed class PacketBuilderTests
{
    private static readonly byte[] Mac = [2, 0, 0, 0, 0, 1], OtherMac = [2, 0, 0, 0, 0, 2], A = [192, 0, 2, 1], B = [192, 0, 2, 2];
    private static readonly IPAddress A4 = new(A), B4 = new(B), A6 = IPAddress.Parse("2001:db8::1"), B6 = IPAddress.Parse("2001:db8::2");

    private delegate void Steps(PacketBuilder builder);

    [Fact]
    public void BuildingAllocatesNothing()
    {
        static int BuildEach(Span<byte> buffer) =>
            new PacketBuilder(buffer).Ethernet(Mac, OtherMac).Vlan(1).Vlan(2).Arp(ArpOperation.Reply, Mac, A4, OtherMac, B4).Build().Length
            + new PacketBuilder(buffer).IPv4(A4, B4).IPv4Option(148, A.AsSpan(0, 2)).Udp(1, 2).Bytes(A).IPv6(A6, B6).Echo(1, 2).Build("ping"u8).Length
            + new PacketBuilder(buffer).IPv4(A, B).Tcp(1, 2, TcpControlBits.Syn).MaximumSegmentSize(1).WindowScale(2).SackPermitted()
                .Timestamps(3, 4).Sack((uint)buffer.Length, 6).BuildInPlace(9).Length;

        byte[] buffer = new byte[200];
        int length = BuildEach(buffer);
        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int round = 0; round < 100; round++)
            length += BuildEach(buffer);
        Assert.Equal((0, 101 * (50 + 88 + 81)), (GC.GetAllocatedBytesForCurrentThread() - before, length));
    }

    [Fact]
    public void TheBytesDependNeitherOnTheBufferNorOnHowTheyAreGiven()
    {
        byte[] clean = new byte[100], dirty = new byte[100];
        Array.Fill(dirty, (byte)0xA5);
        PacketBuilder first = new PacketBuilder(clean).Ethernet(Mac, OtherMac).IPv4(A, B).IPv4Option(1).Tcp(1, 2, TcpControlBits.Ack).WindowScale(3);
        "abc"u8.CopyTo(dirty.AsSpan(first.HeaderLength));
        PacketBuilder second = new PacketBuilder(dirty).Ethernet(Mac, OtherMac).IPv4(A4, B4).IPv4Option(1).Tcp(1, 2, TcpControlBits.Ack).WindowScale(3);

        first.Build("an earlier payload"u8);
        Assert.Equal(first.Build("abc"u8), second.BuildInPlace(3));
        Assert.False(second.PayloadSpace[3..].ContainsAnyExcept((byte)0xA5));
    }

    [Fact]
    public void WhatIsGivenAsBytesIsNotChanged()
    {
        byte[] datagram = [0, 1, 0, 2, 0, 99, 0xAB, 0xCD];
        Assert.Equal(datagram, new PacketBuilder(new byte[28]).IPv4(A, B).Protocol(17).Build(datagram)[20..].ToArray());
        Assert.Equal([.. OtherMac, .. Mac, 0x88, 0xB5, 7], new PacketBuilder(new byte[15]).Ethernet(Mac, OtherMac).EtherType(0x88B5).Build([7]).ToArray());
    }

    [Fact]
    public void EveryBufferThatIsTooShortIsRefused()
    {
        static void Build(PacketBuilder builder) =>
            builder.Ethernet(Mac, OtherMac).Vlan(1).IPv4(A, B).IPv4Option(1).IPv6(A6, B6).Tcp(1, 2, TcpControlBits.Syn).Timestamps(1, 2).Build("abc"u8);

        for (int length = 0; length < 117; length++)
            Refused<ArgumentException>($"and the buffer has {length}.", Build, length);
        Build(new(new byte[117]));
    }

    [Fact]
    public void AWrongOrderIsRefused()
    {
        Refused<InvalidOperationException>("Udp cannot come first", builder => builder.Udp(1, 2));
        Refused<InvalidOperationException>("The payload cannot come first", builder => builder.Build());
        Refused<InvalidOperationException>("Tcp cannot follow Ethernet", builder => builder.Ethernet(Mac, Mac).Tcp(1, 2, 0));
        Refused<InvalidOperationException>("The payload cannot follow Ethernet", builder => builder.Ethernet(Mac, Mac).Build());
        Refused<InvalidOperationException>("Ethernet cannot follow Ethernet", builder => builder.Ethernet(Mac, Mac).Ethernet(Mac, Mac));
        Refused<InvalidOperationException>("Vlan cannot follow IPv4", builder => builder.IPv4(A, B).Vlan(1));
        Refused<InvalidOperationException>("The payload cannot follow IPv4", builder => builder.IPv4(A, B).Build(A));
        Refused<InvalidOperationException>("Icmp cannot follow IPv6", builder => builder.IPv6(A6, B6).Icmp(8));
        Refused<InvalidOperationException>("IcmpV6 cannot follow IPv4", builder => builder.IPv4(A, B).IcmpV6(128));
        Refused<InvalidOperationException>("Udp cannot follow Udp", builder => builder.IPv4(A, B).Udp(1, 2).Udp(1, 2));
        Refused<InvalidOperationException>("A TCP option cannot follow Udp", builder => builder.IPv4(A, B).Udp(1, 2).SackPermitted());
        Refused<InvalidOperationException>("IPv4Option cannot follow Tcp", builder => builder.IPv4(A, B).Tcp(1, 2, 0).IPv4Option(1));
    }

    [Fact]
    public void WrongValuesAreRefused()
    {
        Refused<ArgumentException>("given an IPv6 address of 16 bytes. (Parameter 'destination')", builder => builder.IPv4(A4, B6));
        Refused<ArgumentException>("given an IPv4 address of 4 bytes. (Parameter 'source')", builder => builder.IPv6(A4, B6));
        Refused<ArgumentException>("needs a MAC address", builder => builder.Ethernet(Mac, A));
        Refused<ArgumentException>("targetAddress", builder => builder.Ethernet(Mac, Mac).Arp(ArpOperation.Request, Mac, A4, Mac, B6));
        Refused<ArgumentNullException>("destination", builder => builder.IPv4(A4, null!));
        Refused<ArgumentOutOfRangeException>("4095", builder => builder.Ethernet(Mac, Mac).Vlan(4096));
        Refused<ArgumentOutOfRangeException>("label", builder => builder.IPv6(A6, B6).FlowLabel(1 << 20));
        Refused<ArgumentOutOfRangeException>("payloadLength", builder => builder.IPv4(A, B).Udp(1, 2).BuildInPlace(-1));
        Refused<ArgumentException>("edges", builder => builder.IPv4(A, B).Tcp(1, 2, 0).Sack(1, 2, 3));
        Refused<ArgumentException>("single byte", builder => builder.IPv4(A, B).IPv4Option(1, A));
        Refused<ArgumentException>("41 bytes", builder => builder.IPv4(A, B).IPv4Option(7, new byte[38]).IPv4Option(1));
        Refused<ArgumentException>("44 bytes", builder => builder.IPv4(A, B).Tcp(1, 2, 0).Timestamps(1, 2).Sack(1, 2, 3, 4, 5, 6, 7, 8));
    }

    [Fact]
    public void APayloadCanBeAsLongAsIPAllows()
    {
        byte[] buffer = new byte[70_000];
        Assert.Equal(14 + 65_535, new PacketBuilder(buffer).Ethernet(Mac, Mac).IPv4(A, B).Udp(1, 2).BuildInPlace(65_507).Length);
        Assert.Equal(40 + 65_535, new PacketBuilder(buffer).IPv6(A6, B6).Udp(1, 2).BuildInPlace(65_527).Length);
        Refused<ArgumentException>("too long for IP", builder => builder.Ethernet(Mac, Mac).IPv4(A, B).Udp(1, 2).BuildInPlace(65_508), 70_000);
        Refused<ArgumentException>("too long for IP", builder => builder.IPv6(A6, B6).Udp(1, 2).Build(new byte[65_528]), 70_000);
        Refused<ArgumentException>("too long for IP", builder => builder.IPv4(A, B).Udp(1, 2).BuildInPlace(int.MaxValue));
    }

    [Fact]
    [Limit("IP headers in a built packet")]
    public void NestingHasALimit()
    {
        long most = new LimitAttribute("IP headers in a built packet").Value;
        var builder = new PacketBuilder(new byte[500]);
        for (int count = 0; count < most; count++)
            builder.IPv4(A, B);
        var packet = new PacketView(new CaptureInterface(LinkType.Raw), default, builder.Udp(1, 2).Build());
        Assert.Equal(ChecksumStatus.Good, packet.Decode(innermost: true).VerifyTransportChecksum());
        Refused<InvalidOperationException>($"at most {most} IP headers", deeper =>
        {
            for (int count = 0; count <= most; count++)
                deeper.IPv4(A, B);
        });
    }

    private static void Refused<T>(string words, Steps steps, int length = 500)
        where T : Exception => Assert.Contains(words, Assert.Throws<T>(() => steps(new(new byte[length]))).Message, StringComparison.Ordinal);
}
