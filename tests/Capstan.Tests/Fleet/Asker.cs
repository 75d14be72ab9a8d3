using Capstan.Fleet;
using Capstan.Tests.Store;

namespace Capstan.Tests.Fleet;

/// <summary>A query that is read on a thread of its own, and the numbered packets that it has given.</summary>
internal sealed class Asker : IDisposable
{
    private readonly FleetClient _client;
    private readonly List<Packet> _packets = [];
    private readonly ManualResetEventSlim _mayRead = new(initialState: true);
    private readonly Task _reading;

    /// <param name="options">The broker.</param>
    /// <param name="selector">What to ask for.</param>
    /// <param name="how">Whom to ask, and how.</param>
    /// <param name="pauses">Whether it stops reading after the first batch, until <see cref="Resume"/>.</param>
    public Asker(FleetOptions options, PacketSelector? selector = null, FleetQueryOptions? how = null, bool pauses = false)
    {
        if (pauses)
            _mayRead.Reset();
        _client = FleetClient.Connect(options);
        Query = _client.Query(selector, how ?? new());
        _reading = Task.Factory.StartNew(Read, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
    }

    public FleetQuery Query { get; }

    public Packet[] Packets
    {
        get
        {
            lock (_packets)
                return [.. _packets];
        }
    }

    public int[] NumbersOf(string host) =>
        [.. Packets.Where(packet => packet.Interface.Name!.StartsWith($"{host}/", StringComparison.Ordinal)).Select(Traffic.NumberOf)];

    public HostAnswer AnswerOf(string host) => Assert.Single(Query.GetAnswers(), answer => answer.Host == host);

    /// <summary>Waits for the last of the numbers, and expects just those from that host, each once and in order.</summary>
    public void Expect(string host, IEnumerable<int> numbers)
    {
        int[] expected = [.. numbers];
        Wait.Until(() => _reading.IsCompleted || NumbersOf(host).Contains(expected[^1]), $"packet {expected[^1]} of {host}");
        if (_reading.IsCompleted)
            ToEnd();
        Assert.Equal(expected, NumbersOf(host));
    }

    public void Expect(string host, ScriptedRecorder recorder) => Expect(host, recorder.Sent.Select(static packet => packet.Number));

    public void ExpectWhole() => Assert.True(Query.IsWhole, string.Join('\n', Query.GetAnswers().Select(static answer => $"{answer.Host}: {answer.Failure}")));

    public void Resume() => _mayRead.Set();

    public Asker ToEnd()
    {
        _reading.WaitAsync(Wait.Limit).GetAwaiter().GetResult();
        return this;
    }

    public Asker Stop()
    {
        Query.Stop();
        Resume();
        return ToEnd();
    }

    public void Dispose()
    {
        Query.Stop();
        Resume();
        Wait.Until(() => _reading.IsCompleted, "the query to stop");
        Query.Dispose();
        _client.Dispose();
        _mayRead.Dispose();
    }

    private void Read()
    {
        while (Query.ReadBatch() is { } batch)
        {
            lock (_packets)
            {
                foreach (PacketView packet in batch)
                    _packets.Add(packet.ToPacket());
            }

            if (_packets.Count > 0)
                _mayRead.Wait();
        }
    }
}
