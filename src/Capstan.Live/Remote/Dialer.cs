using Capstan.Bpf;

namespace Capstan.Live.Remote;

/// <summary>Opens a connection on which an agent is capturing when it returns.</summary>
/// <param name="isFirst">Whether the source was never connected, so that the warnings about it are yet to be given.</param>
/// <param name="settle">Given the interface that the agent offers, chooses the one that its packets get, and their filter.</param>
/// <exception cref="IOException">It cannot.</exception>
internal delegate ConnectedSource Dialer(bool isFirst, Func<CaptureInterface, (CaptureInterface Interface, BpfProgram? Program)> settle);
