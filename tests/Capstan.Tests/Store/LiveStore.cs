using System.Diagnostics;
using Capstan.Live;
using Capstan.Live.Store.Folder;
using Capstan.Tests.Live;

namespace Capstan.Tests.Store;

/// <summary>A real recorder on a veth pair in a network namespace, its store, and numbered traffic that starts once it says that it records.</summary>
internal sealed class LiveStore : IDisposable
{
    private readonly Tool _command;
    private readonly SiteFixture _site;
    private readonly string[] _flags;
    private int _answers;

    public LiveStore(Tool command, string folder, params string[] flags)
    {
        (_command, _site, Folder, _flags) = (command, new SiteFixture(command), folder, flags);
        try
        {
            Start();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public string Folder { get; }

    public SiteMachine Machine => _site.Hub;

    public SiteProcess Recorder { get; private set; } = null!;

    /// <summary>It flows from the first use on.</summary>
    public NumberedTraffic Traffic => field ??= _site.Own(new NumberedTraffic(Machine));

    public string[] Captures => [.. Directory.GetFiles(Folder, "*.pcapng*").Where(static path => Path.GetExtension(path) != ".capidx").Order(StringComparer.Ordinal)];

    /// <summary>Starts the command in the namespace, and does not wait for it.</summary>
    public SiteProcess Launch(params string[] arguments) => _site.Own(new SiteProcess(Machine.Net.Start(_command, arguments)));

    public SiteProcess LaunchRecorder() => Launch(["record", "-i", "near", "--store", Folder, .. _flags]);

    /// <summary>Returns a time from which it records.</summary>
    public Timestamp Start()
    {
        (Recorder = LaunchRecorder()).Await("recording near into");
        return Timestamp.Now;
    }

    /// <summary>Waits until the recorder has told queries that it has every packet up to now, and returns that time.</summary>
    public Timestamp Settle()
    {
        Timestamp now = Timestamp.Now;
        Wait.Until(() => Recorder.Process.HasExited || new StoreFolder(Folder).ReadHead()?.Recorded.To > Period.Of(now), "the store to reach the present");
        Assert.False(Recorder.Process.HasExited, Recorder.Said);
        return now;
    }

    /// <summary>Returns once no thread of the recorder runs.</summary>
    public void Stall()
    {
        Signal(Recorder.Process, "STOP");
        Wait.Until(() => File.ReadAllText($"/proc/{Recorder.Process.Id}/stat").Split(") ")[^1][0] == 'T', "the recorder to stop");
    }

    public void Resume() => Signal(Recorder.Process, "CONT");

    public static void End(SiteProcess process)
    {
        Signal(process.Process, "TERM");
        process.ExpectExit(0);
    }

    /// <summary>Ends the traffic and then the recorder, and audits the whole store, which Wireshark's reader must find the same packets in.</summary>
    public LiveAnswer Finish()
    {
        Traffic.Await(10);
        Traffic.Dispose();
        Timestamp end = Settle();
        End(Recorder);

        LiveAnswer answer = Query();
        Assert.True(answer.LastTime >= end, answer.Json);
        string joined = NewPath();
        new Tool("mergecap").Run(["-a", "-F", "pcap", "-w", joined, .. Captures]).Expect(0);
        Assert.Equal(answer.Numbers.Order(), LiveAnswer.Read(joined).Select(static packet => packet.Number).Order());
        return answer;
    }

    /// <summary>Asks the command for all that the store has, and audits that.</summary>
    public LiveAnswer Query()
    {
        string path = NewPath();
        return LiveAnswer.Audit(path, _command.Run("query", Folder, "-o", path, "--json").Expect(0).Output, Traffic);
    }

    public StoreCoverage CoverageOf(Timestamp from, Timestamp to)
    {
        using var query = StoreQuery.Open(Folder, new() { From = TimeBound.At(from), To = TimeBound.At(to) });
        while (query.ReadBatch() is not null)
        {
            // Only the coverage is wanted.
        }

        return query.GetCoverage();
    }

    /// <summary>The coverage of just the moment when a packet was sent.</summary>
    public StoreCoverage CoverageOf(int number) => CoverageOf(Traffic.Sent[number].Before, Traffic.Sent[number].After.AddNanoseconds(1000));

    public void ExpectComplete(Timestamp from, Timestamp to)
    {
        StoreCoverage coverage = CoverageOf(from, to);
        Assert.True(coverage.IsComplete, string.Join('\n', coverage.Describe(TimeZoneInfo.Utc)));
    }

    public void Dispose() => _site.Dispose();

    private static void Signal(Process process, string name) => new Tool("sh").Run("-c", $"kill -{name} {process.Id}").Expect(0);

    private string NewPath() => Path.Join(_command.Folder, $"answer{++_answers}.pcapng");
}
