using Capstan.PcapNg;

namespace Capstan.Tests.Files;

/// <summary>Neither an exception nor a second thread leaves a wrong file.</summary>
public sealed class WriterSafetyTests : IDisposable
{
    private static readonly Packet One = new(new CaptureInterface(LinkType.Ethernet), Timestamp.FromUnixTime(1), new byte[60]);

    private readonly TempFolder _folder = new();
    private readonly string _path;

    public WriterSafetyTests() => _path = _folder.Write("out.pcap", "older"u8);

    public void Dispose() => _folder.Dispose();

    [Fact]
    public async Task AFileAppearsWhenItsCallbackSucceeds()
    {
        CaptureWriter.WriteFile(_path, writer => writer.Write(One));
        Assert.Single(CaptureReader.ReadPackets(_path));
        await CaptureWriter.WriteFileAsync(_path, async writer =>
        {
            await foreach (Packet packet in CaptureReader.ReadPacketsAsync(_path))
                await writer.WriteAsync(packet);
            await writer.WriteAsync(One);
        });
        Assert.Equal(2, CaptureReader.ReadPackets(_path).Count());
        Assert.Equal(["out.pcap"], _folder.Names);
    }

    [Fact]
    public async Task AFailedCallbackLeavesTheOlderFileEvenIfItDisposesTheWriter()
    {
        Assert.Throws<TimeoutException>(() => CaptureWriter.WriteFile(_path, writer =>
        {
            using (writer)
                writer.Write(One);
            throw new TimeoutException();
        }));
        await Assert.ThrowsAsync<TimeoutException>(() => CaptureWriter.WriteFileAsync(_path, async writer =>
        {
            await using (writer)
                await writer.WriteAsync(One);
            await Task.Yield();
            throw new TimeoutException();
        }));
        using var stop = new CancellationTokenSource();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => CaptureWriter.WriteFileAsync(_path, _ => stop.CancelAsync(), null, stop.Token));
        CaptureWriter.WriteFile(_path, writer => writer.Abort());
        AssertUntouched();
    }

    [Fact]
    public void WhatWouldFinishAFileEarlyIsRefused()
    {
        Assert.Throws<ArgumentException>(() => CaptureWriter.WriteFile(_path, async writer => await writer.WriteAsync(One)));
        Assert.Throws<ArgumentException>(() => CaptureWriter.WriteFile(_path, writer => writer.Write(One), new() { WriteInPlace = true }));
        AssertUntouched();
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void ACallThatMeetsAnotherThrowsAndLeavesNoFile(bool makerIsFirst)
    {
        Exception? second = null;
        CaptureWriter? writer = null;

        // pcap warns that it drops the comment, which holds the first call in the middle of its work.
        writer = CaptureWriter.Create(_path, new() { OnWarning = _ => second ??= OnAnotherThread(() => writer!.Write(One)) });
        using (writer)
        {
            void First() => writer.Write(One.WithComment("dropped"));
            Assert.Null(makerIsFirst ? Record.Exception(First) : OnAnotherThread(First));
            Assert.IsType<InvalidOperationException>(second);
            Assert.Throws<InvalidOperationException>(() => writer.Write(One));
        }

        AssertUntouched();
    }

    [Fact]
    public void ACallbackCannotHideAClash()
    {
        CaptureWriter? lent = null;
        var options = new CaptureWriterOptions { OnWarning = _ => OnAnotherThread(lent!.Flush) };
        Assert.Throws<InvalidOperationException>(() => CaptureWriter.WriteFile(_path, writer => (lent = writer).Write(One.WithComment("dropped")), options));
        AssertUntouched();
    }

    [Fact]
    public void ThreadsCanTakeTurnsAndAbortAtAnyTime()
    {
        CaptureWriter.WriteFile(_path, writer =>
        {
            writer.Write(One);
            Assert.Null(OnAnotherThread(() => writer.Write(One)));
            writer.Write(One);
        });
        CaptureWriter? lent = null;
        var options = new CaptureWriterOptions { OnWarning = _ => Assert.Null(OnAnotherThread(lent!.Abort)) };
        CaptureWriter.WriteFile(_path, writer => (lent = writer).Write(One.WithComment("dropped")), options);
        Assert.Equal(3, CaptureReader.ReadPackets(_path).Count());
    }

    [Fact]
    public void ARotatingWriterGivesUpItsOpenPiece()
    {
        Exception? second = null;
        RotatingCaptureWriter? writer = null;
        var options = new RotationOptions { MaxPackets = 1, OnPieceEnding = _ => second = OnAnotherThread(() => writer!.Write(One)) };
        using (writer = RotatingCaptureWriter.Create(_path, options))
        {
            writer.Write(One);
            writer.Rotate();
            Assert.Throws<InvalidOperationException>(writer.Flush);
        }

        Assert.IsType<InvalidOperationException>(second);
        AssertUntouched();
    }

    [Fact]
    public async Task ACallBeforeTheLastIsAwaitedThrows()
    {
        using var stream = new SlowStream();
        await using var packets = CaptureWriter.Create(stream);
        await using var blocks = new PcapNgWriter(stream);
        Task[] flushes = [packets.FlushAsync().AsTask(), blocks.FlushAsync().AsTask()];
        Assert.Throws<InvalidOperationException>(() => packets.Write(One));
        Assert.IsType<InvalidOperationException>(OnAnotherThread(() => blocks.Write(new SectionHeaderBlock())));
        stream.Gate.SetResult();
        await Task.WhenAll(flushes);
    }

    private static Exception? OnAnotherThread(Action action)
    {
        Exception? error = null;
        var thread = new Thread(() => error = Record.Exception(action));
        thread.Start();
        thread.Join();
        return error;
    }

    private void AssertUntouched()
    {
        Assert.Equal(["out.pcap"], _folder.Names);
        Assert.Equal("older", File.ReadAllText(_path));
    }

    private sealed class SlowStream : MemoryStream
    {
        public TaskCompletionSource Gate { get; } = new();

        public override Task FlushAsync(CancellationToken cancellationToken) => Gate.Task;
    }
}
