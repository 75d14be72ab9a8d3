using System.Globalization;
using Capstan.Files;
using Capstan.Files.Compression;

namespace Capstan.Editing.Splitting;

/// <summary>Names the pieces of one job and writes them, one at a time.</summary>
internal sealed class PieceFiles
{
    private const int Digits = 6;

    /// <summary>Room for two IPv6 addresses with their ports.</summary>
    private const int MaxLabelLength = 104;

    private readonly Lock _gate = new();
    private readonly SplitOptions _options;
    private readonly string _stem, _extension;
    private OutputFile? _newFile;
    private string _path = "";
    private long _number;
    private bool _isAborted;

    public PieceFiles(string path, SplitOptions options)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        _options = options;
        Warnings = new WarningLog(options.Writer.OnWarning);
        (_stem, string format, string compression) = Parts(path);
        if (Path.EndsInDirectorySeparator(path) || FilePaths.IsFolder(path))
        {
            Directory.CreateDirectory(path);
            (_stem, format, compression) = (Path.Join(path, Parts(Path.GetFileName(options.InputPath ?? "capture")).Stem), "", "");
        }

        (WriterOptions, _extension) = Settle(format, compression);
        Folder = Path.GetDirectoryName(Path.GetFullPath(_stem + _extension))!;
        if (!FilePaths.IsFolder(Folder))
            throw new DirectoryNotFoundException($"there is no folder {Folder}");
        KeepsExisting = options is RotationOptions rotation && (rotation.KeepExistingFiles ?? options.Writer.WriteInPlace);
        List<(long Number, string Path)> found = KeepsExisting ? FindPieces() : [];
        Earlier = [.. found.Select(static piece => piece.Path)];
        _number = found is [var newest, ..] ? newest.Number : 0;
    }

    public bool KeepsExisting { get; }

    /// <summary>If existing files are kept: the pieces that were there at the start, from the highest number down.</summary>
    public IReadOnlyList<string> Earlier { get; }

    public string Folder { get; }

    public WarningLog Warnings { get; }

    /// <summary>The options of every piece, with the format and the compression decided.</summary>
    public CaptureWriterOptions WriterOptions { get; }

    /// <summary>The piece being written, if any.</summary>
    public CaptureWriter? Current { get; private set; }

    /// <summary>The pieces begun so far.</summary>
    public long Count { get; private set; }

    public bool IsAborted => Volatile.Read(ref _isAborted);

    /// <summary>Starts the next piece. Its number alone keeps its name apart from the others, on any file system.</summary>
    public CaptureWriter Begin(string? label)
    {
        Count++;
        lock (_gate)
        {
            if (_isAborted)
                throw new IOException("the writing was aborted");
            if (!KeepsExisting)
                return Current = CaptureWriter.Create(_path = NextPath(label), WriterOptions);
            _newFile = OutputFile.OpenNew(() => NextPath(label), WriterOptions.WriteInPlace);
            return Current = CaptureWriter.Create(_newFile, WriterOptions);
        }
    }

    /// <summary>Removes the current piece of a recording, which could not even take its header.</summary>
    public void Withdraw()
    {
        CaptureWriter writer = Current!;
        Current = null;
        writer.Abort();
        File.Delete(_newFile!.Target);
        _number--;
        writer.Dispose();
    }

    /// <summary>Finishes the current piece, and returns its path.</summary>
    public string End()
    {
        CaptureWriter writer = Current!;
        writer.Dispose();
        Current = null;
        _path = _newFile?.Target ?? _path;
        if (!IsAborted && !writer.HasFailed)
            _options.OnPieceWritten?.Invoke(new CapturePiece(_path, writer.PacketCount));
        return _path;
    }

    public void Abort()
    {
        lock (_gate)
        {
            _isAborted = true;
            Current?.Abort();
        }
    }

    /// <summary>Ends the job: runs what is left unless it was aborted, and discards a piece that is then still open.</summary>
    public void Close(Action finish)
    {
        try
        {
            if (!IsAborted)
                finish();
        }
        finally
        {
            Abort();
            Current?.Dispose();
        }
    }

    /// <summary>A number that outgrows its zeros gets a letter for its length, so that names still sort.</summary>
    internal static string Sortable(long number)
    {
        string digits = number.ToString(CultureInfo.InvariantCulture).PadLeft(Digits, '0');
        return digits.Length == Digits ? digits : (char)('a' + digits.Length - Digits - 1) + digits;
    }

    /// <summary>The number at the start of what follows a piece's stem, as <see cref="Sortable"/> writes it; otherwise 0.</summary>
    private static long NumberIn(string rest)
    {
        string text = rest.Split('_', '.')[0];
        ReadOnlySpan<char> digits = text.AsSpan(text.Length > Digits ? 1 : 0);
        bool isNumber = long.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out long number);
        return isNumber && number < long.MaxValue / 2 && Sortable(number) == text ? number : 0;
    }

    private List<(long Number, string Path)> FindPieces()
    {
        string prefix = Path.GetFileName(_stem + "_");
        var everything = new EnumerationOptions { AttributesToSkip = 0, IgnoreInaccessible = true };
        return
        [
            .. Directory.EnumerateFileSystemEntries(Folder, "*", everything)
                .Where(path => Path.GetFileName(path).StartsWith(prefix, StringComparison.Ordinal))
                .Select(path => (Number: NumberIn(Path.GetFileName(path)[prefix.Length..]), Path: path))
                .Where(static piece => piece.Number > 0)
                .OrderByDescending(static piece => piece.Number),
        ];
    }

    private string NextPath(string? label)
    {
        string name = $"{_stem}_{Sortable(++_number)}{(string.IsNullOrEmpty(label) ? "" : "_" + Safe(label))}";
        while (MayBeInput(name + _extension))
            name += "_new";
        return name + _extension;
    }

    private static string Safe(string label) =>
        string.Concat(label.Take(MaxLabelLength).Select(static letter => char.IsAsciiLetterOrDigit(letter) || letter is '.' or '_' ? letter : '-'));

    private static (string Stem, string Format, string Compression) Parts(string path)
    {
        string compression = Compressors.FromExtension(path) == CaptureCompression.None ? "" : Path.GetExtension(path);
        path = path[..^compression.Length];
        string format = Path.GetExtension(path).ToUpperInvariant() is ".PCAP" or ".PCAPNG" or ".NTAR" or ".CAP" or ".DMP" ? Path.GetExtension(path) : "";
        return (path[..^format.Length], format, compression);
    }

    private (CaptureWriterOptions Options, string Extension) Settle(string format, string compression)
    {
        CaptureWriterOptions options = CaptureWriter.FollowName($"piece{format}{compression}", _options.Writer);
        options = options with { Format = options.Format ?? options.DefaultFormat, OnWarning = warning => Warnings.Add(warning.Kind, warning.Message) };
        if (format.Length == 0)
            format = options.Format == CaptureFormat.Pcap ? ".pcap" : ".pcapng";
        if (compression.Length == 0)
            compression = options.Compression switch { CaptureCompression.Gzip => ".gz", CaptureCompression.Zstd => ".zst", CaptureCompression.Lz4 => ".lz4", _ => "" };
        return (options, format + compression);
    }

    // A false match only costs a longer name.
    private bool MayBeInput(string path) => _options.OtherInputs.Append(_options.InputPath).Any(input => input is not null && FilePaths.MayBeSame(path, input));
}
