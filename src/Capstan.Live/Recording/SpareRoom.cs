using Capstan.Files;

namespace Capstan.Live.Recording;

/// <summary>Disk space that is held until a write fails, for the blocks that state the loss. It has no name that a killed process could leave.</summary>
internal sealed class SpareRoom(FileStream file) : IDisposable
{
    private const int BaseLength = 8 << 10, LengthPerInterface = 2 << 10;

    /// <summary>Null beside a device, or if the folder takes no such file.</summary>
    public static SpareRoom? Beside(string path, int interfaces)
    {
        FileStream? file = null;
        try
        {
            string name = OutputFile.TemporaryBeside(Path.GetFullPath(path));
            if (Path.GetDirectoryName(name) == "/dev")
                return null;
            file = new FileStream(name, FileMode.CreateNew, FileAccess.Write, FileShare.Delete, bufferSize: 0);
            File.Delete(name);

            // A file system that compresses would store zeros in no space.
            byte[] noise = new byte[BaseLength + (LengthPerInterface * interfaces)];
            Random.Shared.NextBytes(noise);
            file.Write(noise);
            return new SpareRoom(file);
        }
        catch (Exception error) when (CaptureWriter.IsRefusal(error))
        {
            file?.Dispose();
            return null;
        }
    }

    public void Dispose() => file.Dispose();
}
