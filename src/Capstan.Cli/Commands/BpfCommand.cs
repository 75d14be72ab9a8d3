using Capstan.Bpf;
using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Commands;

internal sealed class BpfCommand : CapstanCommand
{
    private readonly Argument<string[]> _words = new("EXPR")
    {
        Description = "A filter in tcpdump's language. Several words are joined.",
        Arity = ArgumentArity.ZeroOrMore,
        CustomParser = static result => [.. result.Tokens.Select(static token => token.Value)],
    };

    private readonly Option<LinkType?> _linkType;
    private readonly (Option<bool> Flag, BpfListing Listing)[] _listings;
    private readonly Option<bool> _noOptimize;
    private readonly Filter _filter;

    public BpfCommand()
        : base("bpf", "Print the classic BPF program of a filter.", "capstan bpf 'tcp port 443'", "capstan bpf 'udp port 53' --link-type LINUX_SLL2 -ddd")
    {
        Add(_words);
        _linkType = AddOption(Parsed.Option("--link-type", "TYPE", "The link type, by name or number. Otherwise Ethernet.", static text => (LinkType?)LinkTypes.Parse(text)));
        _listings =
        [
            (AddFlag("--assembly", "Print assembly, which is the default.", "-d"), BpfListing.Assembly),
            (AddFlag("--c-array", "Print the rows of a C array.", "-dd"), BpfListing.C),
            (AddFlag("--decimal", "Print the length, then four decimal numbers a line.", "-ddd"), BpfListing.Numbers),
        ];
        _noOptimize = AddFlag("--no-optimize", "Print the program as it is before optimisation.");
        _filter = new Filter(this, entersTunnels: false);
    }

    public override void Run(Job job)
    {
        string[] words = job.Arguments.GetValue(_words) ?? [];

        // The parser takes a misspelt option for a word of the filter.
        if (Array.Find(words, static word => word is ['-', '-', ..]) is { } unknown)
            throw new CommandException(UsageErrors.DescribeUnknown(unknown, this));

        BpfListing listing = Array.FindAll(_listings, choice => job.Arguments.GetValue(choice.Flag)) switch
        {
            [] => BpfListing.Assembly,
            [var only] => only.Listing,
            _ => throw new CommandException("give only one of -d, -dd and -ddd"),
        };
        PacketFilter filter = _filter.Parse(job, words.Length == 0 ? null : string.Join(' ', words))
            ?? throw new CommandException("give a filter, as in: capstan bpf 'tcp port 443'");
        BpfProgram program = filter.Compile(job.Arguments.GetValue(_linkType) ?? LinkType.Ethernet, optimize: !job.Arguments.GetValue(_noOptimize));
        StandardStreams.Print(program.ToString(listing));
    }
}
