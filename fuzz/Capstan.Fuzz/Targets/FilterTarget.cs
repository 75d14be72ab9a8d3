using System.Text;
using Capstan.Filtering.Syntax;
using Capstan.Tests.Filtering;

namespace Capstan.Fuzz.Targets;

/// <summary>The input is a byte for the link type and the deep mode, and then a filter file. No name is looked up on the network.</summary>
internal sealed class FilterTarget : FuzzTarget
{
    private static readonly string[] Mistakes =
    [
        "ip.addr == 10.0.0.1 && tcp.port in {80 443}", "tcp.flags.syn == 1 and not http", "eth.src eq 02:00:00:00:00:01", "frame.len >= 100 || dns", "prot 80",
        "# a comment\nport domain or\n(host nowhere)", "vlan 2 or vlan 3", "'tcp port 80'",
    ];

    /// <summary>An input for each primitive on a link type that it is for, and some for whole expressions.</summary>
    public static IEnumerable<(byte Mode, string Expression)> Examples()
    {
        IEnumerable<(int LinkType, string Expression)> examples =
        [
            .. Language.Core.Select(static (primitive, index) => (Language.LinkTypes[index * 7 % Language.LinkTypes.Length], primitive)),
            .. Language.Families.SelectMany(static family => family.Primitives.Select(primitive => (family.LinkTypes[0], primitive))),
            .. Enumerable.Range(0, 60).Select(static seed => (1, new ExpressionGenerator(seed, 1, [.. Samples.Frames.Select(static frame => new Sample(frame))]).Next())),
        ];
        return examples.Select(static (example, index) => ((byte)((Array.IndexOf(Language.LinkTypes, example.LinkType) << 1) | (index % 4 / 3)), example.Expression));
    }

    public static int LinkTypeOf(byte mode) => Language.LinkTypes[(mode >> 1) % Language.LinkTypes.Length];

    public static PacketFilterOptions OptionsOf(byte mode) => Filters.Offline with { Deep = (mode & 1) != 0 };

    public override IEnumerable<byte[]> Seeds() =>
    [
        .. Examples().Select(static example => (byte[])[example.Mode, .. Encoding.UTF8.GetBytes(example.Expression)]),
        .. Mistakes.Select(static text => (byte[])[2, .. Encoding.UTF8.GetBytes(text)]),
        [2, .. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes("tcp")],
    ];

    public override IEnumerable<byte[]> Words() =>
        ((string[])[.. Keywords.Spellings.Values.Distinct(), "0xffffffff", "<<", ">>", "!=", "::", "/0", "and not", "or len > 9"]).Select(static word => Encoding.UTF8.GetBytes($" {word} "));

    protected override void Run(byte[] input)
    {
        if (input is not [var mode, .. var text])
            return;

        PacketFilter? filter = null;
        try
        {
            filter = PacketFilter.Load(new MemoryStream(text), OptionsOf(mode));
            filter.CompilePrefilter(new CaptureInterface((LinkType)LinkTypeOf(mode)));
            filter.Compile((LinkType)LinkTypeOf(mode));
            filter.Compile((LinkType)LinkTypeOf(mode), optimize: false);
        }
        catch (FilterException error)
        {
            Assert.InRange(error.Position, 0, text.Length - error.Length);
            PrintingRules.CheckHarmless(error.Message);
        }
        catch (NotSupportedException) when (filter?.Expression.Contains("inner", StringComparison.Ordinal) == true)
        {
            // No program finds the innermost packet.
        }
        catch (FormatException) when (filter is null && text.Any(static value => value is 0 or > 127))
        {
            // The file is not text.
        }

        foreach (CaptureWarning warning in filter?.Warnings ?? [])
            PrintingRules.CheckHarmless(warning.Message);
    }
}
