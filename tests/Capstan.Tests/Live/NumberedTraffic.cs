using System.Net.Sockets;

namespace Capstan.Tests.Live;

/// <summary>A steady flow of numbered frames on one machine, with the time around the sending of each.</summary>
internal sealed class NumberedTraffic : IDisposable
{
    private readonly Socket _sender;
    private readonly Thread _thread;
    private readonly List<(Timestamp Before, Timestamp After)> _sent = [];
    private volatile bool _isStopped;

    public NumberedTraffic(SiteMachine machine)
    {
        Machine = machine;
        _sender = machine.Net.OpenSender("far");
        _thread = new Thread(() =>
        {
            for (; !_isStopped; Thread.Sleep(10))
                Send(1, length: 60);
        });
        _thread.Start();
    }

    public SiteMachine Machine { get; }

    /// <summary>By number.</summary>
    public (Timestamp Before, Timestamp After)[] Sent
    {
        get
        {
            lock (_sent)
                return [.. _sent];
        }
    }

    public void Send(int count, int length)
    {
        lock (_sent)
        {
            // The number is the source port.
            for (; count > 0 && _sent.Count <= ushort.MaxValue; count--)
            {
                Timestamp before = Timestamp.Now;
                _sender.Send(VethFixture.Udp(_sent.Count, SiteMachine.FirstPort + Machine.Number, length));
                _sent.Add((before, Timestamp.Now));
            }
        }
    }

    /// <summary>Returns once that many more have been sent.</summary>
    public void Await(int count)
    {
        int wanted = Sent.Length + count;
        Wait.Until(() => Sent.Length >= wanted, "traffic");
    }

    public void Dispose()
    {
        _isStopped = true;
        _thread.Join();
        _sender.Dispose();
    }
}
