namespace Capstan.Cli;

/// <summary>Flows grow old before they end, and left alone the collector lets their garbage reach several times what is in use. This collects sooner.</summary>
internal static class HeapPacer
{
    /// <summary>A smaller heap is not worth the time.</summary>
    private const long LeastBound = 140 << 20;

    private static long _bound = LeastBound;

    public static void Check()
    {
        if (GC.GetTotalMemory(forceFullCollection: false) < _bound)
            return;

        GC.Collect();
        _bound = Math.Max(LeastBound, GC.GetTotalMemory(forceFullCollection: false) * 3 / 2);
    }
}
