namespace Capstan.Files.Compression;

/// <summary>Compresses each mebibyte as a gzip member of its own, several at once. Only the caller's thread writes to the output.</summary>
internal sealed class ParallelGzipStream(Stream output) : WriteOnlyStream
{
    private const int MemberLength = 1 << 20;

    /// <summary>One more than the cores, so that none waits for the caller. Each costs about 3 MB.</summary>
    private static readonly int MostAtOnce = Math.Min(Environment.ProcessorCount + 1, 4);

    private readonly Queue<Task<Member>> _running = [];
    private Member? _filling;

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            MemoryStream plain = (_filling ??= _running.Count < MostAtOnce ? new Member() : WriteOldest()).Plain;
            int count = Math.Min(buffer.Length, MemberLength - (int)plain.Length);
            plain.Write(buffer[..count]);
            buffer = buffer[count..];
            if (plain.Length == MemberLength)
                StartMember();
        }
    }

    public override void Flush()
    {
        StartMember();
        while (_running.Count > 0)
            _filling = WriteOldest();
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing)
            Flush();
        base.Dispose(disposing);
    }

    private void StartMember()
    {
        if (_filling is not { Plain.Length: > 0 } member)
            return;
        _filling = null;
        _running.Enqueue(Task.Run(() =>
        {
            using (Stream compressor = Compressors.Compress(member.Packed, CaptureCompression.Gzip))
                member.Plain.WriteTo(compressor);
            return member;
        }));
    }

    /// <summary>Returns the member's buffers, empty.</summary>
    private Member WriteOldest()
    {
        Member member = _running.Dequeue().GetAwaiter().GetResult();
        member.Packed.WriteTo(output);
        member.Plain.SetLength(0);
        member.Packed.SetLength(0);
        return member;
    }

    private sealed class Member
    {
        public MemoryStream Plain { get; } = new(MemberLength);

        public MemoryStream Packed { get; } = new();
    }
}
