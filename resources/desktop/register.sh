#!/bin/sh
# Adds Riskfork to this user's menu, and lets a double-click open its projects. Run it again after moving the folder.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
resources=$here/_internal/resources

mkdir -p "$data/applications" "$data/mime/packages" "$data/icons/hicolor/scalable/apps"
cp "$resources/icons/riskfork.svg" "$data/icons/hicolor/scalable/apps/"
cp "$resources/desktop/riskfork.xml" "$data/mime/packages/"
{
  grep -v '^Exec=' "$resources/desktop/riskfork.desktop"
  printf 'Exec="%s/riskfork-window" %%f\n' "$here"
} >"$data/applications/riskfork.desktop"
if command -v update-mime-database >/dev/null; then update-mime-database "$data/mime"; fi
if command -v update-desktop-database >/dev/null; then update-desktop-database "$data/applications"; fi
echo "Riskfork is in the menu."
