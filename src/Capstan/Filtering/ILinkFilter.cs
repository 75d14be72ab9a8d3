using Capstan.Decoding.Fragments;
using Capstan.Filtering.Batches;

namespace Capstan.Filtering;

/// <summary>An expression made ready for one link type. If it does not fit that type, it matches nothing. Threads can share it.</summary>
internal interface ILinkFilter
{
    FilterException? Misfit { get; }

    bool NeverMatches { get; }

    IChunkRunner CreateRunner(ByteOrder order);

    /// <summary>The verdict on one packet; null if that needs the fragments before it, and none are given.</summary>
    bool? Judge(in PacketView packet, FragmentTracker? fragments);
}
