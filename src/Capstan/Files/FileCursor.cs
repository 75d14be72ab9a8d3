using Microsoft.Win32.SafeHandles;

namespace Capstan.Files;

/// <summary>An open file with a position of its own, so that reading it does not move whoever opened it.</summary>
internal sealed class FileCursor(SafeFileHandle file) : ReadOnlyStream
{
    public override long Position { get; set; }

    public override int Read(Span<byte> buffer)
    {
        int count = RandomAccess.Read(file, buffer, Position);
        Position += count;
        return count;
    }
}
