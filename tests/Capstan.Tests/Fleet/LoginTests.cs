using System.Text;
using Capstan.Fleet;

namespace Capstan.Tests.Fleet;

/// <summary>Brokers that refuse a login or are not there. No message shows a secret.</summary>
public sealed class LoginTests : FleetTest
{
    private const string Right = "tarred-rope-51";
    private const string Wrong = "frayed-rope-62";

    [Fact]
    public void AWrongPasswordIsRefusedPlainly()
    {
        Broker = Own(new NatsServer(["--user", "crew", "--pass", Right]));
        FleetHost refused = Own(FleetHost.Start(StoreOf("db1", [4]), Options(UrlWith(Wrong))));
        Serve(StoreOf("web1", [1, 2, 3]), Options(UrlWith(Right)));
        Wait.Until(() => Said.Contains("refused", StringComparison.Ordinal), "the host to say that it was refused");
        Assert.False(refused.IsRegistered);

        string[] errors =
        [
            Assert.ThrowsAny<IOException>(() => FleetClient.Connect(new(Broker.Url) { User = "crew", Password = Wrong })).Message,
            Assert.ThrowsAny<IOException>(() => FleetClient.Connect(Options())).Message,
            Run("query", UrlWith(Wrong), "-o", "none.pcapng").Expect(2).Error,
            Run("fleet", Broker.Url, "--nats-user", "crew", "--nats-password-file", Folder.Write("wrong", Encoding.ASCII.GetBytes(Wrong))).Expect(2).Error,
        ];
        Assert.All(errors, static error => Assert.Contains("refused", error, StringComparison.Ordinal));
        Assert.False(File.Exists(Folder.PathOf("none.pcapng")));

        ToolResult good = Run("query", UrlWith(Right), "-o", "all.pcapng", "--json").Expect(0);
        Assert.Equal([1, 2, 3], NumbersIn("all.pcapng"));
        string options = $"{Options(UrlWith(Right))}";
        ExpectNoSecret([.. errors, Said, good.Output, good.Error, options, File.ReadAllText(Folder.PathOf("all.pcapng"), Encoding.Latin1)]);
    }

    [Fact]
    public void ATokenComesFromAFile()
    {
        Broker = Own(new NatsServer(["--auth", Right]));
        Serve(StoreOf("web1", [1]), new(Broker.Url) { Token = Right });
        ToolResult good = Run("fleet", Broker.Url, "--nats-token-file", Folder.Write("right", Encoding.ASCII.GetBytes($"{Right}\n"))).Expect(0);
        ToolResult bad = Run("fleet", Broker.Url, "--nats-token-file", Folder.Write("wrong", Encoding.ASCII.GetBytes(Wrong))).Expect(2);

        Assert.Contains("web1", good.Output, StringComparison.Ordinal);
        ExpectNoSecret(good.Output, good.Error, bad.Error);
    }

    [Fact]
    public void ABrokerThatIsDownIsNamed()
    {
        Broker.Kill();
        string error = Run("query", UrlWith(Right)).Expect(2).Error;

        Assert.Contains($"127.0.0.1:{Broker.Port}", error, StringComparison.Ordinal);
        ExpectNoSecret(error);
    }

    private static void ExpectNoSecret(params string[] texts) => Assert.All(texts, static text => Assert.DoesNotContain("-rope-", text, StringComparison.Ordinal));

    private string UrlWith(string password) => $"nats://crew:{password}@127.0.0.1:{Broker.Port}";
}
