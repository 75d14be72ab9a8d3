using Capstan.PcapNg;
using Capstan.Reading.Indexing;

namespace Capstan.Editing.Merging;

/// <summary>One input of a merge, translated and selected. A file is open only while it is needed, and an error ends this input alone.</summary>
internal sealed class InputFeed : IPacketSource, IDisposable
{
    /// <summary>The look for a first packet gives up after so many blocks, which have to be held.</summary>
    private const int MaxLeadingBlocks = 4096;

    private readonly MergeInput _input;
    private readonly MergedSection _merged;
    private readonly Action<MergeInput, Exception> _onError;
    private readonly WarningLog _warnings;
    private readonly InputTranslator _translator;
    private CaptureReader? _file;
    private PacketBatch? _batch;
    private Shortcuts? _shortcuts;
    private long _bytesRead;
    private int _prepared;
    private bool _isHeld, _hasEnded;

    public InputFeed(MergeInput input, MergedSection merged, MergeOptions options, Action<MergeInput, Exception> onError)
    {
        (_input, _merged, _onError) = (input, merged, onError);
        _warnings = new WarningLog(warning => options.OnWarning?.Invoke(input, warning));
        _translator = new InputTranslator(input, merged, options.JoinInterfaces, _warnings);
    }

    public PacketSelector? Selector { get; set; }

    public bool HasOpened { get; private set; }

    /// <summary>The size as stored; null for a pipe or a source that is no file.</summary>
    public long? Length { get; private set; } = 0;

    public long BytesRead => Reader?.BytesRead ?? _bytesRead;

    public Timestamp? FirstTime { get; private set; }

    private CaptureReader? Reader => _file ?? _input.Source as CaptureReader;

    /// <summary>The reader, if its index and its later packets say what the selector would see. A corrected clock matters to windows and to fragments.</summary>
    private CaptureReader? FileWithOwnTimes =>
        !_hasEnded && Reader is { Length: not null } && (_input.Clock.ChangesNothing || Selector is { HasWindow: false, Filter: not { UsesDecoders: true } })
            ? Reader
            : null;

    /// <summary>Reads up to the first packets, which makes the section's options and first interfaces known.</summary>
    public void Survey(bool staysOpen)
    {
        PacketBatch batch = _batch = new() { BufferOffset = PacketBatch.NoOffset };
        while (batch is { Count: 0, BlockList.Count: < MaxLeadingBlocks } && ReadInto(batch))
            HasOpened = true;
        for (int i = 0; FirstTime is null && i < batch.Count; i++)
            FirstTime = batch[i].HasTimestamp ? batch[i].Timestamp : null;

        // The merged header declares these.
        batch.BlockList.RemoveAll(static block => block is InterfaceDescriptionBlock);
        _isHeld = batch.Count > 0 || batch.BlockList.Count > 0;
        if (!staysOpen && _file is { Length: not null })
        {
            Close();
            _translator.Rewind();
            (_isHeld, _bytesRead) = (false, 0);
        }

        if (!_isHeld)
            _batch = null;
    }

    public PacketBatch? ReadBatch()
    {
        _batch ??= new() { BufferOffset = PacketBatch.NoOffset };
        if (!_isHeld)
        {
            _batch.Clear();
            if (Selector is not null && FileWithOwnTimes is { } file)
                (_shortcuts ??= new(Selector, file)).Take();
            if (!ReadInto(_batch))
                return _batch = null;
        }

        _isHeld = false;
        Select(_merged.Label(_batch));
        return _merged.Label(_batch);
    }

    public void Dispose()
    {
        _hasEnded = true;
        Close();
    }

    /// <summary>Lets a filter look ahead in the file for a first fragment, so that its verdict does not depend on where batches end.</summary>
    private void Select(PacketBatch batch)
    {
        if (FileWithOwnTimes?.CurrentBatch is { } source)
            (batch.BufferOffset, batch.ReadAhead, batch.IsPickedOut) = (source.BufferOffset, source.ReadAhead, source.IsPickedOut);
        Selector?.Apply(batch);
        (batch.BufferOffset, batch.ReadAhead) = (PacketBatch.NoOffset, null);

        // A filter warns of an interface that it does not fit at the first packet there, which may be jumped over.
        for (; _shortcuts is { UsesKeys: true } && _prepared < batch.InterfaceCount; _prepared++)
            Selector?.Filter?.Prepare(batch.Interfaces[_prepared]);
    }

    private void Close()
    {
        _bytesRead = BytesRead;
        _file?.Dispose();
        (_file, _shortcuts) = (null, null);
    }

    private bool ReadInto(PacketBatch target)
    {
        PacketBatch? batch = null;
        try
        {
            if (!_hasEnded)
                batch = (_input.Source ?? (_file ??= CaptureReader.Open(_input.Name))).ReadBatch();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            _onError(_input, error);
        }

        foreach (CaptureWarning warning in Reader?.Warnings ?? [])
            _warnings.Add(warning.Kind, warning.Message);
        if (batch is null)
        {
            Dispose();
            return false;
        }

        Length = Reader?.Length;
        _translator.Translate(batch, target);
        return true;
    }
}
