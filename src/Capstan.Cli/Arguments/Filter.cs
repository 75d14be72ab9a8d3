using Capstan.Cli.Terminal;

namespace Capstan.Cli.Arguments;

/// <summary>The filter of a command: an expression or a file that holds one, and how deep it looks.</summary>
internal sealed class Filter
{
    private readonly Option<string?> _file = new("--filter-file") { HelpName = "FILE", Description = "Read the filter from a file, in which # starts a comment." };

    private readonly Option<bool> _deep = new("--deep")
    {
        Description = "Apply the filter to the first IP packet behind any link layer, tag or extension header, and let fragments follow their first.",
        Arity = ArgumentArity.Zero,
    };

    private readonly Option<bool> _inner = Parsed.Flag("--inner", "Like --deep, but for the innermost IP packet, through tunnels such as VXLAN, GRE and GTP-U.");

    private readonly Option<string[]> _tunnelPorts = Parsed.Repeated(
        "--tunnel-port", "KIND=PORT", "Take another UDP port for a tunnel, as in vxlan=8473. It can be repeated.", static text => Capstan.TunnelPorts.Default.With(text) is not null ? text : "");

    private readonly bool _entersTunnels;

    public Filter(Command command, bool entersTunnels = true)
    {
        _entersTunnels = entersTunnels;
        command.Add(_file);
        command.Add(_deep);
        if (!entersTunnels)
            return;
        command.Add(_inner);
        command.Add(_tunnelPorts);
    }

    /// <summary>Whether the command itself looks into tunnels, so that <c>--inner</c> means something without a filter.</summary>
    public bool IsInnerUsedAlone { get; set; }

    public FilterResolver Resolver { get; set; } = FilterResolver.Default;

    public bool IsInner(Job job) => _entersTunnels && job.Arguments.GetValue(_inner);

    public TunnelPorts TunnelPorts(Job job) =>
        ((_entersTunnels ? job.Arguments.GetValue(_tunnelPorts) : null) ?? []).Aggregate(Capstan.TunnelPorts.Default, static (ports, text) => ports.With(text));

    /// <summary>Parses the expression or the file; null if there is neither. The filter's warnings go to standard error.</summary>
    public PacketFilter? Parse(Job job, string? expression)
    {
        string? path = job.Arguments.GetValue(_file);
        var options = new PacketFilterOptions
        {
            Deep = job.Arguments.GetValue(_deep),
            Inner = IsInner(job),
            TunnelPorts = TunnelPorts(job),
            Resolver = Resolver,
            OnWarning = static warning => Messages.Warning(warning.Message),
        };
        return (expression, path) switch
        {
            (not null, not null) => throw new CommandException("give the filter as an expression or with --filter-file, not both"),
            (not null, null) => PacketFilter.Parse(expression, options),
            (null, not null) => Load(path, options),
            _ when options.Deep => throw new CommandException("--deep needs a filter"),
            _ when options.Inner && !IsInnerUsedAlone => throw new CommandException("--inner needs a filter"),
            _ => null,
        };
    }

    private static PacketFilter Load(string path, PacketFilterOptions options)
    {
        try
        {
            return PacketFilter.Load(path, options);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new CommandException(SafeText.Escape($"cannot read the filter file {path}: {FileErrors.Describe(error)}"));
        }
        catch (FilterException error)
        {
            throw new CommandException($"{SafeText.Escape(path)}: {error.Message}");
        }
    }
}
