using Capstan.Bpf;
using Capstan.Live;
using Capstan.Live.Sources;
using Capstan.Live.Store.Writing;
using Capstan.Packets.Blocks;
using Capstan.Tests.Live;

namespace Capstan.Tests.Store;

/// <summary>A live recording whose clock, packets, drops and flushes the test sets, with no thread between it and the store.</summary>
internal sealed class ScriptedRecorder : IDisposable
{
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(250);

    private readonly Wire _wire = new();
    private readonly SetClock _clock;
    private readonly LiveCapture _capture;
    private readonly StoreSink _sink;
    private readonly BatchBuilder _batch = new();

    public ScriptedRecorder(string folder, Timestamp now, StoreOptions? options = null)
    {
        _clock = new SetClock { Now = now };
        Store = CaptureStore.Open(folder, (options ?? new()) with { Time = _clock, OnEvent = Say, OnWarning = warning => Say(warning.Message) });
        _capture = new LiveCapture([_wire], new SourceContext(new()) { Sources = [_wire], Clock = new(_clock) });
        _sink = Store.StartRecording(_capture);
        _sink.Start([]);
    }

    public CaptureStore Store { get; }

    public List<(int Number, Timestamp Time)> Sent { get; } = [];

    public string Said { get; private set; } = "";

    public Timestamp Now => _clock.Now;

    /// <summary>Lets time pass, with so many packets in each quarter of a second.</summary>
    public void Run(double seconds, int packetsPerTick = 0, int firstNumber = 0, double clockError = 0)
    {
        for (int tick = 0; tick < seconds * 4; tick++)
        {
            _batch.Clear();
            for (int index = 0; index < packetsPerTick; index++)
            {
                Sent.Add((firstNumber + Sent.Count, Now + TimeSpan.FromSeconds(clockError) + (Tick * (index + 0.5) / packetsPerTick)));
                VethFixture.Udp(Sent[^1].Number, length: 500).CopyTo(_batch.Add(_batch.IndexOf(_wire.Interface), _wire.Interface.ToTicks(Sent[^1].Time), 500, 500));
            }

            _clock.Advance(Tick);
            if (packetsPerTick > 0)
                _sink.Write(_batch.Batch);
            else
                _sink.Idle();
            _sink.Flush();
        }
    }

    public void SetClockBy(TimeSpan step) => _clock.Now += step;

    public void Drop(int count) => _wire.Dropped += count;

    public void LoseSource() => _wire.LostAt = Now;

    public void RestoreSource()
    {
        _batch.Clear();
        _batch.Add(new GapNotice(_wire.LostAt.GetValueOrDefault(), Now, IsOpen: false, "unplugged").ToBlock(_wire.Interface));
        _wire.LostAt = null;
        _sink.Write(_batch.Batch);
    }

    /// <summary>The sources take no more packets, though the recording may yet wait for one to end.</summary>
    public void StopSources() => _capture.Stop();

    public void Stop() => _sink.Finish(_capture.Context.Clock.StoppedAt);

    /// <summary>The store as a kill at this moment would leave it, with none of its files yet synced.</summary>
    public void CopyTo(string folder)
    {
        Directory.CreateDirectory(Path.Join(folder, ".capstan"));
        foreach (string path in Traffic.CapturesIn(Store.Folder).Concat(Directory.GetFiles(Path.Join(Store.Folder, ".capstan"))))
        {
            if (Path.GetFileName(path) != "lock" && !path.EndsWith(".partial", StringComparison.Ordinal))
                File.Copy(path, Path.Join(folder, Path.GetRelativePath(Store.Folder, path)));
        }
    }

    public void Dispose()
    {
        Store.Dispose();
        _capture.Dispose();
        _wire.Dispose();
    }

    private void Say(string line) => Said += line + "\n";

    private sealed class SetClock : TimeProvider
    {
        private long _elapsed;

        public Timestamp Now { get; set; }

        public override long TimestampFrequency => TimeSpan.TicksPerSecond;

        public void Advance(TimeSpan time)
        {
            Interlocked.Add(ref _elapsed, time.Ticks);
            Now += time;
        }

        public override DateTimeOffset GetUtcNow() => Now.ToDateTimeOffset().GetValueOrDefault();

        public override long GetTimestamp() => Interlocked.Read(ref _elapsed);
    }

    private sealed class Wire() : LiveSource("eth0")
    {
        public override CaptureInterface Interface { get; } = new(LinkType.Ethernet, "eth0");

        public long Dropped { get; set; }

        public Timestamp? LostAt { get; set; }

        public override GapNotice? OpenGap => LostAt is { } lost ? new(lost, lost, IsOpen: true, "unplugged") : null;

        public override PacketBatch? Read(TimeSpan wait) => null;

        public override void Wake()
        {
        }

        public override void Stop()
        {
        }

        public override void SetProgram(BpfProgram? program) => throw new NotSupportedException();

        public override SourceCounts GetCounts() => new(Dropped, Dropped);

        public override void Dispose()
        {
        }
    }
}
