using Capstan.Cli;
using Capstan.Cli.Extcap;

// An argument that starts with @ is a time or a file name, not a file of further arguments.
var configuration = new ParserConfiguration { ResponseFileTokenReplacer = null };
string[] words = args.Length == 0 ? ["--help"] : args;
if (ExtcapCall.Recognize(words, configuration) is { } call)
    return (int)Job.Run(call);
return (int)Job.Run(CommandTree.Build(words[0]).Parse(words, configuration), words);
