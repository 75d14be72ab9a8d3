using System.Reflection;
using System.Runtime.CompilerServices;
using Capstan.Live;
using Capstan.PcapNg;

namespace Capstan.Tests.Api;

/// <summary>Rules for the whole public API, which let it grow without a break.</summary>
public sealed class PublicShapeTests : IDisposable
{
    private const BindingFlags Declared = BindingFlags.Public | BindingFlags.Instance | BindingFlags.Static | BindingFlags.DeclaredOnly;

    private static readonly Type[] Types =
    [
        .. ((Type[])[typeof(Packet), typeof(LiveCapture), typeof(ParquetExporter), typeof(Capstan.Fleet.FleetClient)]).SelectMany(type => type.Assembly.GetExportedTypes())
            .Where(type => !type.IsEnum && !type.IsSubclassOf(typeof(Delegate))),
    ];

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void NoValueIsCompiledIntoCallers() => Assert.Empty(Types.SelectMany(type => type.GetFields(Declared)));

    [Fact]
    public void NothingReturnsAnArrayOrATuple() => Assert.DoesNotContain(
        Types.SelectMany(type => type.GetMethods(Declared)),
        method => method.ReturnType.GenericTypeArguments.Append(method.ReturnType).Any(type => type.IsArray || type.IsAssignableTo(typeof(ITuple))));

    [Fact]
    public void NoClassIsPositional() => Assert.DoesNotContain(Types, type => type.IsClass && type.GetMethod("Deconstruct") is not null);

    [Fact]
    public void OnlyTheseCanBeDerivedFrom() => Assert.Equal(
        [typeof(FilterResolver), typeof(SplitOptions)],
        Types.Where(type => !type.IsSealed && type.GetConstructors(Declared | BindingFlags.NonPublic).Any(each => each.IsPublic || each.IsFamily)).OrderBy(type => type.Name));

    [Fact]
    public void ARequiredArgumentThatIsNullIsRefused()
    {
        var nullability = new NullabilityInfoContext();
        List<string> faults = [];
        int tried = 0;
        foreach (MethodBase member in Types.SelectMany(type => (MethodBase[])[.. type.GetConstructors(), .. type.GetMethods(Declared)]))
        {
            ParameterInfo[] parameters = member.GetParameters();
            if (member is MethodInfo { ReturnType.IsByRefLike: true } || member.ContainsGenericParameters || parameters.Any(each => each.ParameterType.IsByRefLike))
                continue;

            // Reflection cannot make a ref struct to call.
            if (member.DeclaringType!.IsByRefLike)
                continue;

            foreach (ParameterInfo missing in parameters.Where(each => !each.ParameterType.IsValueType && nullability.Create(each).WriteState == NullabilityState.NotNull && !each.ParameterType.IsByRef))
            {
                // The default value of a struct holds nulls anyway, so what takes the struct checks it.
                if (member.DeclaringType!.IsValueType && member.DeclaringType.GetMethod("Deconstruct") is not null)
                    continue;
                object? target = member is MethodInfo { IsStatic: false } ? Sample(member.DeclaringType!) : null;
                if (member is MethodInfo { IsStatic: false } && target is null)
                    continue;

                tried++;
                if (Failure(member, target, [.. parameters.Select(each => each == missing ? null : each.HasDefaultValue ? Type.Missing : Sample(each.ParameterType))]) is not ArgumentNullException and var failure)
                    faults.Add($"{member.DeclaringType!.Name}.{member.Name}({missing.Name}): {failure?.GetType().Name}");
                (target as IDisposable)?.Dispose();
            }
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
        Assert.InRange(tried, 80, int.MaxValue);
    }

    private static Exception? Failure(MethodBase member, object? target, object?[] arguments) => Record.Exception(() =>
    {
        const BindingFlags Plainly = BindingFlags.DoNotWrapExceptions;
        object? result = member is ConstructorInfo constructor ? constructor.Invoke(Plainly, null, arguments, null) : member.Invoke(target, Plainly, null, arguments, null);
        (result as Task)?.GetAwaiter().GetResult();
    });

    /// <summary>A harmless value of a type; null if there is no simple one.</summary>
    private object? Sample(Type type)
    {
        string path = _folder.Write("in.pcap", RawCapture.Little.Pcap());
        var ethernet = new CaptureInterface(LinkType.Ethernet);
        Func<object>? create = type.Name switch
        {
            nameof(String) => () => path,
            nameof(Stream) => () => new MemoryStream(),
            nameof(CaptureInterface) => () => ethernet,
            nameof(Packet) => () => new Packet(ethernet, default, []),
            nameof(CaptureReader) or nameof(IPacketSource) => () => CaptureReader.Open(path),
            nameof(CaptureWriter) => () => CaptureWriter.Create(Stream.Null),
            nameof(PcapNgWriter) => () => new PcapNgWriter(Stream.Null),
            nameof(RotatingCaptureWriter) => () => RotatingCaptureWriter.Create(_folder.PathOf("piece.pcap"), new()),
            nameof(CaptureSplitter) => () => CaptureSplitter.Create(_folder.PathOf("piece.pcap"), SplitBy.Interface),
            nameof(PacketFilter) => () => PacketFilter.Parse("tcp"),
            nameof(PacketExporter) => () => TextExporter.Create(Stream.Null, TextTableFormat.Csv),
            nameof(PacketPrinter) => () => new PacketPrinter(Stream.Null),
            nameof(SecretsExtractor) => () => new SecretsExtractor(),
            nameof(SecretsType) => () => SecretsType.Tls,
            nameof(CapturePoint) => () => new CapturePoint(path),
            nameof(CaptureRecorder) => () => new CaptureRecorder(LiveCapture.Open(path)),
            _ => type.IsValueType || type.GetConstructor([]) is not null ? () => Activator.CreateInstance(type)! : null,
        };
        return create?.Invoke();
    }
}
