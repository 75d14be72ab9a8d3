namespace Capstan.Analysis.Flows;

/// <summary>Bytes in a <see cref="PagePool"/>: their first and last page, which mean nothing while there are none.</summary>
internal struct PageChain
{
    public int First, Last, Length;
}

/// <summary>A fixed amount of memory in small pages, in which any number of streams grow without being copied.</summary>
internal sealed class PagePool(int capacity)
{
    private const int PageLength = 1024, None = -1;

    private readonly byte[] _bytes = GC.AllocateUninitializedArray<byte>(capacity);

    /// <summary>The page after each, in its chain or among the free ones.</summary>
    private readonly int[] _next = new int[capacity / PageLength];
    private int _free = None, _untouched;

    public int PageCount => _next.Length;

    /// <summary>Appends as much as there is room for, and returns how much that is.</summary>
    public int Append(ref PageChain chain, ReadOnlySpan<byte> data)
    {
        int done = 0;
        while (done < data.Length)
        {
            int used = chain.Length % PageLength, count = Math.Min(PageLength - used, data.Length - done);
            if (used == 0 && !TryExtend(ref chain))
                break;
            data.Slice(done, count).CopyTo(_bytes.AsSpan((chain.Last * PageLength) + used));
            (done, chain.Length) = (done + count, chain.Length + count);
        }

        return done;
    }

    public void CopyTo(in PageChain chain, Span<byte> target)
    {
        for (int page = chain.First, done = 0; done < chain.Length; page = _next[page], done += PageLength)
            _bytes.AsSpan(page * PageLength, Math.Min(PageLength, chain.Length - done)).CopyTo(target[done..]);
    }

    public void Free(ref PageChain chain)
    {
        if (chain.Length > 0)
            (_next[chain.Last], _free) = (_free, chain.First);
        chain = default;
    }

    private bool TryExtend(ref PageChain chain)
    {
        int page = _free;
        if (page != None)
            _free = _next[page];
        else if (_untouched < _next.Length)
            page = _untouched++;
        else
            return false;

        if (chain.Length == 0)
            chain.First = page;
        else
            _next[chain.Last] = page;
        chain.Last = page;
        return true;
    }
}
