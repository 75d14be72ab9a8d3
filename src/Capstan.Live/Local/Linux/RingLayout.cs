using System.Numerics;

namespace Capstan.Live.Local.Linux;

/// <summary>The shape of one ring, and the lengths of the packets that go to it.</summary>
/// <param name="BlockLength">A power of two, as the kernel rounds each block's memory up to one.</param>
/// <param name="Blocks">How many are asked for.</param>
/// <param name="RetireMilliseconds">How long the kernel fills a block. Unused with frames.</param>
/// <param name="FrameLength">The room for each packet; 0 where packets are packed into blocks.</param>
/// <param name="Shortest">The shortest packet that it takes.</param>
/// <param name="Longest">The longest packet that it takes.</param>
internal sealed record RingLayout(int BlockLength, int Blocks, int RetireMilliseconds, int FrameLength = 0, uint Shortest = 0, uint Longest = uint.MaxValue)
{
    public const int FewestBlocks = 4;

    /// <summary>The blocks that outlast a stall of 30 s at <see cref="UsualMilliseconds"/> each.</summary>
    public const int EnoughBlocks = 640;

    /// <summary>A usual block holds any packet of a link with the usual offloads, and a wide one any packet at all.</summary>
    public const int UsualBlock = 128 << 10, WideBlock = 512 << 10;

    private const int UsualMilliseconds = 50, SmallBlock = 32 << 10, SmallestSize = 2 << 20;

    /// <summary>Two rings each take a smaller burst than one, so one is kept if it lasts for this long.</summary>
    private const int FairStallMilliseconds = 15_000;

    /// <summary>Short packets wait for the block of an earlier long one, so its time must be well within what their frames hold.</summary>
    private const int LongestWaitForBlock = 8;

    /// <summary>The most that the kernel puts before a packet in a frame, and more than it puts before the first in a block.</summary>
    private const int FrameOverhead = 80, BlockOverhead = 1024;

    private const int EthernetMtu = 1500, JumboMtu = 9000, TaggedHeader = 18, FrameAlignment = 16;

    /// <summary>
    /// The kernel retires a block when its time is up, however little it holds, so a ring of blocks lasts for their number times that time.
    /// Where that is too short, most packets go to small blocks or to frames, and a second ring takes those that are too long for them.
    /// </summary>
    public static RingLayout[] For(LinuxLink link, LiveCaptureOptions options)
    {
        int size = Math.Max(options.BufferSize, SmallestSize), milliseconds = (int)Math.Clamp(options.BufferTimeout.TotalMilliseconds, 1, ushort.MaxValue);
        int block = link.LongestPacket > UsualBlock - BlockOverhead || size / WideBlock >= EnoughBlocks ? WideBlock : UsualBlock;
        var whole = new RingLayout(block, Count(size, block), milliseconds);
        return milliseconds < UsualMilliseconds ? WithFrames(link, size, whole)
            : whole.Blocks * milliseconds < FairStallMilliseconds ? WithSmallBlocks(size, whole)
            : [whole];
    }

    private static RingLayout[] WithSmallBlocks(int size, RingLayout whole)
    {
        int forShort = size / 4 * 3;
        int block = Math.Max(Environment.SystemPageSize, Math.Min(SmallBlock, 1 << BitOperations.Log2((uint)(forShort / EnoughBlocks))));
        uint longest = (uint)(block - BlockOverhead);
        return
        [
            whole with { BlockLength = block, Blocks = Count(forShort, block), Longest = longest },
            whole with { Blocks = Count(size - forShort, whole.BlockLength), Shortest = longest + 1 },
        ];
    }

    private static RingLayout[] WithFrames(LinuxLink link, int size, RingLayout whole)
    {
        // Frames for jumbo packets would be too few, and the blocks hold as many of those as libpcap's frames do.
        int mtu = link.Mtu is > EthernetMtu and < JumboMtu ? (int)link.Mtu : EthernetMtu;
        int frame = (FrameOverhead + TaggedHeader + mtu + FrameAlignment - 1) & -FrameAlignment, forFrames = size / 8 * 5;
        uint longest = (uint)(frame - FrameOverhead);
        return
        [
            new(UsualBlock, Count(forFrames, UsualBlock), 0, frame, Longest: longest),
            new(whole.BlockLength, Count(size - forFrames, whole.BlockLength), Math.Min(whole.RetireMilliseconds, LongestWaitForBlock), Shortest: longest + 1),
        ];
    }

    private static int Count(int size, int block) => Math.Max(FewestBlocks, size / block);
}
