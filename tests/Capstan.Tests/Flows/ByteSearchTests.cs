using Capstan.Flows.Patterns;

namespace Capstan.Tests.Flows;

public sealed class ByteSearchTests
{
    [Fact]
    public void ItAgreesWithTheBaseLibrary()
    {
        var random = new Random(1);
        for (int round = 0; round < 100_000; round++)
        {
            (byte[] bytes, byte[] word) = (random.GetItems("abc"u8, random.Next(120)), random.GetItems("abc"u8, random.Next(8)));
            Assert.Equal(bytes.AsSpan().IndexOf(word) >= 0, ByteSearch.Contains(bytes, word));
        }
    }
}
