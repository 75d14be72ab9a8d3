using System.Runtime.CompilerServices;

namespace Capstan.Files;

/// <summary>Lets one call at a time into a writer. A call that meets another throws, and so does every later one, as its packets are lost.</summary>
/// <remarks>
/// An atomic instruction for each packet would slow writing, so the thread that made the writer uses plain stores until another thread comes.
/// That one pays once for a barrier on all cores, after which either it sees the maker inside or the maker sees that the writer is shared.
/// </remarks>
internal sealed class WriterGuard(Action? onClash = null)
{
    private readonly int _maker = Environment.CurrentManagedThreadId;
    private volatile bool _isMakerInside, _isShared, _isFenced, _isAwaited, _hasClashed;

    /// <summary>The thread that is inside a shared writer, or 0.</summary>
    private int _holder;

    public bool HasClashed => _hasClashed;

    public static InvalidOperationException Clash() => new(
        "The writer was used by two threads at once, or before an asynchronous call had finished, so its capture is given up. Lock it, and await each call.");

    /// <summary>Starts a call. The thread that is inside can enter again, as from a callback.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Turn Enter()
    {
        int thread = Environment.CurrentManagedThreadId;
        if (thread == _maker)
        {
            if (_isMakerInside)
                return default;
            _isMakerInside = true;
            if (!_isShared)
                return new(this, isShared: false);
            _isMakerInside = false;
        }

        return EnterShared(thread);
    }

    /// <summary>Keeps other calls out until some work that this turn started is done.</summary>
    public ValueTask Hold(ValueTask work) => work.IsCompleted ? work : HoldAsync(work);

    private async ValueTask HoldAsync(ValueTask work)
    {
        (_isAwaited, _isShared) = (true, true);
        try
        {
            await work.ConfigureAwait(false);
        }
        finally
        {
            _isAwaited = false;
        }
    }

    private Turn EnterShared(int thread)
    {
        if (!_isFenced)
        {
            _isShared = true;
            Interlocked.MemoryBarrierProcessWide();
            _isFenced = true;
        }

        int holder = Interlocked.CompareExchange(ref _holder, thread, 0);
        if (holder == thread && !_hasClashed)
            return default;
        if (holder == 0 && !_isMakerInside && !_isAwaited && !_hasClashed)
            return new(this, isShared: true);

        _hasClashed = true;
        onClash?.Invoke();
        throw Clash();
    }

    /// <summary>One call's stay in the writer.</summary>
    public readonly struct Turn(WriterGuard? guard, bool isShared) : IDisposable
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Dispose()
        {
            if (guard is null)
                return;
            if (isShared)
                Volatile.Write(ref guard._holder, 0);
            else
                guard._isMakerInside = false;
        }
    }
}
