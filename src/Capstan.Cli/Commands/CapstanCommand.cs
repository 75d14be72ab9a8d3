using Capstan.Cli.Arguments;

namespace Capstan.Cli.Commands;

internal abstract class CapstanCommand(string name, string description, params string[] examples) : Command(name, description)
{
    /// <summary>Whole command lines for the help. The first is also in the overview.</summary>
    public IReadOnlyList<string> Examples => examples;

    /// <summary>The file that can stand in for options, if the command has one.</summary>
    public ConfigFile? Config { get; protected init; }

    /// <summary>Whether its messages go to a <see cref="Terminal.ServiceLog"/>.</summary>
    public virtual bool IsService => false;

    public abstract void Run(Job job);

    protected Option<bool> AddFlag(string name, string description, params string[] aliases) => AddOption(Parsed.Flag(name, description, aliases));

    protected Option<T> AddOption<T>(Option<T> option)
    {
        Add(option);
        return option;
    }
}
