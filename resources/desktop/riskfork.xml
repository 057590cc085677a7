<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-riskfork">
    <comment>Riskfork project</comment>
    <icon name="riskfork"/>
    <glob pattern="*.riskfork" weight="80"/>
  </mime-type>
</mime-info>
