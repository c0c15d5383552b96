using System.Text.RegularExpressions;
using PublicApiGenerator;

namespace Raysift.Tests;

/// <summary>Compares what programs can rely on with the record in <c>api/</c>. RAYSIFT_RECORD=1 rewrites that.</summary>
public sealed class PublicApiTests : Sandbox
{
    [Theory]
    [InlineData(typeof(Core.Sounder))]
    [InlineData(typeof(Measurement))]
    [InlineData(typeof(Reports.Report))]
    public void ALibraryIsAsRecorded(Type member)
    {
        string[] unreadable = ["Microsoft.FSharp.Core.CompilationMappingAttribute", "Microsoft.FSharp.Core.CompilationRepresentationAttribute"];
        var text = member.Assembly.GeneratePublicApi(new() { IncludeAssemblyAttributes = false, TreatRecordsAsClasses = false, ExcludeAttributes = unreadable });

        // Of the attributes, only the one that makes a function curried matters to a caller.
        text = Regex.Replace(text, @"(?<=[{,])\r?\n {12,}(?=\d)", " ");
        text = Regex.Replace(text, @"^ *\[(System\.(Serializable|Diagnostics)|Microsoft\.FSharp\.Core\.(?!CompilationArgumentCounts)).*\n", "", RegexOptions.Multiline);

        // The generator writes every array as if it had one dimension.
        var matrices = member.Assembly.GetExportedTypes().SelectMany(type => type.GetMethods().Select(method => $"// {type.Name}: {method}"))
            .Where(line => line.Contains("[,", StringComparison.Ordinal)).Order(StringComparer.Ordinal);
        AssertRecorded(member.Assembly.GetName().Name!, string.Join('\n', matrices.Prepend(text.TrimEnd())));
    }

    [Fact]
    public void TheToolsCommandsAndFlagsAreAsRecorded()
    {
        static IEnumerable<string> Names(string help, string pattern) => Regex.Matches(help, pattern, RegexOptions.Multiline).Select(match => match.Groups[1].Value);

        var commands = Names(Run("--help").Out.Split("Commands:")[1], @"^  (\w[\w-]*(?: <\w+>)*)");
        var lines = commands.SelectMany(command => Names(Run(command.Split(' ')[0], "--help").Out, @"^  (--\S+(?: <\S+>)?)").Select(flag => "    " + flag).Prepend(command));
        AssertRecorded("Raysift.Cli", string.Join('\n', lines));
    }

    private static void AssertRecorded(string name, string text)
    {
        var (file, present) = (Path.Combine(Checkout.Root, "api", name + ".txt"), text.ReplaceLineEndings("\n").TrimEnd() + "\n");
        if (Environment.GetEnvironmentVariable("RAYSIFT_RECORD") == "1")
        {
            File.WriteAllText(file, present);
        }

        Assert.Equal(File.ReadAllLines(file), present.Split('\n')[..^1]);
    }
}
