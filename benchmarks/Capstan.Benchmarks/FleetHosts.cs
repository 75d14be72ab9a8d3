using Capstan.Cli.Demo;
using Capstan.Fleet;
using Capstan.Live;

namespace Capstan.Benchmarks;

/// <summary>Many hosts in one process, each with its own store and its own connection.</summary>
internal static class FleetHosts
{
    /// <summary>Makes the stores host0000 and up. Each has the packets of the file, and then a web visit by a client of its own, from 172.16.0.0 up.</summary>
    public static void WriteStores(string path, int count, string folder)
    {
        List<Packet> shared = [];
        using (var reader = CaptureReader.Open(path))
        {
            foreach (PacketView packet in reader)
                shared.Add(packet.ToPacket());
        }

        Directory.CreateDirectory(folder);
        Parallel.For(0, count, number => WriteStore(
            Path.Join(folder, $"host{number:D4}"),
            [.. shared, .. WebVisit.Create(shared[^1].Interface, shared[^1].Timestamp, $"172.16.{number >> 8}.{number & 255}", "192.0.2.53", "198.51.100.80", vlan: 0)]));
    }

    /// <summary>Prints "ready" once all are in the roster, and serves until the process is ended.</summary>
    public static void Serve(string url, string[] stores)
    {
        var options = new FleetOptions(url) { OnWarning = static warning => Console.Error.WriteLine(warning.Message) };
        FleetHost[] hosts = Array.ConvertAll(stores, store => FleetHost.Start(store, options));
        while (!Array.TrueForAll(hosts, static host => host.IsRegistered))
            Thread.Sleep(50);
        Console.WriteLine("ready");
        Thread.Sleep(Timeout.Infinite);
        GC.KeepAlive(hosts);
    }

    private static void WriteStore(string folder, List<Packet> packets)
    {
        string traffic = $"{folder}.pcap";
        using (var writer = CaptureWriter.Create(traffic))
            packets.ForEach(packet => writer.Write(new PacketView(packet.Interface, packet.Timestamp, packet.Data.Span)));
        using (var store = CaptureStore.Open(folder, new() { Name = Path.GetFileName(folder) }))
        using (var capture = LiveCapture.Open(traffic))
            new CaptureRecorder(capture).Record(store);
        File.Delete(traffic);
    }
}
