namespace Capstan.Tests.Support;

/// <summary>Generates long captures in which all that passes from one printed line to the next changes on the way.</summary>
internal static class VariedCapture
{
    private static readonly RawCapture Raw = RawCapture.Little;

    /// <summary>It starts with packets that have no time. Wider addresses, interfaces and new names for one host come ever later.</summary>
    public static byte[] PcapNg(int seed, int packets)
    {
        var random = new Random(seed);
        List<byte[]> parts = [Raw.Start()];
        for (int index = 0, interfaces = 1; index < packets; index++)
        {
            if (index % 700 == 699)
                parts.Add(Raw.Interface(options: [.. Raw.Option(2, "=é" + new string('x', Math.Min(interfaces++, 40))), 0, 0, 0, 0]));
            if (index % 1100 == 1099)
                parts.Add(Raw.Block(4, [.. Raw.Option(1, [10, 0, 0, 1, .. System.Text.Encoding.ASCII.GetBytes($"host{index}"), 0]), 0, 0, 0, 0]));

            byte[] frame = Frame(random, 16 * index / packets);
            byte[]? options = random.Next(20) == 0 ? [.. Raw.Option(1, $"-\"{index}\"\n"), .. Raw.Option(2, Raw.U32(1)), 0, 0, 0, 0] : null;
            parts.Add(index < 150 || random.Next(30) == 0 ? Raw.Simple(frame) : Raw.Enhanced(TimeOf(index, random), frame, random.Next(interfaces), options));
        }

        return RandomCapture.Join(parts);
    }

    public static byte[] Pcap(int seed, int packets)
    {
        var random = new Random(seed);
        return RandomCapture.Join([Raw.Pcap(), .. Enumerable.Range(0, packets).Select(Record)]);

        byte[] Record(int index) => Raw.Record((uint)(1_700_000_000 + (index / 3)), (uint)random.Next(1_000_000), Frame(random, 16 * index / packets));
    }

    private static long TimeOf(int index, Random random) => index % 997 == 0 ? 1L << 60 : 1_700_000_000_000_000 + (index * 2_000_000L) + random.Next(5_000_000);

    private static byte[] Frame(Random random, int addressBytes)
    {
        byte[] udp = [(byte)random.Next(256), 1, 0, 53, 0, 12, 0, 0, .. Bytes(4)];
        byte[] v4 = [0x45, 0, 0, 32, 0, 0, 0, 0, 64, 17, 0, 0, 10, 0, 0, (byte)random.Next(4), .. Bytes(4), .. udp];
        byte[] v6 = [0x60, 0, 0, 0, 0, 12, 17, 64, .. Bytes(addressBytes), .. new byte[31 - addressBytes], 1, .. udp];
        return random.Next(10) switch
        {
            0 => Bytes(random.Next(1, 90)),
            1 => [.. Bytes(12), 0x86, 0xDD, .. v6],
            2 => [.. Bytes(12), 8, 0, 0x45, 0, 0, 52, 0, 0, 0, 0, 64, 4, 0, 0, .. Bytes(8), .. v4],
            _ => [.. Bytes(12), 8, 0, .. v4],
        };

        byte[] Bytes(int count)
        {
            byte[] bytes = new byte[count];
            random.NextBytes(bytes);
            return bytes;
        }
    }
}
