namespace Capstan.Live.Store.Querying;

/// <summary>How far a follower has come, in the order of recording. The default is before everything.</summary>
/// <param name="File">The number of a file.</param>
/// <param name="Packet">The last of its packets that was delivered or passed over.</param>
/// <param name="Time">A time that no later packet is much before, for the gap if the file is deleted.</param>
internal readonly record struct StoreCursor(long File, long Packet, long Time);
