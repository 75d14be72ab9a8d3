using Capstan.Tests.Flows;
using static Capstan.Tests.Flows.Dialogue;

namespace Capstan.Fuzz.Targets;

/// <summary>The input is raw IP packets. They are followed with the usual bounds, and with bounds that a few packets meet.</summary>
internal sealed class ReassemblyTarget : FuzzTarget
{
    public override IEnumerable<byte[]> Seeds()
    {
        Dialogue talk = new(ClientInitial: uint.MaxValue - 2), again = new(ClientInitial: 9), other = new(Client: 2);
        byte[] message = Udp(5000, 53, new byte[24]), inner = IPv4(1, 2, 17, message[..16], place: 0x2000);
        yield return Parts.Join([.. talk.Handshake, talk.Send(0, 4, "efg"u8), talk.Send(0, 0, "abcde"u8), talk.Send(1, 2, "12"u8, 7), .. talk.Close(7, 4), .. again.Handshake]);
        yield return Parts.Join(talk.Send(1, 9, "xyz"u8)[..^1], other.Handshake[0], other.Send(1, 0, flags: Reset), IPv4(1, 2, 1, [8, 0, 0, 0, 0, 0, 0, 0]), talk.Handshake[1]);
        yield return Parts.Join(IPv4(1, 2, 17, message[16..], place: 2), inner, inner, IPv4(8, 9, 4, inner[..24], place: 0x2000), IPv4(8, 9, 4, inner[24..], place: 3));
        yield return Parts.Join(Version6(message[16..], place: 16), Version6(message[..16], place: 1));

        static byte[] Version6(byte[] part, byte place) => [0x60, 0, 0, 0, 0, (byte)(8 + part.Length), 44, 64, .. new byte[31], 1, 17, 0, 0, place, 0, 0, 0, 7, .. part];
    }

    public override IEnumerable<byte[]> Words() => [Parts.Mark.ToArray()];

    protected override void Run(byte[] input)
    {
        byte[] file = FileOf(Parts.Split(input).Where(static packet => packet.Length >= 4), secondsApart: input.Length % 2 == 0 ? 0.001 : 20);
        Assert.True(new Followed(file).Tracker.Discards is { Flows: 0, Holes: 0, Datagrams: 0 });
        _ = new Followed(file, new() { Inner = true, MaxFlows = 2, MaxHeldBytes = 300, MaxHeldBytesPerFlow = 200, IdleTime = TimeSpan.FromSeconds(50) });

        using CaptureReader reader = Captures.Open(file);
        foreach (IPDatagram datagram in reader.ReadDatagrams())
            Assert.InRange(datagram.Decode().Payload.Length, 0, input.Length);
    }
}
