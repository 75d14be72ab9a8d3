using System.Runtime.CompilerServices;

namespace Capstan.Filtering.Syntax;

/// <summary>Turns an expression into a <see cref="Term"/>. This part joins terms; the others read primitives and arithmetic.</summary>
internal sealed partial class Parser
{
    private readonly string _text;
    private readonly List<Token> _tokens;
    private readonly int[] _closers;
    private readonly int _maxDepth;
    private readonly Binder _binder;
    private int _index;
    private int _depth;

    /// <summary>What a bare identifier inherits, as <c>b</c> does in <c>host a or b</c>.</summary>
    private Qualifiers? _inherited;

    private Parser(string text, PacketFilterOptions options)
    {
        _text = text;
        _tokens = new Lexer(text).ReadAll();
        _maxDepth = options.MaxDepth;
        _binder = new Binder(text, options.Resolver);
        _closers = MatchParentheses();
    }

    private Token Current => _tokens[_index];

    /// <summary>Null for an empty expression, which matches everything.</summary>
    /// <param name="text">The expression.</param>
    /// <param name="options">How to read it. A first word <c>deep</c> or <c>inner</c> sets that option.</param>
    public static Term? Parse(string text, ref PacketFilterOptions options)
    {
        if (text.Length > options.MaxLength)
            throw new FilterException(text, new TextSpan(options.MaxLength, 1), $"the filter is longer than the limit of {options.MaxLength:N0} characters");

        try
        {
            var parser = new Parser(text, options);
            options = parser.ReadDepth(options);
            return parser.ParseAll();
        }
        catch (FilterException error) when (DisplayFilterHints.LooksLikeDisplayFilter(text))
        {
            string suggestion = DisplayFilterHints.Translate(text) is { } translation
                ? $"Did you mean '{translation}'?"
                : "Write it in tcpdump's syntax, such as 'host 10.0.0.1 and tcp port 443'.";
            throw new FilterException(text, new TextSpan(error.Position, error.Length), "this is Wireshark's display filter syntax, not a capture filter", suggestion);
        }
    }

    /// <summary>A bare name cannot start an expression in tcpdump's language, so these words take nothing from it.</summary>
    private PacketFilterOptions ReadDepth(PacketFilterOptions options)
    {
        if (_tokens is not [{ Kind: TokenKind.Name, Text: "deep" or "inner" } first, { Kind: not TokenKind.End }, ..])
            return options;
        _index++;
        return first.Text == "deep" ? options with { Deep = true } : options with { Inner = true };
    }

    private Term? ParseAll()
    {
        if (Current.Kind == TokenKind.End)
            return null;

        Term term = ParseChain(ParseTerm);
        return Current.Kind == TokenKind.End ? term : throw MissingConjunction();
    }

    private int[] MatchParentheses()
    {
        int[] closers = new int[_tokens.Count];
        Stack<int> open = [];
        for (int i = 0; i < _tokens.Count; i++)
        {
            if (_tokens[i].Keyword == "(")
                open.Push(i);
            else if (_tokens[i].Keyword == ")")
                closers[open.TryPop(out int opener) ? opener : throw Error(_tokens[i].Span, "this ')' closes nothing")] = i;

            if (open.Count > _maxDepth)
                throw TooDeep(_tokens[i].Span);
        }

        return open.Count == 0 ? closers : throw Error(_tokens[open.Peek()].Span, "this '(' is never closed");
    }

    private Term ParseChain(Func<Term> parseTerm)
    {
        Term first = parseTerm();
        List<(bool IsAnd, Term Term)> rest = [];
        while (Current.Keyword is "and" or "or")
            rest.Add((Next().Keyword == "and", parseTerm()));
        return rest.Count == 0 ? first : new Chain(first.Span.To(rest[^1].Term.Span), first, rest);
    }

    private Term ParseTerm()
    {
        if (Current.Keyword == "not")
            return ParseNegation(ParseTerm);
        if (StartsRelation())
        {
            _inherited = null;
            return ParseRelation();
        }

        if (Current.Keyword == "(")
        {
            Qualifiers? outside = _inherited;
            Term group = ParseGroup(ParseTerm);
            _inherited = outside;
            return group;
        }

        if (!Current.IsIdentifier)
            return ParsePrimitive();
        return _inherited is { } qualifiers ? ParseIdentifiers(qualifiers, Current.Span) : throw Unqualified(Current);
    }

    private Term ParseIdentifiers(Qualifiers qualifiers, TextSpan start)
    {
        if (Current.Keyword == "not")
            return ParseNegation(() => ParseIdentifiers(qualifiers, Current.Span));
        if (Current.Keyword == "(")
            return ParseGroup(() => ParseIdentifiers(qualifiers, Current.Span));
        if (!Current.IsIdentifier)
            throw MissingIdentifier(qualifiers);

        Token identifier = Next();
        Token? mask = null;
        if (Accept("/"))
            mask = Expect(TokenKind.Number, "a prefix length");
        else if (Accept("mask"))
            mask = Expect(TokenKind.Dotted, "a mask such as 255.255.255.0");

        // Checked first, so that a misspelt keyword is never sent to a name server.
        if (Current.Kind != TokenKind.End && Current.Keyword is not ("and" or "or" or ")"))
            throw identifier.Kind == TokenKind.Name && Misspelt(identifier) is { } misspelt ? misspelt : MissingConjunction();
        return _binder.Bind(Since(start), qualifiers, identifier, mask);
    }

    private Negation ParseNegation(Func<Term> parseTerm)
    {
        TextSpan start = Next().Span;
        Term operand = Nested(parseTerm);
        return new Negation(Since(start), operand);
    }

    private Term ParseGroup(Func<Term> parseTerm)
    {
        Next();
        Term term = Nested(() => ParseChain(parseTerm));
        return Accept(")") ? term : throw MissingConjunction();
    }

    private T Nested<T>(Func<T> parse)
    {
        if (++_depth > _maxDepth || !RuntimeHelpers.TryEnsureSufficientExecutionStack())
            throw TooDeep(Current.Span);
        T result = parse();
        _depth--;
        return result;
    }

    private Token Peek(int ahead) => _tokens[Math.Min(_index + ahead, _tokens.Count - 1)];

    private Token Next() => _tokens[_index++];

    private bool Accept(string keyword)
    {
        if (Current.Keyword != keyword)
            return false;
        _index++;
        return true;
    }

    private Token Expect(TokenKind kind, string what) => Current.Kind == kind ? Next() : throw Expected(what);

    private TextSpan Since(TextSpan start) => start.To(_tokens[_index - 1].Span);
}
