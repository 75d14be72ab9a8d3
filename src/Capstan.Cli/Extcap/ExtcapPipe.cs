using System.Net.Sockets;
using Capstan.Fleet;
using Capstan.Live;

namespace Capstan.Cli.Extcap;

/// <summary>The pipe on which Wireshark reads packets.</summary>
internal sealed class ExtcapPipe : IDisposable
{
    private static readonly TimeSpan StopPatience = TimeSpan.FromSeconds(2);

    private readonly FileStream _stream;
    private volatile bool _isFinished;

    public ExtcapPipe(string path)
    {
        try
        {
            _stream = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new CommandException(SafeText.Escape($"cannot open the pipe {path}: {FileErrors.Describe(error)}"));
        }

        if (_stream.CanSeek && _stream.Length > 0)
        {
            _stream.Dispose();
            throw new CommandException(SafeText.Escape($"{path} is not a pipe"));
        }
    }

    /// <summary>Wireshark takes pcapng from a pipe only in its own byte order.</summary>
    private static CaptureWriterOptions WriterOptions => new()
    {
        Format = CaptureFormat.PcapNg,
        ByteOrder = BitConverter.IsLittleEndian ? ByteOrder.LittleEndian : ByteOrder.BigEndian,
        LeaveOpen = true,
    };

    public void Record(LiveCapture capture)
    {
        Watch(capture.Stop);
        new CaptureRecorder(capture).Record(_stream, WriterOptions);
    }

    public void Record(FleetQuery query)
    {
        Watch(query.Stop);
        using var writer = CaptureWriter.Create(_stream, WriterOptions with { AutoFlush = true });
        while (query.ReadBatch() is { } batch)
            writer.Write(batch);
    }

    /// <summary>Ends the recording. False if it cannot finish, as when the reader has stalled.</summary>
    public bool Stop(Action stopSource)
    {
        stopSource();
        return SpinWait.SpinUntil(() => _isFinished, StopPatience);
    }

    public void Dispose()
    {
        _isFinished = true;
        _stream.Dispose();
    }

    private void Watch(Action stopSource)
    {
        // On Windows, Wireshark ends the process itself.
        if (!OperatingSystem.IsWindows() && !_stream.CanSeek)
            new Thread(() => StopWhenClosed(stopSource)) { IsBackground = true }.Start();
    }

    /// <summary>With no packets there is no write that could fail. A socket is .NET's only way to poll a descriptor.</summary>
    private void StopWhenClosed(Action stopSource)
    {
        try
        {
            using var handle = new SafeSocketHandle(_stream.SafeFileHandle.DangerousGetHandle(), ownsHandle: false);
            using var pipe = new Socket(handle);
            if (pipe.Poll(Timeout.InfiniteTimeSpan, SelectMode.SelectError) && !_isFinished)
                stopSource();
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            // The recording has ended, or its next write will tell.
        }
    }
}
