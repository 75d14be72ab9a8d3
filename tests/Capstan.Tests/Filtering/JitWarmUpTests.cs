using Capstan.Filtering;

namespace Capstan.Tests.Filtering;

public sealed class JitWarmUpTests
{
    /// <summary>Nobody awaits it, so a failure would only make programs start more slowly.</summary>
    [Fact]
    public void ItRunsToItsEnd() => Assert.Null(Record.Exception(JitWarmUp.Run));
}
