using System.Net;
using Examples;

using var stop = new CancellationTokenSource();
Console.CancelKeyPress += (_, press) =>
{
    press.Cancel = true;
    stop.Cancel();
};

switch (args)
{
    case ["count-dns", var file]:
        CountDns.Run(file);
        return 0;
    case ["write-comments", var input, var output]:
        WriteComments.Run(input, output);
        return 0;
    case ["read-blocks", var file]:
        ReadBlocks.Run(file);
        return 0;
    case ["capture-live", var source, var filter, var number] when int.TryParse(number, out int count):
        await CaptureLive.RunAsync(source, filter, count, stop.Token);
        return 0;
    case ["capture-site", var hosts, var output, var number] when int.TryParse(number, out int count):
        await CaptureSite.RunAsync(hosts, output, count, stop.Token);
        return 0;
    case ["filter-file", var input, var filter, var output]:
        FilterFile.Run(input, filter, output);
        return 0;
    case ["dump-to-file", var source, var output, var number] when int.TryParse(number, out int count):
        await DumpToFile.RunAsync(source, output, count, stop.Token);
        return 0;
    case ["build-and-send", var name, var source, var target] when IPAddress.TryParse(source, out var from) && IPAddress.TryParse(target, out var to):
        BuildAndSend.Run(name, from, to);
        return 0;
    case ["watch-statistics", var source, var number] when int.TryParse(number, out int count):
        await WatchStatistics.RunAsync(source, count, stop.Token);
        return 0;
    default:
        Console.Error.WriteLine("""
            Give one of:
              count-dns FILE
              write-comments FILE OUT
              read-blocks FILE
              capture-live INTERFACE FILTER COUNT
              capture-site HOSTS OUT COUNT
              filter-file FILE FILTER OUT
              dump-to-file INTERFACE OUT COUNT
              build-and-send INTERFACE FROM-IPV4 TO-IPV4
              watch-statistics INTERFACE COUNT
            """);
        return 2;
}
