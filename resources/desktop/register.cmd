@echo off
rem Lets a double-click open Riskfork projects, for this user. Run it again after moving the folder.
set "program=%~dp0riskfork-window.exe"
set "classes=HKCU\Software\Classes"
reg add "%classes%\.riskfork" /ve /d Riskfork.Project /f
reg add "%classes%\Riskfork.Project" /ve /d "Riskfork project" /f
reg add "%classes%\Riskfork.Project\DefaultIcon" /ve /d "\"%program%\",0" /f
reg add "%classes%\Riskfork.Project\shell\open\command" /ve /d "\"%program%\" \"%%1\"" /f
