using Capstan.Cli.Extcap;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Commands;

internal sealed class ExtcapCommand : CapstanCommand
{
    private readonly Argument<string> _action = new("ACTION") { Description = "Whether to add Capstan to Wireshark or to remove it." };
    private readonly Option<string?> _folder = new("--folder") { HelpName = "FOLDER", Description = "Wireshark's extcap folder. The default is the personal one." };

    public ExtcapCommand()
        : base("extcap", "Add remote interfaces, whole sites and the fleet to Wireshark's list of interfaces.", "capstan extcap install", "capstan extcap uninstall --folder ~/extcap")
    {
        Add(_action.AcceptOnlyFromAmong("install", "uninstall"));
        Add(_folder);
    }

    public override void Run(Job job)
    {
        string? folder = job.Arguments.GetValue(_folder);
        var launcher = new ExtcapLauncher(folder is "" ? throw new CommandException("--folder needs the name of a folder") : folder ?? ExtcapFolder.Find());
        bool installs = job.Arguments.GetValue(_action) == "install";
        string outcome = "installed";
        try
        {
            if (installs)
                launcher.Install();
            else
                outcome = launcher.Uninstall() ? "removed" : "there is no";
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new CommandException(SafeText.Escape($"cannot change {launcher.FullName}: {FileErrors.Describe(error)}"));
        }

        StandardStreams.Print($"{outcome} {SafeText.Escape(launcher.FullName)}\n");
        if (installs && folder is null && Environment.IsPrivilegedProcess)
            Messages.Note("run as root, Wireshark may ignore the personal folder; 'tshark -G folders' shows the global one, for --folder");
    }
}
