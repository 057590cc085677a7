; The Windows installer. It is for one user, and so needs no administrator. .ci/package gives it VERSION, BUNDLE and OUT.
Unicode true
RequestExecutionLevel user
ManifestDPIAware true
SetCompressor /SOLID lzma
Target amd64-unicode

!include MUI2.nsh
!define WINDOW "$INSTDIR\riskfork-window.exe"
!define CLASSES "Software\Classes"
!define LISTED "Software\Microsoft\Windows\CurrentVersion\Uninstall\Riskfork"

Name "Riskfork ${VERSION}"
OutFile "${OUT}"
InstallDir "$LOCALAPPDATA\Programs\Riskfork"
InstallDirRegKey HKCU "${LISTED}" InstallLocation

!define MUI_FINISHPAGE_RUN "${WINDOW}"
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; Only what the bundle holds goes, since users may keep their own files beside it. A running program cannot be deleted.
!macro RemoveTheProgram
  IfFileExists "$INSTDIR\riskfork.exe" 0 removed
  retry:
    Delete "${WINDOW}"
    IfFileExists "${WINDOW}" running
    Delete "$INSTDIR\riskfork.exe"
    IfFileExists "$INSTDIR\riskfork.exe" 0 closed
  running:
    MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "Riskfork is running. Close it, and try again." /SD IDCANCEL IDRETRY retry
    Abort
  closed:
    RMDir /r "$INSTDIR\_internal"
    Delete "$INSTDIR\LICENSE"
    Delete "$INSTDIR\THIRD-PARTY-LICENCES.txt"
  removed:
!macroend

!macro TellTheShell
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
!macroend

Section
  !insertmacro RemoveTheProgram
  SetOutPath "$INSTDIR"
  File /r "${BUNDLE}/*"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  SetOutPath "$DOCUMENTS"  ; where the menu's entry starts
  CreateShortcut "$SMPROGRAMS\Riskfork.lnk" "${WINDOW}"

  WriteRegStr HKCU "${CLASSES}\.riskfork" "" Riskfork.Project
  WriteRegStr HKCU "${CLASSES}\Riskfork.Project" "" "Riskfork project"
  WriteRegStr HKCU "${CLASSES}\Riskfork.Project\DefaultIcon" "" '"${WINDOW}",0'
  WriteRegStr HKCU "${CLASSES}\Riskfork.Project\shell\open\command" "" '"${WINDOW}" "%1"'
  WriteRegStr HKCU "${LISTED}" DisplayName Riskfork
  WriteRegStr HKCU "${LISTED}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${LISTED}" DisplayIcon "${WINDOW}"
  WriteRegStr HKCU "${LISTED}" InstallLocation "$INSTDIR"
  WriteRegStr HKCU "${LISTED}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegStr HKCU "${LISTED}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
  WriteRegDWORD HKCU "${LISTED}" NoModify 1
  WriteRegDWORD HKCU "${LISTED}" NoRepair 1
  !insertmacro TellTheShell
SectionEnd

Section Uninstall
  !insertmacro RemoveTheProgram
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\Riskfork.lnk"
  DeleteRegKey HKCU "${CLASSES}\.riskfork"
  DeleteRegKey HKCU "${CLASSES}\Riskfork.Project"
  DeleteRegKey HKCU "${LISTED}"
  !insertmacro TellTheShell
SectionEnd
