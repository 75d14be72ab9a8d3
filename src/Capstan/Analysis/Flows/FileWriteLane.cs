using Microsoft.Win32.SafeHandles;

namespace Capstan.Analysis.Flows;

/// <summary>Writes to many files in order on another thread, with one open at a time. A write at a file's start creates it, and never replaces one.</summary>
internal sealed class FileWriteLane(string folder)
{
    /// <summary>The longest write.</summary>
    public const int BlockLength = 512 << 10;

    private const int MostBlocks = 4, MostWritesInBlock = 512;

    private readonly Queue<(Block Block, Task Writing)> _passed = [];
    private Block _filling = new();
    private Task _writing = Task.CompletedTask;

    /// <summary>Gives the room for a write's bytes, which the caller fills at once.</summary>
    public Span<byte> Add(string name, long position, int length)
    {
        if (_filling.Length + length > BlockLength || _filling.Writes.Count == MostWritesInBlock)
            PassOn();
        _filling.Writes.Add((name, position, length));
        _filling.Length += length;
        return _filling.Bytes.AsSpan(_filling.Length - length, length);
    }

    /// <summary>Starts the writes so far. This throws if an earlier one is found to have failed.</summary>
    public void PassOn()
    {
        if (_filling.Writes.Count == 0)
            return;

        (Block full, Task before) = (_filling, _writing);
        _writing = before.ContinueWith(_ => Write(full, before), CancellationToken.None, TaskContinuationOptions.None, TaskScheduler.Default);
        _passed.Enqueue((full, _writing));
        (_filling, Task oldest) = _passed.Count == MostBlocks ? _passed.Dequeue() : (new Block(), Task.CompletedTask);
        oldest.GetAwaiter().GetResult();
    }

    /// <summary>Waits for the writes that were started.</summary>
    public void Wait(bool throws) => _writing.ConfigureAwait(throws ? ConfigureAwaitOptions.None : ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();

    private void Write(Block block, Task before)
    {
        // After a failure, a later write would leave a hole of zeros.
        before.GetAwaiter().GetResult();
        int start = 0;
        foreach ((string name, long position, int length) in block.Writes)
        {
            using SafeFileHandle file = Open(name, isNew: position == 0);
            RandomAccess.Write(file, block.Bytes.AsSpan(start, length), position);
            start += length;
        }

        block.Writes.Clear();
        block.Length = 0;
    }

    private SafeFileHandle Open(string name, bool isNew)
    {
        string path = Path.Join(folder, name);
        try
        {
            return File.OpenHandle(path, isNew ? FileMode.CreateNew : FileMode.Open, FileAccess.Write, FileShare.None);
        }
        catch (IOException error) when (isNew && Path.Exists(path))
        {
            throw new IOException($"{name} is there already, and no file is replaced; name an empty folder", error);
        }
    }

    private sealed class Block
    {
        public byte[] Bytes { get; } = GC.AllocateUninitializedArray<byte>(BlockLength);

        public List<(string Name, long Position, int Length)> Writes { get; } = [];

        public int Length { get; set; }
    }
}
