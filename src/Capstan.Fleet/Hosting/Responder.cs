using System.Globalization;
using Capstan.Fleet.Wire;

namespace Capstan.Fleet.Hosting;

/// <summary>A host's side of the protocol: it keeps the sessions, within their limits, and makes the reply to each question.</summary>
internal sealed class Responder(string folder, uint store, Func<HostFacts> facts, FleetOptions options) : IDisposable
{
    public const int MostSearches = 16, MostFollowers = 256;

    /// <summary>Each holds a megabyte of mapped addresses, and a copy of a batch.</summary>
    public const int MostAnonymousFollowers = 32;

    /// <summary>A question is answered within this time, so that the asker can tell a slow host from a silent one.</summary>
    private static readonly TimeSpan LongestWait = TimeSpan.FromMilliseconds(500);

    /// <summary>A session ends when its asker has been silent for so long. A follower then goes on from its cursor.</summary>
    private static readonly TimeSpan SearchLife = TimeSpan.FromSeconds(60), FollowerLife = TimeSpan.FromSeconds(15);

    private readonly Lock _gate = new();
    private readonly Dictionary<(long Asker, long Session), HostSession> _sessions = [];
    private readonly HashSet<Task> _running = [];
    private readonly SemaphoreSlim _turns = new(1);
    private bool _isDisposed;

    public Reply Status(long session) => new(ReplyKind.Status, store, session) { Facts = facts() };

    /// <summary>Null if the question needs no reply.</summary>
    public async Task<Reply?> AnswerAsync(Question question)
    {
        if (question.Kind == QuestionKind.Status)
            return Status(question.Session);

        var reply = new Reply(ReplyKind.Chunk, store, question.Session, question.Sequence);
        HostSession? session = Find(question, reply);
        if (question.Kind != QuestionKind.Chunk)
            return null;
        if (session?.Ask(question.Sequence) is not { } chunk)
            return session is not null ? null : reply with { Kind = question is { Sequence: 0, Search: not null } ? ReplyKind.Busy : ReplyKind.Unknown };

        await ((Task)chunk.WaitAsync(LongestWait)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return chunk.IsCompleted ? await chunk.ConfigureAwait(false) : reply with { Kind = ReplyKind.Working };
    }

    /// <summary>Ends the sessions whose askers are gone.</summary>
    public void Expire()
    {
        lock (_gate)
        {
            foreach (((long, long) key, HostSession session) in _sessions)
            {
                if (_isDisposed || session.IdleTime > (session.Follows ? FollowerLife : SearchLife))
                    End(key);
            }
        }
    }

    public void Dispose()
    {
        Task[] running;
        lock (_gate)
        {
            _isDisposed = true;
            Expire();
            running = [.. _running];
        }

        if (Task.WaitAll(running, TimeSpan.FromSeconds(3)))
            _turns.Dispose();
    }

    private HostSession? Find(Question question, Reply blank)
    {
        (long, long) key = (question.Asker, question.Session);
        lock (_gate)
        {
            if (question.Kind == QuestionKind.Stop)
                End(key);
            if (_sessions.TryGetValue(key, out HostSession? known))
            {
                known.Touch();
                return known;
            }

            if (_isDisposed || question is not { Kind: QuestionKind.Chunk, Sequence: 0, Search: { } search })
                return null;
            var session = new HostSession(search, blank);
            if (_sessions.Values.Count(other => other.Follows == session.Follows) >= (session.Follows ? MostFollowers : MostSearches))
                return null;
            if (session is { Follows: true, Anonymizes: true } && _sessions.Values.Count(static other => other is { Follows: true, Anonymizes: true }) >= MostAnonymousFollowers)
                return null;

            _running.RemoveWhere(static task => task.IsCompleted);
            _running.Add(Task.Run(() => RunAsync(session, string.Create(CultureInfo.InvariantCulture, $"query {question.Session:x16} of asker {question.Asker:x16}"), search)));
            return _sessions[key] = session;
        }
    }

    private void End((long, long) key)
    {
        if (_sessions.Remove(key, out HostSession? session))
            session.Stop();
    }

    private async Task RunAsync(HostSession session, string name, Search search)
    {
        options.OnEvent?.Invoke($"{name}: {search}");
        string outcome = await session.RunAsync(folder, _turns).ConfigureAwait(false);
        options.OnEvent?.Invoke($"{name}: {outcome}");
    }
}
