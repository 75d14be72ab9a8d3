using System.Collections.Concurrent;

namespace Capstan.Analysis.Export;

/// <summary>Remembers names for all threads, since <see cref="CaptureInterface.Name"/> makes a new string each time.</summary>
internal sealed class InterfaceNames
{
    private const int MostNames = 4096;

    private readonly ConcurrentDictionary<CaptureInterface, string?> _names = [];

    public string? Find(CaptureInterface source)
    {
        if (_names.TryGetValue(source, out string? name))
            return name;
        if (_names.Count >= MostNames)
            _names.Clear();
        return _names[source] = source.Name;
    }
}
