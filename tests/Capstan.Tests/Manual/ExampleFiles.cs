using System.Security.Cryptography.X509Certificates;
using System.Text;
using Capstan.Live;
using Capstan.Tests.Analysis;

namespace Capstan.Tests.Manual;

/// <summary>The files that the manual's commands read, by name.</summary>
internal static class ExampleFiles
{
    private static readonly Lazy<Dictionary<string, byte[]>> Made = new(Make);

    public static IReadOnlyDictionary<string, byte[]> All => Made.Value;

    private static Dictionary<string, byte[]> Make()
    {
        const int PcapHeaderLength = 24;
        Dictionary<string, byte[]> samples = Directory.GetFiles(Path.Join(Tool.RepositoryRoot, "samples")).ToDictionary(static path => $"samples/{Path.GetFileName(path)}", File.ReadAllBytes);
        (byte[] web, byte[] office) = (samples["samples/web.pcap"], samples["samples/office.pcapng"]);
        byte[] EveryOther(int first) => Captures.Write(writer => Captures.Packets(web).Where((_, index) => index % 2 == first).ToList().ForEach(packet => writer.Write(packet)), Captures.AsPcap);

        var path = new TwoPoints(offset: 1.5);
        for (int number = 0; number < 100; number++)
            path.Send(number, number * 0.1, isBack: number % 2 == 1, number == 50 ? [] : [0.01]);

        samples["site.key"] = new byte[32];
        using X509Certificate2 certificate = SelfSignedCertificate.Create("10.0.1.2");
        using var store = new TempFolder();
        Store.Traffic.TakeIn(store.Root, new(), office);
        foreach (string file in Directory.GetFiles(store.Root, "*", SearchOption.AllDirectories).Where(static file => !file.EndsWith(".capidx", StringComparison.Ordinal)))
            samples[$"store/{Path.GetRelativePath(store.Root, file)}"] = File.ReadAllBytes(file);

        return new(samples)
        {
            ["in.pcap"] = web,
            ["in.pcapng"] = office,
            ["a.pcap"] = EveryOther(0),
            ["b.pcap"] = EveryOther(1),
            ["captures/a.pcap"] = EveryOther(0),
            ["captures/b.pcap"] = EveryOther(1),
            ["twice.pcap"] = [.. web, .. web[PcapHeaderLength..]],
            ["broken.pcap"] = web[..^10],
            ["headless.pcap"] = web[PcapHeaderLength..],
            ["client.pcap"] = Captures.Copy(path.First(), Captures.AsPcap),
            ["server.pcap"] = Captures.Copy(path.Second(), Captures.AsPcap),
            ["dns.filter"] = Text("udp port 53 # questions and answers"),
            ["keys.log"] = Text($"CLIENT_RANDOM {new string('a', 64)} {new string('b', 96)}"),
            ["site.hosts"] = Text("10.0.1.2 site_I_1_2\n10.0.1.3:5000 site_I_2_3"),
            ["password"] = Text("correct horse"),
            ["ca.pem"] = Text(certificate.ExportCertificatePem()),
            ["agent.key"] = Text(certificate.GetECDsaPrivateKey()?.ExportPkcs8PrivateKeyPem() ?? certificate.GetRSAPrivateKey()!.ExportPkcs8PrivateKeyPem()),
        };
    }

    private static byte[] Text(string text) => Encoding.UTF8.GetBytes($"{text}\n");
}
