using System.CommandLine;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace Raysift.Cli;

/// <summary>
/// The commands that estimate, compiled ahead of time into a library beside the tool (Native.targets). They have no
/// types to load and no kernels to compile, which would take as long as a typical estimate. The library is used only by a
/// processor with the vectors that it was compiled for, so the results are those of the managed code, to the byte.
/// </summary>
internal static unsafe partial class NativeCode
{
    private const string Entry = "raysift_run";

    /// <summary>False in the library, whose compiler then leaves out what needs reflection: reports, and plans for Slurm.</summary>
    [FeatureSwitchDefinition("System.Runtime.CompilerServices.RuntimeFeature.IsDynamicCodeSupported")]
    public static bool IsManaged => RuntimeFeature.IsDynamicCodeSupported;

    /// <summary>The compiler's name for the vectors that the runtime uses on this processor.</summary>
    private static string InstructionSet =>
        AdvSimd.Arm64.IsSupported ? "armv8-a"
        : Vector512.IsHardwareAccelerated ? "x86-64-v4"
        : Avx2.IsSupported ? "x86-64-v3"
        : "x86-64-v2";

    /// <summary>Whether the library has all that these arguments may ask for.</summary>
    public static bool Covers(string[] args) =>
        args is ["estimate" or "batch", ..]
        && !Array.Exists(args, word => word.StartsWith("--report", StringComparison.Ordinal) || word.StartsWith("--slurm", StringComparison.Ordinal));

    /// <summary>The exit code, or null if the command is left to the managed code.</summary>
    public static int? TryRun(string[] args)
    {
        var file = Path.Combine(AppContext.BaseDirectory, "native", InstructionSet + ".so");
        if (!OperatingSystem.IsLinux() || !Covers(args) || HasAddressLimit() || !NativeLibrary.TryLoad(file, out var library))
        {
            return null;
        }

        var words = string.Join('\0', args);
        fixed (char* text = words)
        {
            return ((delegate* unmanaged<void*, int, int>)NativeLibrary.GetExport(library, Entry))(text, words.Length);
        }
    }

    /// <summary>Tells the build what to compile for.</summary>
    public static Command Target(Terminal terminal)
    {
        var command = new Command("instruction-set") { Hidden = true };
        command.SetAction(_ => terminal.Say(InstructionSet));
        return command;
    }

    /// <summary>Under <c>ulimit -v</c>, as on many clusters, this runtime has reserved the addresses that the library's own would need.</summary>
    private static bool HasAddressLimit()
    {
        const int AddressSpace = 9;
        var limits = stackalloc ulong[2];
        return GetLimit(AddressSpace, limits) != 0 || limits[0] != ulong.MaxValue;
    }

    [LibraryImport("libc", EntryPoint = "getrlimit")]
    private static partial int GetLimit(int resource, ulong* limits);

    [UnmanagedCallersOnly(EntryPoint = Entry)]
    private static int Run(void* text, int length)
    {
        var args = new string((char*)text, 0, length).Split('\0');
        return Terminal.OnConsole(terminal => Tool.Run(args, terminal));
    }
}
