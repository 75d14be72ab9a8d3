using System.CommandLine.Parsing;
using System.Globalization;
using System.Net;

namespace Capstan.Cli.Arguments;

/// <summary>Options whose text a library parser reads, so that a bad value is a usage error in that parser's words.</summary>
internal static class Parsed
{
    public static Option<T?> Option<T>(string name, string valueName, string description, Func<string, T> parse, params string[] aliases) => new(name, aliases)
    {
        HelpName = valueName,
        Description = description,
        Arity = ArgumentArity.ExactlyOne,
        CustomParser = result => Parse(result, result.Tokens[^1], name, parse),
    };

    /// <summary>An option that can be given many times, with one value each time.</summary>
    public static Option<T[]> Repeated<T>(string name, string valueName, string description, Func<string, T> parse) => new(name)
    {
        HelpName = valueName,
        Description = description,
        Arity = ArgumentArity.OneOrMore,
        CustomParser = result => [.. result.Tokens.Select(token => Parse(result, token, name, parse)).OfType<T>()],
    };

    public static Option<bool> Flag(string name, string description, params string[] aliases) => new(name, aliases) { Description = description, Arity = ArgumentArity.Zero };

    public static Option<T?> Choice<T>(string name, string description, (string Word, T Value)[] choices, params string[] aliases)
        where T : struct
    {
        string words = string.Join('|', choices.Select(choice => choice.Word));
        return Option<T?>(name, words, description, text => Choose(text, choices, words), aliases);
    }

    public static long? Count(string text) => long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out long count)
        ? count
        : throw new FormatException($"'{text}' is not a whole number");

    /// <summary>A duration that is not negative.</summary>
    public static TimeSpan? Duration(string text) => Quantities.ParseDuration(text) is var nanoseconds && nanoseconds >= 0
        ? TimeSpan.FromTicks(long.CreateSaturating(nanoseconds / TimeSpan.NanosecondsPerTick))
        : throw new FormatException($"'{text}' is negative");

    /// <summary>A duration whose multiples are boundaries, so that it must not be rounded.</summary>
    public static TimeSpan? Interval(string text) => Positive(Quantities.ParseDuration(text), text) % TimeSpan.NanosecondsPerTick == 0
        ? Duration(text)
        : throw new FormatException($"'{text}' is not a multiple of 100ns");

    /// <summary>The system's parser would take 10.1 for 10.0.0.1, 010 for 8, and ignore a port.</summary>
    public static IPAddress? TryAddress(string text) =>
        IPAddress.TryParse(text, out IPAddress? address)
        && (text.Contains(':') ? !text.Contains("]:", StringComparison.Ordinal) : address.ToString() == text) ? address : null;

    /// <summary>An address and a port to listen on. No name is looked up.</summary>
    public static IPEndPoint EndPoint(string text)
    {
        int colon = text.LastIndexOf(':');
        string host = text[..Math.Max(0, colon)];
        IPAddress? address = host == "localhost" ? IPAddress.Loopback : host.Contains(':') == host is ['[', .., ']'] ? TryAddress(host) : null;
        return address is not null && ushort.TryParse(text.AsSpan(colon + 1), NumberStyles.None, CultureInfo.InvariantCulture, out ushort port)
            ? new(address, port)
            : throw new FormatException($"'{text}' is not an IP address and a port, as in 127.0.0.1:9464, 0.0.0.0:9464 or [::1]:9464");
    }

    public static T Within<T>(T value, T least, T most, string text, string range)
        where T : IComparable<T> => value.CompareTo(least) >= 0 && value.CompareTo(most) <= 0 ? value : throw new FormatException($"'{text}' is not from {range}");

    public static T Positive<T>(T value, string text)
        where T : System.Numerics.INumber<T> => value > T.Zero ? value : throw new FormatException($"'{text}' is not more than 0");

    private static T Choose<T>(string text, (string Word, T Value)[] choices, string words) =>
        Array.FindIndex(choices, choice => choice.Word.Equals(text, StringComparison.OrdinalIgnoreCase)) is >= 0 and int index
            ? choices[index].Value
            : throw new FormatException($"'{text}' is not one of {words}");

    private static T? Parse<T>(ArgumentResult result, Token token, string name, Func<string, T> parse)
    {
        try
        {
            return parse(token.Value);
        }
        catch (FormatException error)
        {
            result.AddError($"{name}: {error.Message}");
            return default;
        }
    }
}
