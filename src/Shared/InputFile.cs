namespace Capstan.Files;

/// <summary>Opens files that other programs can go on writing, renaming and deleting.</summary>
internal static class InputFile
{
    public static FileStream Open(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        if (path.Length == 0)
            throw new IOException("the file name is empty");
        try
        {
            return new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
        }
        catch (Exception error) when (error is UnauthorizedAccessException or IOException && FilePaths.IsFolder(path))
        {
            // .NET calls this a lack of permission. The path follows the cause as it does in .NET's own messages.
            throw new IOException($"It is a folder : '{path}'", error);
        }
    }
}
