# Builds the command if its sources changed, then runs it. PowerShell prefers this to capstan.cmd, so cmd.exe never sees a filter.
& (Join-Path $PSScriptRoot 'scripts/build.ps1')
if ($LASTEXITCODE -ne 0) { exit $LASTEXITCODE }

$command = Join-Path $PSScriptRoot 'artifacts/cli/Capstan.Cli'
if ($MyInvocation.ExpectingInput) { $input | & $command @args } else { & $command @args }
exit $LASTEXITCODE
