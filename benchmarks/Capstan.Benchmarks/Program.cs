using System.Globalization;
using System.Runtime.CompilerServices;
using Capstan.Benchmarks;

switch (args)
{
    case ["samples", string folder]:
        Samples.Write(folder);
        break;
    case ["generate", "small" or "mixed", string count, string path]:
        Traffic.Write(path, long.Parse(count, CultureInfo.InvariantCulture), isSmall: args[1] == "small");
        break;
    case ["generate", "sessions", string count, string path]:
        Sessions.Write(path, long.Parse(count, CultureInfo.InvariantCulture));
        break;
    case ["generate", "churn", string count, string path]:
        Traffic.WriteChurn(path, long.Parse(count, CultureInfo.InvariantCulture));
        break;
    case ["bare-read", .. string[] paths]:
        Console.WriteLine(BareRead.Run(paths));
        break;
    case ["deal", string path, string count, string files, string folder]:
        Traffic.Deal(path, long.Parse(count, CultureInfo.InvariantCulture), folder, int.Parse(files, CultureInfo.InvariantCulture));
        break;
    case ["parquet-digest", string path] when RuntimeFeature.IsDynamicCodeSupported:
        Console.WriteLine(ParquetDigest.Of(path));
        break;
    case ["tcp-copy", string path]:
        Console.WriteLine(TcpCopy.Run(path));
        break;
    case ["nats-copy", string url, string path]:
        Console.WriteLine(await NatsCopy.RunAsync(url, path));
        break;
    case ["fleet-stores", string path, string count, string folder]:
        FleetHosts.WriteStores(path, int.Parse(count, CultureInfo.InvariantCulture), folder);
        break;
    case ["fleet-hosts", string url, .. string[] stores]:
        FleetHosts.Serve(url, stores);
        break;
    case ["read", "capstan", string path]:
        Console.WriteLine(CapstanLoops.Read(path));
        break;
    case ["read", "sharppcap", string path]:
        Console.WriteLine(SharpPcapLoops.Read(path));
        break;
    case ["streams", string path]:
        Console.WriteLine(CapstanLoops.CountTcpBytes(path));
        break;
    case ["filter", "capstan", string path, string expression]:
        Console.WriteLine(CapstanLoops.Filter(path, expression));
        break;
    case ["filter", "sharppcap", string path, string expression]:
        Console.WriteLine(SharpPcapLoops.Read(path, expression));
        break;
    case ["decode", "capstan" or "sharppcap", string path]:
        Console.WriteLine(args[1] == "capstan" ? CapstanLoops.SumPorts(path) : SharpPcapLoops.SumPorts(path));
        break;
    case ["build" or "build-digest", "capstan" or "packetdotnet", string count]:
        using (var loops = new BuildingLoops(hashes: args[0] == "build-digest"))
        {
            Action<int> build = args[1] == "capstan" ? loops.WithCapstan : loops.WithPacketDotNet;
            build(int.Parse(count, CultureInfo.InvariantCulture));
            Console.WriteLine(loops.Result);
        }

        break;
    default:
        Console.Error.WriteLine("""
            usage: samples FOLDER
                   generate small|mixed|sessions|churn COUNT FILE
                   deal FILE COUNT FILES FOLDER
                   bare-read FILE...
                   parquet-digest FILE (not in the native build)
                   tcp-copy FILE
                   nats-copy URL FILE
                   fleet-stores FILE COUNT FOLDER
                   fleet-hosts URL STORE...
                   streams FILE
                   build|build-digest capstan|packetdotnet COUNT
                   read|decode capstan|sharppcap FILE
                   filter capstan|sharppcap FILE EXPR
            """);
        return 2;
}

return 0;
