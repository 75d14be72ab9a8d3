using System.CommandLine.Help;
using System.CommandLine.Invocation;
using System.Globalization;
using Capstan.Cli.Commands;

namespace Capstan.Cli;

internal sealed class HelpWithExamples : SynchronousCommandLineAction
{
    public override bool ClearsParseErrors => true;

    public override int Invoke(ParseResult parseResult)
    {
        Command command = parseResult.CommandResult.Command;
        IEnumerable<string> examples = (command as CapstanCommand)?.Examples ?? command.Subcommands.OfType<CapstanCommand>().Select(each => each.Examples[0]);
        TextWriter output = parseResult.InvocationConfiguration.Output;
        using var usual = new StringWriter(CultureInfo.InvariantCulture);
        parseResult.InvocationConfiguration.Output = usual;
        int result = new HelpAction().Invoke(parseResult);
        parseResult.InvocationConfiguration.Output = output;

        output.Write(command is CapstanCommand ? usual.ToString() : Grouped(usual.ToString(), output.NewLine));
        output.WriteLine("Examples:");
        foreach (string example in examples)
            output.WriteLine($"  {example}");
        return result;
    }

    /// <summary>The parser lays out and wraps the rows, but knows only one heading for them all.</summary>
    private static string Grouped(string help, string newLine) => CommandTree.Groups.Aggregate(
        help.Replace($"{newLine}Commands:{newLine}", "", StringComparison.Ordinal),
        (text, group) => text.Replace($"{newLine}  {group.First} ", $"{newLine}{newLine}Commands to {group.Purpose}:{newLine}  {group.First} ", StringComparison.Ordinal));
}
