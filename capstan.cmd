@echo off
rem Builds the command if its sources changed, then runs it. This is for the Command Prompt, where a filter goes in double quotes.
rem The arguments are expanded once, on a line of their own with no "call" or brackets, so that what is quoted stays as it is.
setlocal DisableDelayedExpansion
powershell -NoProfile -ExecutionPolicy Bypass -File "%~dp0scripts\build.ps1" <nul
if errorlevel 1 exit /b 2
"%~dp0artifacts\cli\Capstan.Cli.exe" %*
exit /b %errorlevel%
