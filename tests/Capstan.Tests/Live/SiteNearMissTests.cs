using Capstan.Live;

namespace Capstan.Tests.Live;

public class SiteNearMissTests
{
    [Theory]
    [InlineData("site_i_1_2", 1), InlineData("site-I-1-2", 1), InlineData("site_I1_2", 1), InlineData("siteI_1_2", 1), InlineData("site_l_1_2", 1)]
    [InlineData("wifi-1-2", 0), InlineData("ip-10-1-2-3", 0), InlineData("printer # was site_i_1_2", 0)]
    public void ANameThatIsNearlyAUnitsGetsAWarning(string name, int expected)
    {
        int warnings = 0;
        Assert.Empty(AcnSite.Parse($"10.0.1.2 {name}", _ => warnings++).Units);
        Assert.Equal(expected, warnings);
    }
}
