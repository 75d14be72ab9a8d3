@echo off
rem Builds, and runs the tests that portable.runsettings chooses. The others need Linux. Arguments go to "dotnet test".
setlocal DisableDelayedExpansion
cd /d "%~dp0"
dotnet build --configuration Release --disable-build-servers
if errorlevel 1 exit /b 1
set "CAPSTAN_BINARY=%~dp0artifacts\bin\Capstan.Cli\release\Capstan.Cli.exe"
dotnet test --configuration Release --no-build --disable-build-servers --settings tests\portable.runsettings %*
exit /b %errorlevel%
