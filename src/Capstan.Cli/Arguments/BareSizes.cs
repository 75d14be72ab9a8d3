using Capstan.Cli.Terminal;

namespace Capstan.Cli.Arguments;

/// <summary>Warns about a size with no unit that is too small to be meant as bytes. Other tools count these in larger units.</summary>
internal static class BareSizes
{
    private const int SmallestLikely = 10_000;

    public static void Warn(ParseResult parsed)
    {
        foreach (Option option in parsed.CommandResult.Command.Options)
        {
            if (!option.Name.EndsWith("-size", StringComparison.Ordinal) || parsed.GetResult(option)?.Tokens is not [.., { Value: string typed }])
                continue;

            string text = typed.Trim();
            if (option.HelpName != "SIZE" || !char.IsAsciiDigit(text[^1]) || Quantities.ParseSize(text) >= SmallestLikely)
                continue;

            string other = option.Name == "--buffer-size" ? $"{text}KiB for what tcpdump's -B means" : $"{text}MB for millions of bytes, as tcpdump's -C counts";
            Messages.Warning($"{option.Name} {text} means {text} bytes; write {other}, or {text}B if bytes are meant");
        }
    }
}
