using System.Text;

namespace Capstan.Tests.Flows;

/// <summary>Many TCP connections at once, of very different lengths, with lost and repeated segments and every kind of end.</summary>
internal static class Chatter
{
    public const string RareText = "needle";

    public static PayloadPattern Rare => PayloadPattern.Contains(RareText);

    public static IEnumerable<byte[]> Packets(Random random, int flows)
    {
        List<Queue<byte[]>> open = [];
        for (int next = 1; next <= flows || open.Count > 0;)
        {
            if (next <= flows && open.Count < 20)
                open.Add(new(Connection(random, new(Client: next++))));
            Queue<byte[]> chosen = open[random.Next(open.Count)];
            yield return chosen.Dequeue();
            if (chosen.Count == 0)
                open.Remove(chosen);
        }
    }

    private static List<byte[]> Connection(Random random, Dialogue dialogue)
    {
        List<byte[]> packets = [.. dialogue.Handshake];
        long[] sent = [0, 0];
        for (int left = random.Next(40) == 0 ? 700 : random.Next(8); left > 0; left--)
        {
            (int side, byte[] data) = (random.Next(2), new byte[random.Next(1, 1400)]);
            random.NextBytes(data);
            if (random.Next(15) == 0)
                data = Encoding.ASCII.GetBytes(RareText);
            byte[] packet = dialogue.Send(side, sent[side], data, sent[side ^ 1], window: random.Next(20));
            packets.AddRange(Enumerable.Repeat(packet, random.Next(25) switch { 0 => 0, 1 => 2, _ => 1 }));
            sent[side] += data.Length;
        }

        return random.Next(3) switch
        {
            0 => packets,
            1 => [.. packets, dialogue.Send(0, sent[0], acknowledged: sent[1], flags: Dialogue.Reset | Dialogue.Ack)],
            _ => [.. packets, .. dialogue.Close(sent[0], sent[1])],
        };
    }
}
