namespace Capstan.Tests.Store;

/// <summary>A test with a folder for a store.</summary>
public abstract class StoreTest : IDisposable
{
    public static TheoryData<CaptureCompression> Compressions => [.. Enum.GetValues<CaptureCompression>()];

    internal TempFolder Folder { get; } = new();

    internal string Store => Folder.PathOf("store");

    public void Dispose()
    {
        Dispose(disposing: true);
        GC.SuppressFinalize(this);
    }

    protected virtual void Dispose(bool disposing) => Folder.Dispose();
}
