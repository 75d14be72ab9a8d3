using Capstan.Filtering.Batches;
using Capstan.Filtering.Syntax;

namespace Capstan.Filtering;

/// <summary>
/// Notices packets that a filter judges otherwise than its author probably meant, because of what is before or inside their IP header. It runs the deep
/// form of the filter on a sample of the batches, so that it costs next to nothing.
/// </summary>
internal sealed class HiddenMatchWatch(BatchMatcher deep, Action<string> warn)
{
    /// <summary>After the first packets, one in so many is looked at.</summary>
    public const int Interval = 128;

    private const int FirstPackets = 8 * PacketBatch.Capacity, LongestExpression = 16 * 1024;

    private long _inspected;
    private bool _hasWarned;

    /// <summary>An expression that names a tag or a tunnel was written with them in mind, and a huge one is too costly to compile twice.</summary>
    public static bool Concerns(string text, Term? term) => term is not null && text.Length <= LongestExpression && !NamesEncapsulation(term);

    public void Inspect(ReadOnlySpan<ulong> matches)
    {
        if (_hasWarned || matches.IsEmpty || (!deep.Batch.IsPickedOut && _inspected >= FirstPackets + (deep.Batch.FirstNumber / Interval)))
            return;

        _inspected += deep.Batch.IsPickedOut ? 0 : deep.Batch.Count;
        ReadOnlySpan<ulong> meant = deep.Match();
        int chunk = matches.CommonPrefixLength(meant);
        if (chunk == matches.Length)
            return;

        _hasWarned = true;
        PacketView packet = deep.Batch[(chunk * Lanes.Count) + Lanes.First(matches[chunk] ^ meant[chunk])];
        string cause = packet.Decode() is { IsFragment: true, HasPorts: false } ? "finds no ports in later fragments"
            : "does not look behind VLAN tags, MPLS labels, PPPoE and other such headers or IPv6 extension headers, and tcp[...] is for IPv4 only";
        warn($"as in tcpdump, the filter {cause}. That changes the result, for example at packet {packet.Number}. Use --deep to look there too.");
    }

    private static bool NamesEncapsulation(Term term) => term switch
    {
        Chain chain => NamesEncapsulation(chain.First) || chain.Rest.Exists(static link => NamesEncapsulation(link.Term)),
        Negation negation => NamesEncapsulation(negation.Operand),
        _ => term is KeywordTest test && Keywords.Encapsulations.ContainsKey(test.Keyword),
    };
}
