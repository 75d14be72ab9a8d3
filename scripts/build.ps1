# Builds the command into artifacts\cli if its sources changed. It is the first half of capstan.ps1 and capstan.cmd.
$ErrorActionPreference = 'Stop'
$root = Split-Path $PSScriptRoot
$out = Join-Path $root 'artifacts/cli'
$stamp = Join-Path $out 'built'

# Folders count too, so that deleting or renaming a source file is a change.
function Test-Current {
    if (-not (Test-Path -LiteralPath $stamp)) { return $false }
    $built = (Get-Item -LiteralPath $stamp).LastWriteTimeUtc
    $sources = @(Get-ChildItem -LiteralPath (Join-Path $root 'src') -Recurse) + @(Get-ChildItem -LiteralPath $root -File | Where-Object Extension -in '.props', '.json')
    -not ($sources | Where-Object LastWriteTimeUtc -gt $built)
}

if (Test-Current) { exit 0 }
if (-not (Get-Command dotnet -ErrorAction Ignore)) {
    [Console]::Error.WriteLine("capstan: building needs the .NET 10 SDK, and 'dotnet' is not on the PATH")
    exit 2
}

# Both ends of a pipeline can get here at once.
$turn = [Threading.Mutex]::new($false, 'capstan-build')
try { $null = $turn.WaitOne() } catch [Threading.AbandonedMutexException] { Write-Verbose 'An earlier build was interrupted.' }
try {
    if (Test-Current) { exit 0 }
    [Console]::Error.WriteLine('capstan: building, which takes about two minutes')
    $started = [DateTime]::UtcNow

    # A native build would need Visual Studio's linker.
    $log = dotnet publish (Join-Path $root 'src/Capstan.Cli') --configuration Release --output $out `
        --artifacts-path (Join-Path $root 'artifacts/publish') --disable-build-servers --nologo '-p:PublishAot=false'
    if ($LASTEXITCODE -ne 0) {
        [Console]::Error.WriteLine($log -join "`n")
        exit 2
    }
    [IO.File]::WriteAllText($stamp, '')
    [IO.File]::SetLastWriteTimeUtc($stamp, $started)
}
finally {
    $turn.ReleaseMutex()
}
exit 0
