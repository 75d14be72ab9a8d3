namespace Capstan.Files;

/// <summary>A temporary file that only its owner can read. It is made by the first write, and the system removes it however the process ends.</summary>
internal sealed class ScratchFile(string folder) : IDisposable
{
    private FileStream? _file;

    public long Length { get; private set; }

    public void Append(ReadOnlySpan<byte> bytes)
    {
        try
        {
            RandomAccess.Write((_file ??= Create()).SafeFileHandle, bytes, Length);
            Length += bytes.Length;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            string cause = error switch { DirectoryNotFoundException => "no such folder", UnauthorizedAccessException => "permission denied", _ => error.Message };
            throw new IOException($"the temporary file in {folder} failed: {cause}", error);
        }
    }

    public void ReadExactly(Span<byte> bytes, long position)
    {
        while (!bytes.IsEmpty)
        {
            int count = RandomAccess.Read(_file!.SafeFileHandle, bytes, position);
            if (count == 0)
                throw new IOException($"the temporary file in {folder} was cut short");
            position += count;
            bytes = bytes[count..];
        }
    }

    public void Dispose() => _file?.Dispose();

    private FileStream Create()
    {
        string path = Path.Join(folder, $".capstan-{Path.GetRandomFileName()}.tmp");
        FileStream file = PrivateFile.Create(path, options: OperatingSystem.IsWindows() ? FileOptions.DeleteOnClose : FileOptions.None);
        if (!OperatingSystem.IsWindows())
            File.Delete(path);
        return file;
    }
}
