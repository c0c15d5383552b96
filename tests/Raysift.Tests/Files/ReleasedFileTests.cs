using System.Text.Json.Nodes;

namespace Raysift.Tests;

/// <summary>Files that the release of format 1, commit 50a73f1, wrote or read. They are never written again.</summary>
public sealed class ReleasedFileTests : Sandbox
{
    private static string Released(string name) => Path.Combine(Checkout.Root, "tests/Raysift.Tests/Fixtures/format-1", name);

    /// <summary>Asserts that a file has every key of a released one, with the same value.</summary>
    private static void AssertKeeps(string released, string file)
    {
        var now = JsonNode.Parse(File.ReadAllText(file))!;
        Assert.All(JsonNode.Parse(File.ReadAllText(Released(released)))!.AsObject(), member => Assert.True(JsonNode.DeepEquals(member.Value, now[member.Key]), member.Key));
    }

    [Theory]
    [InlineData("result.json")]
    [InlineData("result.mat")]
    [InlineData("result.npz")]
    public void AResultOpensWhole(string name)
    {
        ChannelEstimate.Load(Released(name)).Save(At("again.json"));
        AssertKeeps("result.json", At("again.json"));
    }

    [Fact]
    public void ATableABoundAndALocationOpenWhole()
    {
        Assert.Equal(ChannelEstimate.Load(Released("result.json")).Paths, PathList.Load(Released("result.csv")));
        Channel.Load(Released("bound.json")).Save(At("bound.json"));
        Assert.All(
            ["paths", "diffuse"],
            key => Assert.True(JsonNode.DeepEquals(JsonNode.Parse(File.ReadAllText(Released("bound.json")))![key], JsonNode.Parse(File.ReadAllText(At("bound.json")))![key])));
        Location.Load(Released("location.json")).Save(At("location.json"));
        AssertKeeps("location.json", At("location.json"));
    }

    [Fact]
    public void ASetupGivesTheSamePaths()
    {
        var (then, now) = (ChannelEstimate.Load(Released("result.json")), Measurement.Load(Released("setup.toml")).Estimate());
        Assert.Equal(then.Paths.Count, now.Paths.Count);
        foreach (var (old, found) in then.Paths.Zip(now.Paths))
        {
            Assert.All(PathParameter.All, parameter => Assert.Equal(parameter.Get(old) ?? 0, parameter.Get(found) ?? 0, parameter.GetStd(old) ?? 0));
        }
    }
}
