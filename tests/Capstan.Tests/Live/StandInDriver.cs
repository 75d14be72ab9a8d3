using System.Runtime.InteropServices;
using Capstan.Bpf;
using Capstan.Live.Local;
using Capstan.Live.Local.Libpcap;
using Capstan.Live.Sources;

namespace Capstan.Tests.Live;

/// <summary>Builds stand-in-pcap.c, and makes it the calling flow's capture library. Its interface is named Wi-Fi.</summary>
internal sealed class StandInDriver : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly Arrival _arrive;

    public StandInDriver(bool isNpcap)
    {
        Requirement.Needs(OperatingSystem.IsLinux(), "the stand-in is built for Linux");
        string library = _folder.PathOf("libpcap.so"), source = Path.Join(Tool.RepositoryRoot, "tests", "Capstan.Tests", "Live", "stand-in-pcap.c");
        new Tool("gcc").Run("-shared", "-fPIC", isNpcap ? "-DNPCAP" : "-DMACOS", "-o", library, source).Expect(0);
        nint module = NativeLibrary.Load(library);
        _arrive = Marshal.GetDelegateForFunctionPointer<Arrival>(NativeLibrary.GetExport(module, "stand_in_arrive"));
        ClockType = Marshal.GetDelegateForFunctionPointer<Question>(NativeLibrary.GetExport(module, "stand_in_clock"));
        LocalInterfaces.ChosenLibrary.Value = [library];
        LocalInterfaces.ChosenLayout.Value = new PcapLayout(isNpcap ? SystemKind.Windows : SystemKind.MacOS);
    }

    public delegate int Question();

    private delegate int Arrival(byte[] frame, int length);

    public Question ClockType { get; }

    /// <summary>Returns how many of the frames the driver keeps.</summary>
    public int Receive(params IEnumerable<byte[]> frames) => frames.Sum(frame => _arrive(frame, frame.Length));

    public static void SetFilter(IEnumerable<BpfInstruction> code) =>
        Assert.True(PcapLibrary.Load(LocalInterfaces.ChosenLibrary.Value!).TrySetFilter(0, [.. code]));

    public void Dispose()
    {
        (LocalInterfaces.ChosenLibrary.Value, LocalInterfaces.ChosenLayout.Value) = (null, null);
        _folder.Dispose();
    }
}
