namespace Capstan.Packets;

/// <summary>Shows the packets that come later in a file, without moving its reader or disturbing the current batch.</summary>
internal interface IReadAhead
{
    /// <summary>The packets from one on, up to the next block that is no packet. That one must not be before the current batch.</summary>
    /// <param name="offset">Where its record starts.</param>
    /// <param name="number">Its number.</param>
    IEnumerable<PacketBatch> From(long offset, long number);
}
