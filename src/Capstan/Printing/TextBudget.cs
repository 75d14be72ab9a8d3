namespace Capstan.Printing;

/// <summary>
/// Bounds the text that all cores together make ahead of its turn. A packet that it does not admit is left to the
/// thread that joins, which passes its text on at once.
/// </summary>
internal sealed class TextBudget(long mostBytes = TextBudget.UsualBytes)
{
    public const long UsualBytes = 32 << 20;

    /// <summary>A guess at a packet's text with every option on: so much for its fields, and so much more for each byte.</summary>
    private const int FieldsLength = 4096, LengthPerByte = 6;
    private const int LongestPacket = 128 << 10;

    private long _left = mostBytes;

    public bool IsSpent => Volatile.Read(ref _left) <= 0;

    /// <summary>Notes that a buffer has grown.</summary>
    public void Spend(int bytes) => Interlocked.Add(ref _left, -bytes);

    /// <summary>Whether a packet is short enough, and the buffers may still grow or have room for it.</summary>
    public bool Admits(int packetLength, int room) => packetLength <= LongestPacket && (room >= FieldsLength + (LengthPerByte * packetLength) || !IsSpent);
}
