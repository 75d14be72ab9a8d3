using Capstan.Bpf;
using Capstan.Live.Local;
using Capstan.Live.Local.Libpcap;
using Capstan.Live.Remote;
using Capstan.Live.Sources;

namespace Capstan.Live.Agent;

/// <summary>Serves one of this machine's interfaces.</summary>
internal sealed class LocalOffer(ServedInterface served, AgentState agent) : Offer(served)
{
    private static readonly PacketFilter Nothing = PacketFilter.Parse("1 = 0");

    public override Forwarder Open() => new LocalForwarder(Served.Source, Probe(), agent);

    public override InterfaceInfo Describe()
    {
        InterfaceInfo info = LocalInterfaces.Find(Served.Source) ?? throw LocalInterfaces.Unknown(Served.Source, LocalInterfaces.List());
        return new InterfaceInfo(Served.Name) { Description = info.Description, LinkType = info.LinkType ?? Probe(), IsLoopback = info.IsLoopback, Addresses = info.Addresses };
    }

    /// <summary>Opens the interface with a filter that passes nothing, so that no packet comes before the real filter is set.</summary>
    private static LiveSource OpenShut(string name, LiveCaptureOptions settings) => LocalInterfaces.Open(name, new SourceContext(settings with { Filter = Nothing }));

    /// <summary>The real settings come later, and the protocols have no way to refuse then.</summary>
    private LinkType Probe()
    {
        using LiveSource probe = OpenShut(Served.Source, new() { Promiscuous = false, BufferSize = 1, BufferTimeout = TimeSpan.FromSeconds(1) });
        return probe.Interface?.LinkType ?? default;
    }

    private sealed class LocalForwarder(string name, LinkType linkType, AgentState agent) : Forwarder(linkType)
    {
        private LiveSource? _source;
        private SourceCounts _earlier;
        private long _delivered;
        private int _ownVersion;

        public override void Start(LiveCaptureOptions settings)
        {
            if (settings == Settings)
                return;

            // New settings need a new socket. It is opened first, as that takes a while, and packets would meanwhile go uncounted.
            LiveSource next = OpenShut(name, settings with { OnWarning = agent.Options.OnWarning });
            using LiveSource? old = _source;
            _source = next;
            base.Start(settings);
            old?.Stop();
            try
            {
                Attach(Program);
            }
            finally
            {
                // What the old one still holds is counted as dropped.
                SourceCounts counts = _earlier.Plus(old?.GetCounts() ?? default);
                _earlier = counts with { Dropped = counts.Received - _delivered };
            }
        }

        public override bool TrySetProgram(BpfProgram program)
        {
            try
            {
                Attach(program);
                return base.TrySetProgram(program);
            }
            catch (LiveCaptureException)
            {
                return false;
            }
        }

        public override PacketBatch Read(TimeSpan wait)
        {
            if (_ownVersion != agent.OwnTraffic.Version)
                Attach(Program);
            PacketBatch batch = _source?.Read(wait) ?? NoPackets;
            _delivered += batch.Count;
            return batch;
        }

        public override SourceCounts GetCounts() => _earlier.Plus(_source?.GetCounts() ?? default);

        protected override void Close() => _source?.Dispose();

        private void Attach(BpfProgram? program)
        {
            _ownVersion = agent.OwnTraffic.Version;
            BpfProgram? whole = agent.OwnTraffic.Exclude(LinkType) is { } others ? WirePrograms.Both(others, program ?? WirePrograms.AcceptAll) : program;

            // The agent's endpoints change with each client, which must not cost the other clients their buffered packets.
            if (_source is PcapSource driver)
                driver.SetProgram(whole, lasting: program);
            else
                _source?.SetProgram(whole);
        }
    }
}
