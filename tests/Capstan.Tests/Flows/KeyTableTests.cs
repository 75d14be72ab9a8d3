using Capstan.Flows;
using Capstan.Tests.Filtering;

namespace Capstan.Tests.Flows;

public sealed class KeyTableTests
{
    private static readonly CaptureInterface Lan = new(LinkType.Ethernet);

    public static TheoryData<string> Patterns { get; } = ["addresses", "ports", "top bits", "equal halves", "both ends"];

    /// <summary>The narrow masks make nearly all hashes collide, in the slot or in the bits beside it.</summary>
    [Theory]
    [InlineData(uint.MaxValue)]
    [InlineData(0x0000_00FFu)]
    [InlineData(0xFF00_0003u)]
    public void ItAgreesWithAListThroughGrowthAndRemoval(uint hashMask)
    {
        var random = new Random(1);
        var table = new KeyTable<AddressKey, int>();
        List<(AddressKey Key, int Value)> model = [];
        for (int step = 1; step <= 6000; step++)
        {
            var key = new AddressKey(0, (ulong)random.Next(2500), 4);
            uint hash = key.Hash & hashMask;
            int expected = model.FindIndex(entry => entry.Key == key);
            table.Warm([hash]);
            Assert.Equal(expected, table.Find(key, hash));
            int number = table.FindOrAdd(key, hash, out bool isNew);
            Assert.Equal((expected < 0 ? model.Count : expected, expected < 0), (number, isNew));
            if (isNew)
                model.Add((key, 0));
            model[number] = (key, model[number].Value + 1);
            table.ValueAt(number)++;
            if (step % 2500 == 0)
            {
                table.Keep(default(IsEven));
                model.RemoveAll(entry => entry.Value % 2 != 0);
            }
        }

        Assert.Equal(model, Enumerable.Range(0, table.Count).Select(number => (table.KeyAt(number), table.ValueAt(number))));
    }

    [Fact]
    public void AFullTableRefusesANewKey()
    {
        var table = new KeyTable<AddressKey, int>(capacity: 100);
        for (ulong low = 0; low < 100; low++)
            table.FindOrAdd(new(0, low, 4), out _);

        Assert.Equal(99, table.FindOrAdd(new(0, 99, 4), out _));
        Assert.Throws<InvalidOperationException>(() => table.FindOrAdd(new(0, 100, 4), out _));
    }

    /// <summary>A random function puts more than 64 of these keys in one slot by a chance far below one in 10^60.</summary>
    [Theory]
    [MemberData(nameof(Patterns))]
    public void KeysThatDefeatPlainHashesAreSpread(string pattern)
    {
        const int Count = 1 << 16;
        ConversationKey Key(ulong number) => pattern switch
        {
            "addresses" => new(0, number, 0, 1, 0),
            "ports" => new(0, 1, 0, 2, number << 16),
            "top bits" => new(number << 48, 0, 0, 0, 0),
            "equal halves" => new(0, number | (number << 32), 0, 0, 0),
            _ => new(0, number, 0, number, 0),
        };

        Assert.InRange(Enumerable.Range(0, Count).CountBy(number => Key((ulong)number).Hash % Count).Max(slot => slot.Value), 1, 64);
    }

    [Fact]
    public void TheShortCutGivesTheKeyThatTheDecodersGive()
    {
        var random = new Random(2);
        int taken = 0;
        for (int round = 0; round < 100_000; round++)
        {
            byte[] frame = [.. Frame.Ethernet(0x0800), .. Frame.IPv4(round % 2 == 0 ? (byte)6 : (byte)17, round % 3 == 0 ? "192.0.2.9" : "10.0.0.1"), .. Frame.Tcp(random.Next(65_536))];
            for (int changes = random.Next(3); changes > 0; changes--)
                frame[random.Next(12, frame.Length)] = (byte)random.Next(random.Next(2) == 0 ? 32 : 256);
            frame = random.Next(4) == 0 ? frame[..random.Next(30, frame.Length)] : frame;
            if (!ConversationKey.TryOfPlainFrame(frame, out ConversationKey key, out bool isReversed))
                continue;

            taken++;
            Assert.Equal((ConversationKey.Of(new PacketView(Lan, default, frame).Decode(), out bool expected), expected), (key, isReversed));
        }

        Assert.InRange(taken, 50_000, 95_000);
    }

    private readonly struct IsEven : KeyTable<AddressKey, int>.ITest
    {
        public bool Holds(in int value) => value % 2 == 0;
    }
}
