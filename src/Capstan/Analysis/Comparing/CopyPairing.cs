namespace Capstan.Analysis.Comparing;

/// <summary>One of several identical packets.</summary>
/// <param name="Expected">Its time, moved so that it equals its partner's if the delay is the typical one.</param>
/// <param name="Time">Its time by the first clock.</param>
/// <param name="Position">Its place in the matcher's window.</param>
/// <param name="IsSecond">Whether the second point saw it.</param>
internal readonly record struct Copy(long Expected, long Time, long Position, bool IsSecond) : IComparable<Copy>
{
    public int CompareTo(Copy other) => (Expected, Position).CompareTo((other.Expected, other.Position));
}

/// <summary>Pairs identical packets, nearest in expected time first, so that a lost original does not take the partner of its retransmission.</summary>
internal sealed class CopyPairing(long window)
{
    private readonly PriorityQueue<(int Left, int Right), (long Distance, int Left)> _candidates = new();
    private (int Before, int After, bool IsPaired)[] _links = [];

    /// <summary>Sorts the copies, and gives each the index of its partner, or -1.</summary>
    public void Pair(Span<Copy> copies, Span<int> partners)
    {
        copies.Sort();
        if (_links.Length < copies.Length)
            _links = new (int, int, bool)[2 * copies.Length];
        for (int i = 0; i < copies.Length; i++)
        {
            _links[i] = (i - 1, i + 1, false);
            Offer(copies, i, i + 1);
        }

        // The nearest pair is always two neighbours among those still free.
        while (_candidates.TryDequeue(out (int Left, int Right) pair, out _))
        {
            if (_links[pair.Left].IsPaired || _links[pair.Right].IsPaired)
                continue;
            _links[pair.Left].IsPaired = _links[pair.Right].IsPaired = true;
            (int before, int after) = (_links[pair.Left].Before, _links[pair.Right].After);
            if (before >= 0)
                _links[before].After = after;
            if (after < copies.Length)
                _links[after].Before = before;
            Offer(copies, before, after);
        }

        // Nothing shows that identical packets overtook each other, so the chosen ones pair in order.
        partners.Fill(-1);
        for (int first = 0, second = 0; first < copies.Length; first++)
        {
            if (copies[first].IsSecond || !_links[first].IsPaired)
                continue;
            while (!copies[second].IsSecond || !_links[second].IsPaired)
                second++;
            (partners[first], partners[second]) = (second, first);
            second++;
        }
    }

    private void Offer(ReadOnlySpan<Copy> copies, int left, int right)
    {
        if (left >= 0 && right < copies.Length && copies[left].IsSecond != copies[right].IsSecond && Math.Abs(copies[right].Time - copies[left].Time) <= window)
            _candidates.Enqueue((left, right), (copies[right].Expected - copies[left].Expected, left));
    }
}
