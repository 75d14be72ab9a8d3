using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;
using Capstan.Files;

namespace Capstan.Cli.Commands;

/// <summary>What merge and sort share: they read through a merger, and may need a temporary file.</summary>
internal abstract class ReorderingCommand : CapstanCommand
{
    private readonly Output _output;
    private readonly Option<string?> _temporaryFolder;

    protected ReorderingCommand(string name, string description, bool allowsMany, params string[] examples)
        : base(name, description, examples)
    {
        Inputs = new Inputs(this, allowsMany);
        _output = new Output(this);
        _temporaryFolder = AddOption(new Option<string?>("--temp-dir")
        {
            HelpName = "FOLDER",
            Description = "Where a temporary file goes. Otherwise beside the output, or for a pipe in the system's folder.",
        });
    }

    protected Inputs Inputs { get; }

    /// <summary>The system's folder is often in memory, while the output's is known to have room for a capture.</summary>
    protected string? TemporaryFolder(Job job)
    {
        if (job.Arguments.GetValue(_temporaryFolder) is { } given)
            return Directory.Exists(given) ? given : throw new CommandException(SafeText.Escape($"--temp-dir: there is no folder {given}"));
        return OutputFile(job) is { } path && !FilePaths.IsEmptyOrPipe(path) && !path.StartsWith("/dev/", StringComparison.Ordinal) ? Path.GetDirectoryName(path) : null;
    }

    protected MergeOptions CommonOptions(Job job) => new()
    {
        Selector = Inputs.CreateSelector(job),
        TemporaryFolder = TemporaryFolder(job),
        OnError = (input, error) =>
        {
            job.ReportPartial($"{input.Name}: {FileErrors.Describe(error)}");
            ProtectUnread(job, input);
        },
        OnWarning = (input, warning) =>
        {
            Messages.Warning($"{input.Name}: {warning.Message}");
            if (warning.Kind != CaptureWarningKind.Skipped)
                return;
            job.Result = ExitCode.Partial;
            ProtectUnread(job, input);
        },
    };

    /// <summary>Writes <paramref name="source"/>, which is the merger or reads from it.</summary>
    protected void Write(Job job, PacketMerger merger, IPacketSource source, CaptureFormat defaultFormat)
    {
        if (merger.OpenedInputCount == 0)
        {
            job.Result = ExitCode.NothingDone;
            return;
        }

        _output.Write(job, defaultFormat, isLive: source == merger && merger.Length is null, writer => ProgressBar.While(Name, merger.Length, () => merger.BytesRead, () =>
        {
            while (source.ReadBatch() is { } batch)
                writer.Write(batch);
        }));
    }

    private void ProtectUnread(Job job, MergeInput input) => _output.ProtectUnread(job, input.Name == Inputs.NameOf("-") ? "-" : input.Name);

    private string? OutputFile(Job job) => _output.PathOf(job) is not ("-" or "") and string path ? Path.GetFullPath(path) : null;
}
