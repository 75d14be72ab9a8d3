using Capstan.Cli.Arguments;

namespace Capstan.Cli.Commands;

internal sealed class IndexCommand : CapstanCommand
{
    private readonly Argument<string[]> _files = new("FILE")
    {
        Description = "An uncompressed pcap or pcapng file. Its index is written to FILE.capidx.",
        Arity = ArgumentArity.OneOrMore,
        CustomParser = static result => [.. result.Tokens.Select(static token => token.Value)],
    };

    public IndexCommand()
        : base("index", "Write a side file with which -f, --packets, --from and --to jump into a large capture.", "capstan index big.pcapng", "capstan index *.pcap") =>
        Add(_files);

    public override void Run(Job job)
    {
        bool hasIndexed = false;
        foreach (bool isIndexed in FileTurn.Map(Inputs.Paths(job, _files), turn => TryIndex(job, turn)))
            hasIndexed |= isIndexed;
        if (!hasIndexed)
            job.Result = ExitCode.NothingDone;
    }

    private static bool TryIndex(Job job, FileTurn turn)
    {
        string path = turn.Path;
        try
        {
            using Input? input = path == "-" ? throw new NotSupportedException("it cannot be indexed; save the capture to a file, and name that") : Input.TryOpen(job, turn);
            input?.Read(() => CaptureIndex.Create(input.Reader));
            return input is not null;
        }
        catch (Exception error) when (error is NotSupportedException or IOException or UnauthorizedAccessException)
        {
            string message = $"{Inputs.NameOf(path)}: {(error is NotSupportedException ? "" : "no index was written: ")}{FileErrors.Describe(error)}";
            turn.Do(() => job.ReportPartial(message));
            return false;
        }
    }
}
