using System.Diagnostics;
using NATS.Client.Core;

namespace Capstan.Benchmarks;

/// <summary>The least that an answer through NATS can cost: one connection publishes a file, and another receives and discards it.</summary>
internal static class NatsCopy
{
    private const string Subject = "bare";
    private const int MessageLength = 512 << 10;

    /// <summary>The server drops a subscriber that falls far behind, so only so many messages are under way.</summary>
    private const int Window = 16;

    /// <summary>Returns the milliseconds of a second copy, which leaves out starting, connecting and compiling.</summary>
    public static async Task<long> RunAsync(string url, string path)
    {
        await using var publisher = new NatsConnection(new NatsOpts { Url = url });
        await using var subscriber = new NatsConnection(new NatsOpts { Url = url });
        await using INatsSub<NatsMemoryOwner<byte>> subscription = await subscriber.SubscribeCoreAsync<NatsMemoryOwner<byte>>(Subject);
        await subscriber.PingAsync();

        var clock = new Stopwatch();
        for (int copy = 0; copy < 2; copy++)
        {
            using var credit = new SemaphoreSlim(Window);
            clock.Restart();
            await Task.WhenAll(Task.Run(() => PublishAsync(publisher, path, credit)), ReceiveAsync(subscription, new FileInfo(path).Length, credit));
        }

        return clock.ElapsedMilliseconds;
    }

    private static async Task PublishAsync(NatsConnection connection, string path, SemaphoreSlim credit)
    {
        using FileStream file = File.OpenRead(path);
        byte[] buffer = new byte[MessageLength];
        while (file.Read(buffer) is > 0 and int count)
        {
            await credit.WaitAsync();
            await connection.PublishAsync<ReadOnlyMemory<byte>>(Subject, buffer.AsMemory(0, count));
        }
    }

    private static async Task ReceiveAsync(INatsSub<NatsMemoryOwner<byte>> subscription, long length, SemaphoreSlim credit)
    {
        using var patience = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        while (length > 0)
        {
            using NatsMemoryOwner<byte> data = (await subscription.Msgs.ReadAsync(patience.Token)).Data;
            length -= data.Length;
            credit.Release();
        }
    }
}
