using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Capstan.Fleet;
using NATS.Client.Core;

namespace Capstan.Tests.Fleet;

/// <summary>A real server with packaging/nats-fleet.conf as it is shipped, TLS included.</summary>
public sealed class ShippedConfigTests : FleetTest
{
    private string Url => $"tls://127.0.0.1:{Broker.Port}";

    [Fact]
    public void TheFleetWorksUnderItAndThePermissionsRefuseNothingOfAnAsker()
    {
        StartFleet();
        string[] login = ["--nats-ca", "server.crt", "--nats-user", "asker", "--nats-password-file", Folder.Write("password", "secret-of-asker"u8)];
        Run(["query", Url, "-o", "all.pcapng", .. login]).Expect(0);
        Assert.Equal([1, 2, 3, 4], NumbersIn("all.pcapng"));

        FleetClient fleet = Own(FleetClient.Connect(As("asker")));
        Assert.Equal([("db1", true), ("web1", true)], fleet.ListHosts().Select(static host => (host.Name, host.HasAnswered)).Order());
        Own(new Asker(As("asker"), how: new() { Follow = true })).Expect("db1", [2, 4]);
        Assert.True(fleet.RemoveHost("db1"));
        Assert.DoesNotContain("Violation", Broker.Said, StringComparison.Ordinal);

        // Without the authority, the server is not believed.
        Assert.ThrowsAny<IOException>(() => FleetClient.Connect(new(Url) { User = "asker", Password = "secret-of-asker" }));
    }

    [Fact]
    public async Task ARecorderCanNeitherAskNorReadNorForge()
    {
        StartFleet();
        await using NatsConnection recorder = PlainClient("web1");
        string[] unreadable =
        [
            ">", "capstan.>", "capstan.answer.>", "capstan.answer.*.db1", "capstan.ask.db1", "capstan.ask.*", "capstan.inbox.db1.>",
            "$KV.capstan-hosts.db1", "$KV.capstan-hosts.>", "$JS.API.>", "_INBOX.>",
        ];
        string[] unwritable =
        [
            "capstan.ask.db1", "capstan.ask.web1", "capstan.roll", "capstan.answer.id.db1", "capstan.answer.id.db1.web1", "capstan.inbox.db1.x",
            "$KV.capstan-hosts.db1", "$SRV.PING", "_INBOX.x", "$JS.API.STREAM.MSG.GET.KV_capstan-hosts", "$JS.API.DIRECT.GET.KV_capstan-hosts",
            "$JS.API.CONSUMER.CREATE.KV_capstan-hosts", "$JS.API.STREAM.PURGE.KV_capstan-hosts", "$JS.API.STREAM.DELETE.KV_capstan-hosts",
        ];
        List<INatsSub<byte[]>> subscriptions = [];
        foreach (string subject in unreadable)
            subscriptions.Add(await recorder.SubscribeCoreAsync<byte[]>(subject));
        foreach (string subject in unwritable)
            await recorder.PublishAsync(subject, "{}"u8.ToArray(), replyTo: "capstan.inbox.web1.x");
        await recorder.PingAsync();

        Asker asker = Own(new Asker(As("asker"))).ToEnd();
        await recorder.PingAsync();
        asker.ExpectWhole();
        Assert.Equal([2, 4], asker.NumbersOf("db1"));
        Assert.All(subscriptions, static subscription => Assert.False(subscription.Msgs.TryRead(out _)));
        Wait.Until(() => Refusals().Length >= unreadable.Length + unwritable.Length, "the server to log each refusal");
        Assert.All(unreadable.Concat(unwritable), subject => Assert.Contains(Refusals(), line => line.Contains($"\"{subject}\"", StringComparison.Ordinal)));

        string[] Refusals() => [.. Broker.Said.Split('\n').Where(static line => line.Contains("Violation", StringComparison.Ordinal))];
    }

    [Fact]
    public async Task WhatARecorderMayPublishCannotHideAnotherHost()
    {
        StartFleet().Dispose();
        FleetClient fleet = Own(FleetClient.Connect(As("asker", patienceSeconds: 5)));
        HostStatus before = Assert.Single(fleet.ListHosts(), static host => host.Name == "db1");
        await using NatsConnection recorder = PlainClient("web1");

        // A bucket's stream usually lets one message replace all others.
        await recorder.RequestAsync<byte[], byte[]>("$KV.capstan-hosts.web1", [], new NatsHeaders { ["Nats-Rollup"] = "all" });
        HostStatus after = Assert.Single(fleet.ListHosts(), static host => host.Name == "db1");
        Assert.Equal((before.Version, before.FirstTime, before.LastHeard), (after.Version, after.FirstTime, after.LastHeard));

        // No permission governs where the server sends a receipt. One that lands on an entry blanks its facts, and the host is still expected.
        await recorder.PublishAsync("$KV.capstan-hosts.web1", "{}"u8.ToArray(), replyTo: "$KV.capstan-hosts.db1");
        await recorder.RequestAsync<byte[], byte[]>("$KV.capstan-hosts.web1", []);
        Assert.False(Assert.Single(fleet.ListHosts(), static host => host.Name == "db1").HasAnswered);
    }

    private FleetOptions As(string user, int patienceSeconds = 120) =>
        new(Url) { User = user, Password = $"secret-of-{user}", CaFile = Folder.PathOf("server.crt"), Patience = TimeSpan.FromSeconds(patienceSeconds) };

    private NatsConnection PlainClient(string user) => new(new NatsOpts
    {
        Url = Url,
        AuthOpts = new() { Username = user, Password = $"secret-of-{user}" },
        TlsOpts = new() { CaFile = Folder.PathOf("server.crt") },
        InboxPrefix = $"capstan.inbox.{user}",
        ConnectTimeout = Wait.Limit,
        RequestTimeout = Wait.Limit,
    });

    /// <summary>Returns the host db1.</summary>
    private FleetHost StartFleet()
    {
        WriteCertificate();
        File.WriteAllText(Folder.PathOf("nats-fleet.local"), $"""
            CERT_FILE: "{Folder.PathOf("server.crt")}"
            KEY_FILE: "{Folder.PathOf("server.key")}"
            ROSTER_DIR: "{Folder.PathOf("nats")}"
            ASKER_PASSWORD: "secret-of-asker"
            WEB1_PASSWORD: "secret-of-web1"
            DB1_PASSWORD: "secret-of-db1"
            """);
        File.Copy(Path.Join(Tool.RepositoryRoot, "packaging", "nats-fleet.conf"), Folder.PathOf("nats-fleet.conf"));
        Broker = Own(new NatsServer(config: Folder.PathOf("nats-fleet.conf")));

        // The first asker makes the roster.
        Assert.Empty(Own(FleetClient.Connect(As("asker"))).ListHosts());
        Serve(StoreOf("web1", [1, 3]), As("web1"));
        return Serve(StoreOf("db1", [2, 4]), As("db1"));
    }

    private void WriteCertificate()
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest("CN=test broker", key, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        using X509Certificate2 certificate = request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1));
        File.WriteAllText(Folder.PathOf("server.crt"), certificate.ExportCertificatePem());
        File.WriteAllText(Folder.PathOf("server.key"), key.ExportPkcs8PrivateKeyPem());
    }
}
