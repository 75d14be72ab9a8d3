using Capstan.Files;

namespace Capstan.Cli.Arguments;

/// <summary>Lets the start of a pipe be read twice.</summary>
internal sealed class ReplayStream(Stream pipe) : ReadOnlyStream
{
    /// <summary>The first reading ends here, as if the pipe did.</summary>
    private const int MostKept = 64 << 20;

    private readonly MemoryStream _kept = new();
    private bool _isReplaying;

    /// <summary>Goes back to the start, once.</summary>
    public void Replay() => (_kept.Position, _isReplaying) = (0, true);

    public override int Read(Span<byte> buffer)
    {
        if (_isReplaying)
            return _kept.Position < _kept.Length ? _kept.Read(buffer) : pipe.Read(buffer);

        int count = _kept.Length < MostKept ? pipe.Read(buffer) : 0;
        _kept.Write(buffer[..count]);
        return count;
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            pipe.Dispose();
            _kept.Dispose();
        }

        base.Dispose(disposing);
    }
}
