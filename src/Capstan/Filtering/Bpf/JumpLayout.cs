using Capstan.Bpf;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Filtering.Bpf;

/// <summary>An instruction whose targets are positions in a list. An unconditional jump has only <paramref name="IfTrue"/>.</summary>
internal readonly record struct Step(ushort Code, uint Operand, int? IfTrue, int? IfFalse);

/// <summary>Drops repeated code and needless jumps, and relays the jumps that are beyond the 8-bit reach of a conditional one.</summary>
internal static class JumpLayout
{
    /// <summary>Works from the end, where every forward distance is already final.</summary>
    public static BpfInstruction[] Arrange(Step[] steps)
    {
        int[] twins = FindTwins(steps);
        bool[] isNeeded = FindNeeded(steps, twins);
        List<BpfInstruction> reversed = [];
        List<(int Jump, int Target)> backward = [];

        // For each step, where it is in the reversed list, and the nearest instruction there that leads to it.
        int[] placed = new int[steps.Length], nearest = new int[steps.Length];
        int Distance(int target) => reversed.Count - 1 - nearest[twins[target]];
        void Relay(int target)
        {
            int position = placed[twins[target]];
            reversed.Add(reversed[position].Code == (Ret | K) ? reversed[position] : new BpfInstruction(Jmp | Ja, 0, 0, (uint)(reversed.Count - 1 - position)));
            nearest[twins[target]] = reversed.Count - 1;
        }

        for (int i = steps.Length - 1; i >= 0; i--)
        {
            if (!isNeeded[i])
                continue;

            switch (steps[i])
            {
                case (ushort code, uint operand, int ifTrue, int ifFalse):
                    while (Math.Max(Distance(ifTrue), Distance(ifFalse)) > byte.MaxValue)
                        Relay(Distance(ifTrue) > byte.MaxValue ? ifTrue : ifFalse);
                    reversed.Add(new BpfInstruction(code, (byte)Distance(ifTrue), (byte)Distance(ifFalse), operand));
                    break;
                case { IfTrue: int target } when target <= i:
                    backward.Add((reversed.Count, target));
                    reversed.Add(default);
                    break;
                case { IfTrue: int target }:
                    if (Distance(target) > 0)
                        Relay(target);
                    break;
                case var step:
                    reversed.Add(new BpfInstruction(step.Code, 0, 0, step.Operand));
                    break;
            }

            placed[i] = nearest[i] = reversed.Count - 1;
        }

        foreach ((int jump, int target) in backward)
            reversed[jump] = new BpfInstruction(Jmp | Ja, 0, 0, (uint)(jump - 1 - placed[twins[target]]));
        reversed.Reverse();
        return [.. reversed];
    }

    /// <summary>For each step, the last one from which the program does exactly the same.</summary>
    private static int[] FindTwins(Step[] steps)
    {
        int[] twins = new int[steps.Length];
        Dictionary<Step, int> last = [];
        for (int i = steps.Length - 1; i >= 0; i--)
        {
            Step step = steps[i];
            if (step is { IfTrue: int target, IfFalse: null })
            {
                twins[i] = target > i ? twins[target] : i;
                continue;
            }

            Step behaviour = step.Code == (Ret | K) ? step : step with { IfTrue = twins[step.IfTrue ?? i + 1], IfFalse = twins[step.IfFalse ?? i + 1] };
            twins[i] = last.TryAdd(behaviour, i) ? i : last[behaviour];
        }

        return twins;
    }

    /// <summary>Jumps go to the last twin; an earlier one stays only if the code before it runs into it.</summary>
    private static bool[] FindNeeded(Step[] steps, int[] twins)
    {
        bool[] isNeeded = new bool[steps.Length];
        isNeeded[0] = true;
        for (int i = 0; i < steps.Length; i++)
        {
            if (!isNeeded[i] || steps[i].Code == (Ret | K))
                continue;
            isNeeded[steps[i].IfTrue is { } ifTrue ? twins[ifTrue] : i + 1] = true;
            if (steps[i].IfFalse is { } ifFalse)
                isNeeded[twins[ifFalse]] = true;
        }

        return isNeeded;
    }
}
