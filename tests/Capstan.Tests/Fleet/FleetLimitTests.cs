using Capstan.Editing.Merging;
using Capstan.Fleet;
using Capstan.Fleet.Asking;
using Capstan.Fleet.Hosting;
using Capstan.Fleet.Wire;
using Capstan.PcapNg;
using Capstan.Tests.Limits;
using Capstan.Tests.Store;

namespace Capstan.Tests.Fleet;

public sealed class FleetLimitTests : StoreTest
{
    [Fact]
    [Limit("Searches at once on a host")]
    public Task OneSearchTooManyIsToldToWait() => AssertBoundAsync(SearchMode.Packets, new LimitAttribute("Searches at once on a host").Value);

    [Fact]
    [Limit("Followers of a host")]
    public Task OneFollowerTooManyIsToldToWait() => AssertBoundAsync(SearchMode.Follow, new LimitAttribute("Followers of a host").Value);

    [Fact]
    [Limit("A filter for a fleet")]
    public void ALongerFilterIsRefusedBeforeItIsSent()
    {
        string longest = "udp".PadRight((int)new LimitAttribute("A filter for a fleet").Value);
        var question = new Question(QuestionKind.Chunk, 1, 1) { Search = Searches.From(new() { Filter = PacketFilter.Parse(longest) }, new()) };

        Assert.Equal(longest, Question.Parse(question.Encode())?.Search?.Filter);
        Assert.Throws<FilterException>(() => Searches.From(new() { Filter = PacketFilter.Parse($"{longest} ") }, new()));
    }

    [Fact]
    [Limit("Interfaces in one host's answer")]
    public void AHostGetsOnlySoManyInterfacesAndOnlyUnderItsOwnName()
    {
        var reader = new PartReader("web1", new MergedSection());
        for (int port = 0; port < new LimitAttribute("Interfaces in one host's answer").Value; port++)
            Assert.Equal([($"web1/db1/{port}", 0)], reader.Read(PartOf($"db1/{port}")).Select(batch => (batch[0].Interface.Name, batch.Blocks.Count)));

        Assert.Throws<InvalidDataException>(() => reader.Read(PartOf("another")).Count());

        static byte[] PartOf(string port) => Captures.Write(writer =>
        {
            writer.Write(new DecryptionSecretsBlock(SecretsType.Tls, "CLIENT_RANDOM 00 11\n"u8));
            writer.Write(new Packet(new CaptureInterface(LinkType.Ethernet, port), Traffic.Start, new byte[60]));
        });
    }

    private async Task AssertBoundAsync(SearchMode mode, long most)
    {
        Traffic.TakeIn(Store, new(), Traffic.Numbered(0, 1));
        using var host = new Responder(Store, store: 1, () => throw new NotSupportedException(), new FleetOptions("nats://127.0.0.1:1"));
        Question Asking(int session) => new(QuestionKind.Chunk, Asker: 1, session) { Search = new(mode, "", FilterDepth.Plain, []) };

        Reply?[] replies = await Task.WhenAll(Enumerable.Range(0, (int)most + 1).Select(session => host.AnswerAsync(Asking(session))));
        await host.AnswerAsync(Asking(0) with { Kind = QuestionKind.Stop });

        Assert.Equal(most, Array.FindIndex(replies, reply => reply?.Kind == ReplyKind.Busy));
        Assert.NotEqual(ReplyKind.Busy, (await host.AnswerAsync(Asking((int)most)))?.Kind);
    }
}
