using Capstan.Cli.Terminal;

namespace Capstan.Cli.Arguments;

/// <summary>The captures that a command reads, and which of their packets it selects.</summary>
internal sealed class Inputs
{
    private readonly Argument<string[]> _files;
    private readonly Selection _selection;
    private string[]? _paths;
    private PacketSelector? _selector;

    public Inputs(Command command, bool allowsMany)
    {
        _files = FileArgument(allowsMany);
        command.Add(_files);
        _selection = new Selection(command);
    }

    /// <inheritdoc cref="Filter.IsInnerUsedAlone"/>
    public bool IsInnerUsedAlone { init => _selection.Filter.IsInnerUsedAlone = value; }

    public static Argument<string[]> FileArgument(bool allowsMany) => new("FILE")
    {
        Description = $"A pcap or pcapng file, plain or in gzip, zstd or lz4; {(allowsMany ? "a folder or a glob of them; " : "")}- for standard input.",
        Arity = allowsMany ? ArgumentArity.OneOrMore : ArgumentArity.ExactlyOne,
        CustomParser = static result => [.. result.Tokens.Select(static token => token.Value)],
    };

    public static string NameOf(string path) => path == "-" ? "standard input" : path;

    public bool IsInner(Job job) => _selection.Filter.IsInner(job);

    public TunnelPorts TunnelPorts(Job job) => _selection.Filter.TunnelPorts(job);

    /// <inheritdoc cref="Selection.Payload"/>
    public PayloadPattern? Payload(Job job) => _selection.Payload(job);

    /// <summary>The selection. What is wrong with its time window is told at the end of the job.</summary>
    /// <inheritdoc cref="Selection.CreateSelector" path="/param"/>
    public PacketSelector CreateSelector(Job job, bool withPayload = true)
    {
        PacketSelector selector = _selector = _selection.CreateSelector(job, withPayload);
        job.OnDone = () =>
        {
            foreach (CaptureWarning warning in selector.Warnings)
                Messages.Warning(warning.Message);
        };
        return selector;
    }

    public string[] Paths(Job job) => _paths ??= Paths(job, _files);

    /// <summary>Has the inputs read in the order of their first packets, whatever their names.</summary>
    public void PutInTimeOrder(Job job) => _paths = TimeOrigin.InTimeOrder(Paths(job));

    public static string[] Paths(Job job, Argument<string[]> files)
    {
        string[] paths = job.Arguments.GetRequiredValue(files);

        // The parser takes a misspelt option for a file name.
        if (Array.Find(paths, path => path.Length > 1 && path[0] == '-' && !File.Exists(path)) is { } unknown)
            throw new CommandException(UsageErrors.DescribeUnknown(unknown, job.Arguments.CommandResult.Command));
        if (files.Arity.MaximumNumberOfValues > 1)
            paths = FilePatterns.WithoutIndexes([.. paths.SelectMany(FilePatterns.Expand)]);
        Overwrites.RefuseInputAsStandardOutput(paths);
        return paths;
    }

    /// <summary>Opens each input in turn. One that does not open, or that the filter does not fit, is reported, and the rest still run.</summary>
    /// <returns>False if none opened.</returns>
    public bool ForEach(Job job, Action<Input> work, bool follow = false) => ForEach(job, (input, _) => work(input), follow, isAtOnce: false);

    /// <summary>The same on all cores, unless the selection depends on earlier inputs. The work gets the selector to use.</summary>
    /// <remarks>It must print, and change what inputs share, only in the last step of <see cref="Input.Read"/>.</remarks>
    public bool ForEachAtOnce(Job job, Action<Input, PacketSelector> work)
    {
        PacketSelector shared = CreateSelector(job);
        return ForEach(job, (input, turn) => work(input, turn is null ? shared : shared.Branch(turn.Do)), follow: false, isAtOnce: true);
    }

    private bool ForEach(Job job, Action<Input, FileTurn?> work, bool follow, bool isAtOnce)
    {
        Dictionary<string, Stream> pipes = [];
        if (Paths(job).Length > 1 && _selector is { NeedsOrigin: true })
            _selector.Origin = TimeOrigin.Find(Paths(job), pipes);
        isAtOnce &= Paths(job).Length > 1 && pipes.Count == 0 && _selector is { Limit: null, NeedsOrigin: false };

        int opened = 0;
        List<(string Path, FilterException Error)> misfits = [];
        foreach (bool hasOpened in isAtOnce ? FileTurn.Map(Paths(job), Read) : Paths(job).Select(path => Read(new FileTurn(path))))
            opened += hasOpened ? 1 : 0;

        if (opened > 0 && misfits.Count == opened)
            throw misfits[0].Error;
        foreach ((string path, _) in misfits)
            job.ReportPartial($"{NameOf(path)}: the filter fits none of its interfaces");
        if (opened == 0)
            job.Result = ExitCode.NothingDone;
        return opened > 0;

        bool Read(FileTurn turn)
        {
            using Input? input = Input.TryOpen(job, turn, follow, !isAtOnce && pipes.Remove(turn.Path, out Stream? pipe) ? pipe : null);
            try
            {
                if (input is not null)
                    work(input, isAtOnce ? turn : null);
            }
            catch (FilterException error)
            {
                turn.Do(() => misfits.Add((turn.Path, error)));
            }

            return input is not null;
        }
    }
}
