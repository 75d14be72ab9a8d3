using System.Text;
using Capstan.Live.Remote;

namespace Capstan.Live.Acn;

/// <summary>
/// Splits what an agent sends into packets and replies. Replies have no framing, so each command is sent behind a barrier: a program
/// that every agent must refuse. The refusal cannot be a packet header, whose length it would make absurd, and after it the agent
/// forwards nothing, so the next bytes are the command's reply. This class does no I/O.
/// </summary>
internal sealed class AcnStream : PacketBuffer
{
    private const int LongestText = 1024;
    private const byte NoCommand = 0;

    /// <summary>A program of one jump, which leads out of it.</summary>
    public static readonly byte[] Barrier = AcnWire.FilterCommand([new(Filtering.Bpf.BpfCode.Jmp | Filtering.Bpf.BpfCode.Jeq, 1, 1, 0)]);

    private static readonly byte[][] Refusals = [AcnWire.Text(AcnWire.InvalidProgram), AcnWire.Text(AcnWire.ProgramTooLarge)];

    private readonly Queue<(byte Command, Action<byte[]> OnReply)> _awaited = [];
    private bool _hasPassedBarrier;

    public bool IsAwaitingReply => _awaited.Count > 0;

    public bool IsAwaitingCounts => _awaited.Any(static each => each.Command == AcnWire.Statistics);

    /// <summary>Notes that a barrier is being sent with no command after it.</summary>
    public void ExpectBarrier() => Expect(NoCommand, static _ => { });

    /// <summary>Notes that a barrier and then a command are being sent.</summary>
    public void Expect(byte command, Action<byte[]> onReply) => _awaited.Enqueue((command, onReply));

    /// <exception cref="IOException">The bytes are neither a packet nor an awaited reply. The packets before them can still be taken.</exception>
    public void Received(int count)
    {
        End += count;
        while (_hasPassedBarrier ? TakeReply() : ScanPackets())
        {
        }
    }

    public override void Fill(PacketBatch batch, int snapLength)
    {
        (batch.Buffer, int position, int count) = (Bytes, Start, 0);
        PacketRecord[] records = batch.RecordArray;
        for (; position < Scanned && count < records.Length; count++)
        {
            ReadOnlySpan<byte> header = Bytes.AsSpan(position, AcnWire.PacketHeaderLength);
            int stored = (int)ByteOrder.BigEndian.ReadUInt32(header, 8), length = Math.Min(stored, snapLength);
            records[count] = Describe(header, position + AcnWire.PacketHeaderLength, length, count);
            position += AcnWire.PacketHeaderLength + stored;
        }

        (Start, batch.Count) = (position, count);
    }

    /// <summary>Passes whole packets, and returns whether a barrier's refusal came after them.</summary>
    private bool ScanPackets()
    {
        const int LengthEnd = 12;
        (int position, int count) = (Scanned, 0);
        ReadOnlySpan<byte> bytes = Bytes.AsSpan(0, End);
        uint length = 0;
        while (bytes.Length - position >= LengthEnd && (length = ByteOrder.BigEndian.ReadUInt32(bytes, position + 8)) <= LiveCaptureOptions.MaxSnapLength
            && bytes.Length - position - AcnWire.PacketHeaderLength >= length)
        {
            position += AcnWire.PacketHeaderLength + (int)length;
            count++;
        }

        (Scanned, Packets) = (position, Packets + count);
        if (length <= LiveCaptureOptions.MaxSnapLength)
            return false;

        foreach (byte[] refusal in IsAwaitingReply ? Refusals : [])
        {
            if (bytes[position..].StartsWith(refusal))
            {
                Remove(refusal.Length);
                _hasPassedBarrier = _awaited.Peek().Command != NoCommand;
                if (!_hasPassedBarrier)
                    _awaited.Dequeue();
                return true;
            }

            if (refusal.AsSpan().StartsWith(bytes[position..]))
                return false;
        }

        throw new IOException($"the agent sent a packet of {length} bytes, over the limit of {LiveCaptureOptions.MaxSnapLength}");
    }

    private bool TakeReply()
    {
        ReadOnlySpan<byte> unread = Bytes.AsSpan(Scanned..End);
        int length = _awaited.Peek().Command == AcnWire.Statistics ? AcnWire.StatisticsLength : unread.IndexOf((byte)0) + 1;
        if (length == 0 && unread.Length > LongestText)
            throw new IOException($"the agent's reply does not end: {Encoding.UTF8.GetString(unread[..40])}...");
        if (length == 0 || length > unread.Length)
            return false;

        byte[] reply = unread[..Math.Min(length, LongestText)].ToArray();
        Remove(length);
        _hasPassedBarrier = false;
        _awaited.Dequeue().OnReply(reply);
        return true;
    }

    private void Remove(int length)
    {
        Bytes.AsSpan((Scanned + length)..End).CopyTo(Bytes.AsSpan(Scanned));
        End -= length;
    }
}
